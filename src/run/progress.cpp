#include "onset/run/progress.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <fstream>
#include <utility>

#include "onset/io/files.hpp"
#include "onset/parallel/clock.hpp"
#include "onset/run/time_limit.hpp"

namespace onset {
namespace {

// The process of mpirun, or 0. MPICH's starts its ranks through a proxy.
pid_t launcher() {
  if (std::getenv("OMPI_COMM_WORLD_RANK") != nullptr) return getppid();
  if (std::getenv("PMI_RANK") == nullptr) return 0;
  std::string own, name, state;
  pid_t parent = 0;
  std::ifstream(fmt::format("/proc/{}/stat", getppid())) >> own >> name >> state >> parent;
  return name == "(hydra_pmi_proxy)" ? parent : 0;
}

// The width of the terminal behind standard error, or 0 if there is none. mpirun gives its ranks
// a pipe, which it copies to its own standard error, so that is the one to look at.
int terminal_width() {
  const char* kind = std::getenv("TERM");
  if (kind != nullptr && std::string_view(kind) == "dumb") return 0;
  const auto width_of = [](int fd) {
    winsize size{};
    if (ioctl(fd, TIOCGWINSZ, &size) != 0) return 0;
    return size.ws_col > 0 ? static_cast<int>(size.ws_col) : 80;
  };
  static const pid_t mpirun = launcher();
  if (mpirun == 0) return width_of(STDERR_FILENO);
  std::array<char, 64> device{};
  const auto link = fmt::format("/proc/{}/fd/2", mpirun);
  if (readlink(link.c_str(), device.data(), device.size() - 1) < 0) return 0;
  const std::string name = device.data();
  if (!name.starts_with("/dev/pts/") && !name.starts_with("/dev/tty")) return 0;
  return width_of(File(name, O_WRONLY | O_NOCTTY | O_NONBLOCK).get());
}

// One write, so that the lines of several ranks do not mix. A full log is no reason to stop.
void put(const std::string& text) { std::fwrite(text.data(), 1, text.size(), stderr); }

}  // namespace

void tell(const std::string& message) {
  put(fmt::format("{}onset: {}\n", terminal_width() > 0 ? "\r\033[K" : "", message));
}

Progress::Progress(std::size_t total, std::size_t before)
    : total_(total),
      before_(before),
      bar_(terminal_width() > 0),
      start_(seconds_now()),
      shown_at_(start_) {}

void Progress::update(const Counts& counts) {
  const double now = seconds_now();
  if (std::exchange(last_done_, counts.done) != counts.done) advanced_at_ = now;
  double interval = std::clamp((now - start_) / 4, 2.0, 60.0);
  if (counts.done == shown_done_)
    interval = std::max(counts.slow_point.empty() ? 60.0 : 5.0, (now - start_) / 4);
  if (now - shown_at_ >= (bar_ ? 0.2 : interval)) show(counts, false);
}

void Progress::finish(const Counts& counts) { show(counts, true); }

void Progress::show(const Counts& counts, bool last) {
  shown_at_ = seconds_now();
  shown_done_ = counts.done;
  const double elapsed = shown_at_ - start_;
  const std::size_t done = before_ + counts.done;
  std::string text = fmt::format("{}/{} points", done, total_);
  if (counts.failed > 0) text += fmt::format(", {} failed", counts.failed);
  if (counts.unresolved > 0) text += fmt::format(", {} unresolved", counts.unresolved);
  text += " in " + format_duration(elapsed);
  if (!last && counts.done > 0) {
    // A point that has outlasted the estimate may well take as long again.
    const double left =
        std::max(elapsed * static_cast<double>(total_ - done) / static_cast<double>(counts.done),
                 shown_at_ - advanced_at_);
    text += fmt::format(", about {} left", format_duration(left));
  }
  const bool slow = !last && !counts.slow_point.empty();
  if (slow) text += "; " + counts.slow_point;
  if (!bar_) {
    tell(text);
    return;
  }
  const int room = std::max(terminal_width(), 20) - 1;
  const std::size_t cells =
      std::clamp(room - std::max<int>(52, slow ? text.size() + 3 : 0), slow ? 4 : 10, 40);
  const std::size_t filled = cells * done / std::max<std::size_t>(total_, 1);
  text = fmt::format("[{}{}] {}", std::string(filled, '#'), std::string(cells - filled, '-'), text);
  put(fmt::format("\r{}\033[K{}", text.substr(0, room), last ? "\n" : ""));
}

}  // namespace onset
