#include "onset/run/time_limit.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <string_view>
#include <vector>

namespace onset {
namespace {

// Result files hold it, and a later run knows by it which points to take up again.
constexpr std::string_view kOutOfTime = "out of time: the point passed --point-time-limit ";

std::optional<std::string> digits_of(const char* variable) {
  const char* value = std::getenv(variable);
  std::string text = value != nullptr ? value : "";
  if (text.empty() || text.find_first_not_of("0123456789") != std::string::npos)
    return std::nullopt;
  return text;
}

}  // namespace

std::optional<double> parse_duration(const std::string& text) {
  // The numbers, and the shape of what is between them: "#-#:#:#" or "#m".
  std::vector<double> n;
  std::string shape;
  for (std::size_t at = 0; at < text.size();) {
    const std::string digits = text.substr(at, text.find_first_not_of("0123456789.", at) - at);
    if (digits.empty()) {
      if (text[at] == '#') return std::nullopt;
      shape += text[at++];
      continue;
    }
    char* end = nullptr;
    n.push_back(std::strtod(digits.c_str(), &end));
    if (*end != '\0' || !std::isfinite(n.back())) return std::nullopt;
    shape += '#';
    at += digits.size();
  }
  if (shape == "#" || shape == "#s") return n[0];
  if (shape == "#m" || shape == "#min") return 60 * n[0];
  if (shape == "#h") return 3600 * n[0];
  if (shape == "#d") return 86400 * n[0];
  if (shape == "#:#" || shape == "#m#s") return 60 * n[0] + n[1];
  if (shape == "#h#m") return 3600 * n[0] + 60 * n[1];
  if (shape == "#:#:#") return 3600 * n[0] + 60 * n[1] + n[2];
  if (shape == "#-#") return 86400 * n[0] + 3600 * n[1];
  if (shape == "#-#:#") return 86400 * n[0] + 3600 * n[1] + 60 * n[2];
  if (shape == "#-#:#:#") return 86400 * n[0] + 3600 * n[1] + 60 * n[2] + n[3];
  return std::nullopt;
}

std::string format_duration(double seconds) {
  if (seconds < 9.95) return fmt::format("{:.1f}s", seconds);
  const long whole = std::lround(seconds);
  if (whole < 60) return fmt::format("{}s", whole);
  if (whole < 3600) return fmt::format("{}m{:02}s", whole / 60, whole % 60);
  return fmt::format("{}h{:02}m", whole / 3600, whole / 60 % 60);
}

std::string out_of_time_message(double limit, const std::string& activity,
                                const std::string& bound) {
  std::string message = fmt::format("{}{}s", kOutOfTime, limit);
  if (!activity.empty()) message += fmt::format(" ({})", activity);
  message += bound.empty() ? "; no bound was reached" : "; so far, " + bound;
  return message + "; a run with a larger limit takes it up again";
}

std::optional<double> limit_passed(const std::string& message) {
  if (!message.starts_with(kOutOfTime)) return std::nullopt;
  return std::strtod(&message[kOutOfTime.size()], nullptr);
}

std::optional<double> slurm_time_left() {
  const auto job = digits_of("SLURM_JOB_ID");
  if (!job) return std::nullopt;
  if (const auto end = digits_of("SLURM_JOB_END_TIME")) {
    // An end in the past is stale: the job's limit has been raised since it started.
    const double left =
        std::strtod(end->c_str(), nullptr) - static_cast<double>(std::time(nullptr));
    if (left > 0) return left;
  }
  // The last task of an array has the array's own number, which would name all of its tasks.
  const auto array = digits_of("SLURM_ARRAY_JOB_ID");
  const auto task = digits_of("SLURM_ARRAY_TASK_ID");
  const std::string id = array && task ? *array + '_' + *task : *job;
  const std::string command = fmt::format("timeout 20 squeue -h -j {} -o %L 2>/dev/null", id);
  // NOLINTNEXTLINE(bugprone-command-processor): the id is only digits.
  std::FILE* pipe = popen(command.c_str(), "r");
  if (pipe == nullptr) return std::nullopt;
  std::array<char, 64> line{};
  std::string answer = std::fgets(line.data(), line.size(), pipe) != nullptr ? line.data() : "";
  pclose(pipe);
  answer.erase(answer.find_last_not_of(" \n") + 1);
  const auto left = parse_duration(answer);
  if (!left && answer != "UNLIMITED") {
    fmt::print(stderr,
               "onset: warning: squeue did not tell when job {} ends; give --time-limit to stop "
               "before then\n",
               id);
  }
  return left;
}

double stop_margin(double time_left) {
  return std::min(std::clamp(time_left / 10, 10.0, 120.0), time_left / 2);
}

}  // namespace onset
