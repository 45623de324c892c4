#include "onset/run/output.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>

#include "onset/io/print.hpp"
#include "onset/io/text.hpp"
#include "onset/parallel/clock.hpp"
#include "onset/run/progress.hpp"
#include "onset/run/time_limit.hpp"

namespace onset {
namespace {

// Rewriting the file must cost a bounded share of the run however large it grows, so that time and
// bytes stay linear in the number of points: at most 0.1 MB a second, and 2% of one rank's time.
constexpr double kLeastInterval = 2;
constexpr double kBytesPerSecond = 1e5;
constexpr double kTimeRatio = 50;

double next_refresh_for(const std::string& path) {
  const auto bytes = static_cast<double>(file_size(path).value_or(0));
  return seconds_now() + std::max(kLeastInterval, bytes / kBytesPerSecond);
}

// The time limit that a point ran out of, if it did. Such a point has one row.
std::optional<double> limit_passed(const ResultReader& results, const ResultReader::Entry& entry) {
  const auto& columns = results.header().columns;
  const auto column = std::ranges::find(columns, "message", &Column::name);
  if (entry.rows != 1 || column == columns.end()) return std::nullopt;
  const Value cell = results.rows(entry).front().at(column - columns.begin());
  const auto* message = std::get_if<std::string>(&cell);
  return message != nullptr ? onset::limit_passed(*message) : std::nullopt;
}

bool any_out_of_time(const ResultReader& results) {
  return std::ranges::any_of(results.entries(), [&](const auto& entry) {
    return limit_passed(results, entry).has_value();
  });
}

// --fresh replaces results. Anything else under that name may be a slip, and is kept.
void set_aside(const std::string& path) {
  std::string name = path + ".bak";
  for (int n = 2; file_size(name); ++n) name = fmt::format("{}.bak{}", path, n);
  if (rename(follow_link(path).c_str(), name.c_str()) != 0) fail_to_write(name, errno);
  tell(fmt::format("{} could not be read as results, and is kept as {}", path, name));
}

}  // namespace

void require_same_case(const std::string& path, const Case& held, const Case& wider,
                       std::string_view remedy) {
  const auto lines = differences(held, wider);
  if (lines.empty()) return;
  throw InputError(fmt::format("{} holds another case, and is left alone:\n    {}\n{}", path,
                               join(lines, "\n    "), remedy));
}

void add_columns(std::vector<Column>& columns, const std::vector<Column>& more) {
  for (const Column& column : more) {
    const auto named = [&](const Column& other) { return other.name == column.name; };
    if (std::none_of(columns.begin(), columns.end(), named)) columns.push_back(column);
  }
}

Output::Output(std::string path, ResultHeader header, Existing existing, double point_time_limit)
    : path_(std::move(path)),
      header_(std::move(header)),
      work_(path_),
      point_time_limit_(point_time_limit),
      finished_(header_.sweep.size()) {
  refresh_name(path_);
  // Finished results may be in a folder that cannot be written.
  if (existing == Existing::resume && !file_size(work_.path())) {
    const auto held = open_existing(existing);
    const auto points = held ? points_to_keep(*held, existing) : std::vector<PointSource>();
    if (held && points.size() == header_.sweep.size() &&
        held->header().sweep.same_points(header_.sweep)) {
      note_finished(points);
      return;
    }
  }
  lock_.emplace(path_);
  header_.run_id = new_run_id();
  if (const auto held = open_existing(existing)) {
    adopt(*held, existing);
  } else {
    work_.remove_states();
    write({});
  }
  work_.remove_journals();
}

std::optional<ResultReader> Output::open_existing(Existing existing) const {
  if (!is_regular_file(path_)) return std::nullopt;
  // An empty file, as mktemp or touch leaves it, holds nothing to lose.
  if (file_size(path_) == 0U && work_.journals("").empty()) return std::nullopt;
  std::optional<ResultReader> held;
  try {
    held.emplace(path_);
  } catch (const InputError& error) {
    if (existing != Existing::replace) {
      throw InputError(fmt::format(
          "{}. It is left alone: name another file with -o, or start again with --fresh",
          error.what()));
    }
    set_aside(path_);
  }
  if (existing == Existing::replace) return std::nullopt;
  require_same_case(path_, held->header().sweep, header_.sweep,
                    fmt::format("Name another file with -o (with --seed {} to start from these "
                                "results), or replace them with --fresh",
                                path_));
  return held;
}

std::vector<PointSource> Output::points_to_keep(const ResultReader& held, Existing existing) const {
  auto points = points_of(held, header_.sweep);
  std::erase_if(points, [&](const PointSource& source) {
    if (existing == Existing::retry) {
      return worst_status(held.header().columns, held.rows(*source.entry)) != Status::ok;
    }
    return limit_passed(held, *source.entry).value_or(point_time_limit_) < point_time_limit_;
  });
  return points;
}

void Output::adopt(const ResultReader& held, Existing existing) {
  for (const std::string& loss : held.losses()) tell("warning: " + loss);
  add_columns(header_.columns, held.header().columns);
  auto points = points_to_keep(held, existing);
  note_finished(points);
  const std::size_t had = held.header().sweep.size();
  if (had < header_.sweep.size()) {
    tell(fmt::format("extending {} from {} to {} points", path_, had, header_.sweep.size()));
  }
  // A file with nothing to add to it stays as it is, which spares copying its fields.
  const bool current =
      held.header().sweep.same_points(header_.sweep) && held.header().columns == header_.columns &&
      points.size() == held.entries().size() && work_.journals(held.header().run_id).empty();
  if (current) {
    header_.run_id = held.header().run_id;
    next_refresh_ = next_refresh_for(path_);
  } else {
    write(std::move(points));
  }
}

void Output::note_finished(const std::vector<PointSource>& points) {
  for (const PointSource& source : points) finished_[source.point] = true;
  finished_count_ = points.size();
}

void Output::write(std::vector<PointSource> points) {
  write_results(path_, header_, std::move(points));
  next_refresh_ = next_refresh_for(path_);
}

std::size_t Output::absorb_journals() {
  const double start = seconds_now();
  std::optional<ResultReader> held;
  try {
    held.emplace(path_);
    if (held->header().run_id != header_.run_id) throw InputError(path_ + " was replaced");
    if (!held->losses().empty()) throw InputError(held->losses().front());
    write(points_of(*held, header_.sweep));
  } catch (const InputError& error) {
    throw WriteError(
        fmt::format("the results could not be read back during the run: {}", error.what()));
  }
  for (const auto& entry : held->entries()) {
    if (entry.journal >= 0 && entry.has_arrays)
      unlink(work_.arrays(header_.run_id, entry.point).c_str());
  }
  next_refresh_ = std::max(next_refresh_, start + kTimeRatio * (seconds_now() - start));
  return held->entries().size() - finished_count_;
}

void Output::refresh(std::size_t done) {
  if (done > absorbed_ && seconds_now() >= next_refresh_) absorbed_ = absorb_journals();
}

void Output::close(std::size_t done, bool unfinished) {
  if (!lock_) return;
  // A network file system may take a while to show what other nodes wrote.
  for (int attempt = 0; absorbed_ < done; ++attempt) {
    if (attempt == 6) {
      throw WriteError(
          fmt::format("{} of this run cannot be found in {}; all ranks must see the same folder",
                      count_of(done - absorbed_, "point"), work_.path()));
    }
    if (attempt > 0) sleep(1U << static_cast<unsigned>(attempt));
    absorbed_ = absorb_journals();
  }
  work_.remove_journals();
  if (!unfinished && work_.has_states() &&
      !any_out_of_time(ResultReader(path_, false, Integrity::checked)))
    work_.remove_states();
  lock_.reset();
}

}  // namespace onset
