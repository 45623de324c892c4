// The commands that solve nothing: check, show and merge.
#include <fmt/format.h>

#include <algorithm>
#include <list>

#include "onset/io/text.hpp"
#include "onset/run/commands.hpp"
#include "onset/run/output.hpp"
#include "onset/run/progress.hpp"

namespace onset {
namespace {

// The resident size of a rank that has started MPI and PETSc and solves nothing.
constexpr double kIdleRankBytes = 40e6;

}  // namespace

std::string format_bytes(double bytes) {
  return bytes < 995e6 ? fmt::format("{:.0f} MB", bytes / 1e6)
                       : fmt::format("{:.1f} GB", bytes / 1e9);
}

std::optional<double> memory_needed(const Study& study, int ranks_per_point) {
  if (!study.spec->memory) return std::nullopt;
  double most = 0;
  for (std::size_t index = 0; index < study.sweep.size(); ++index) {
    most = std::max(most, study.spec->memory(study.sweep.point(index), ranks_per_point));
  }
  return most + kIdleRankBytes * ranks_per_point;
}

int check_command(const Request& request, const Registry& registry) {
  const std::string& path = request.files[0];
  const CaseFile file = parse_case(path, read_case_text(path), request.overrides);
  for (const std::string& warning : file.warnings) tell("warning: " + warning);
  const Study study = resolve_case(file, registry);
  validate_points(file, study);
  if (!request.output.empty() || !request.seed.empty())
    check_files(request, output_path(request), study);
  if (!request.output.empty()) require_writable(request.output);

  // What is printed is itself a case file.
  std::vector<std::string> factors;
  for (const Axis& axis : study.sweep.axes)
    factors.push_back(fmt::format("{} of {}", axis.values.size(), axis.name));
  std::string text =
      fmt::format("{}\n# {}{}\n", study.sweep.text, count_of(study.sweep.size(), "point"),
                  factors.empty() ? "" : ": " + join(factors, " x "));
  const int ranks = request.ranks_per_point;
  if (const auto bytes = memory_needed(study, ranks)) {
    text += fmt::format(
        "# memory: about {} for each rank{}\n", format_bytes(*bytes / ranks),
        ranks > 1 ? fmt::format(", {} for a group of {}", format_bytes(*bytes), ranks) : "");
  } else {
    text +=
        fmt::format("# memory: {} for each rank, and what the task takes; it gives no estimate\n",
                    format_bytes(kIdleRankBytes));
  }
  print_text(text, stdout);
  return kExitSettled;
}

int report_unsettled(const ResultReader& results) {
  const Tally counts = tally(results);
  if (counts.failed + counts.unresolved == 0) return kExitSettled;
  std::vector<std::string> kinds;
  if (counts.failed > 0) kinds.push_back(fmt::format("{} failed", counts.failed));
  if (counts.unresolved > 0) kinds.push_back(fmt::format("{} unresolved", counts.unresolved));
  tell(fmt::format("{}, of {}; the column 'message' says why", join(kinds, " and "),
                   count_of(results.entries().size(), "point")));
  return kExitUnsettled;
}

int show_command(const Request& request) {
  const ResultReader results(request.files[0]);
  for (const std::string& loss : results.losses()) tell("warning: " + loss);
  print_results(results, request.format, stdout);
  const std::size_t total = results.header().sweep.size();
  if (results.entries().size() < total) {
    tell(fmt::format("{} is unfinished: it has {} of {}", request.files[0],
                     results.entries().size(), count_of(total, "point")));
  }
  return kExitSettled;
}

int merge_command(const Request& request) {
  const std::string& path = request.output;
  const WriteLock lock(path);
  // Results that are there already are kept. A list, since the points refer to its readers.
  std::vector<std::string> names = request.files;
  const auto is_output = [&](const std::string& name) { return same_file(name, path); };
  if (file_size(path).value_or(0) > 0 && std::ranges::none_of(names, is_output))
    names.push_back(path);
  std::list<ResultReader> parts;
  const ResultReader* widest = nullptr;
  for (const auto& name : names) {
    const ResultReader& part = parts.emplace_back(name);
    for (const std::string& loss : part.losses()) tell("warning: " + loss);
    if (widest == nullptr || part.header().sweep.size() > widest->header().sweep.size())
      widest = &part;
  }

  ResultHeader header = widest->header();
  header.run_id = new_run_id();
  std::vector<PointSource> points;
  auto name = names.begin();
  for (const ResultReader& part : parts) {
    require_same_case(*name++, part.header().sweep, header.sweep,
                      "Merge only parts of one case, into a new file or one of that case");
    add_columns(header.columns, part.header().columns);
    const auto more = points_of(part, header.sweep);
    points.insert(points.end(), more.begin(), more.end());
  }
  write_results(path, header, std::move(points));
  WorkFolder(path).remove_journals();

  const ResultReader merged(path, false, Integrity::checked);
  const std::size_t total = header.sweep.size();
  const std::size_t done = merged.entries().size();
  tell(fmt::format("merged {} into {}: {} of {}", count_of(request.files.size(), "file"), path,
                   done, count_of(total, "point")));
  const int code = report_unsettled(merged);
  if (done == total) return code;
  tell(fmt::format("{} missing: finish the parts and merge again, or run the case with -o {}",
                   count_of(total - done, "point"), path));
  return kExitStopped;
}

}  // namespace onset
