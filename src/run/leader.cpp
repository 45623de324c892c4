#include "leader.hpp"

#include <fcntl.h>
#include <fmt/format.h>

#include <algorithm>
#include <cerrno>
#include <cmath>
#include <map>

#include "onset/io/print.hpp"
#include "onset/parallel/clock.hpp"
#include "onset/parallel/communicator.hpp"
#include "onset/parallel/signals.hpp"
#include "onset/run/progress.hpp"
#include "onset/run/time_limit.hpp"

namespace onset {
namespace {

constexpr double kAttendInterval = 0.005;
// A kill loses nothing that was written. These bound what a power cut loses of finished points,
// and what a kill loses of the point in flight.
constexpr double kSyncInterval = 2;
constexpr double kStateInterval = 2;
// A point counts as slow after this many seconds, and progress then says what it is doing.
constexpr double kSlowPoint = 2;
// Added to a point's identity, it names the state that holds the seconds spent on the point.
constexpr const char* kClock = " (seconds)";

}  // namespace

Leader::Leader(MPI_Comm leaders, const SweepPlan& plan,
               const std::function<void(const Counts&)>& watch)
    : plan_(plan),
      watch_(watch),
      group_(rank_of(leaders)),
      share_(leaders, plan.schedule),
      work_(plan.output),
      attended_at_(seconds_now()) {
  if (plan.seed_file.empty()) return;
  try {
    seeds_.emplace(ResultReader(plan.seed_file, plan.seed_file != plan.output, Integrity::checked));
  } catch (const InputError& error) {
    tell(std::string("warning: going on without seeds: ") + error.what());
  }
}

template <class Write>
void Leader::guarded(Write write) {
  try {
    write();
  } catch (const WriteError& error) {
    fail(error);
  }
}

void Leader::fail(const WriteError& error) {
  if (!failure_) failure_ = error.what();
  share_.stop(StopReason::write_failure);
}

std::optional<std::size_t> Leader::next_point() {
  const double give_up = seconds_now() + 0.05;
  for (Nap nap; seconds_now() < give_up && !share_.over(); nap()) {
    check_deadlines(seconds_now());
    if (const auto point = share_.take()) {
      point_ = *point;
      in_flight_ = true;
      activity_.clear();
      began_ = seconds_now() - earlier_seconds();
      next_description_ = seconds_now() + kSlowPoint;
      next_state_ = seconds_now() + kStateInterval;
      return point;
    }
    attend();
  }
  return std::nullopt;
}

double Leader::earlier_seconds() {
  if (!std::isfinite(plan_.point_time_limit)) return 0;
  const auto clock = load(identity() + kClock);
  return clock ? Unpacker(*clock).get<double>() : 0;
}

bool Leader::out_of_time() const {
  return in_flight_ && attended_at_ - began_ >= plan_.point_time_limit;
}

void Leader::describe(double now) {
  const std::string label = plan_.header.sweep.label(point_);
  const double seconds = now - began_;
  // The activity comes first, since a terminal cuts the line.
  share_.describe(seconds,
                  fmt::format("{}{}{} on {}", activity_, activity_.empty() ? "" : ", ",
                              format_duration(seconds), label.empty() ? "this point" : label));
  next_description_ = now + std::clamp(seconds / 50, 0.5, 10.0);
}

void Leader::check_deadlines(double now) {
  if (stop_signal() != 0) share_.stop(StopReason::signal);
  if (now >= plan_.time_limit) share_.stop(StopReason::time_limit);
  // The next look at the clock may be as far off as the farthest so far.
  if (now + longest_gap_ >= plan_.job_end) share_.stop(StopReason::job_end);
}

bool Leader::attend() {
  const double now = seconds_now();
  if (now - attended_at_ < kAttendInterval) return share_.over();
  longest_gap_ = std::max(longest_gap_, now - attended_at_);
  check_deadlines(now);
  share_.serve();
  if (!share_.over()) {
    if (in_flight_ && now >= next_description_) describe(now);
    guarded([&] {
      if (now >= next_state_) write_state();
      if (!journal_synced_ && now >= next_sync_) {
        journal_->sync();
        journal_synced_ = true;
        next_sync_ = seconds_now() + kSyncInterval;
      }
      if (group_ == 0) watch_(share_.counts());
    });
  }
  attended_at_ = seconds_now();
  return share_.over();
}

// The point by its values, so that its state outlives a change in the numbering of points.
std::string Leader::identity() const {
  const Point point = plan_.header.sweep.point(point_);
  std::string text = plan_.spec.flow + ' ' + plan_.spec.kind;
  for (const auto& [name, value] : std::map<std::string, Value>(point.begin(), point.end())) {
    text += ' ' + name + '=' + to_toml(value);
  }
  return text;
}

void Leader::write_state() {
  // Only a point that resumes where it was is charged with the time before.
  const bool timed = in_flight_ && std::isfinite(plan_.point_time_limit);
  if (!unsaved_ && !(timed && state_on_disk_)) return;
  const double start = seconds_now();
  if (unsaved_) work_.save_state(identity(), *unsaved_);
  if (timed) work_.save_state(identity() + kClock, Packer().put(start - began_).bytes());
  unsaved_.reset();
  state_on_disk_ = true;
  next_state_ = start + std::max(kStateInterval, 20 * (seconds_now() - start));
}

std::optional<Bytes> Leader::load(const std::string& name) {
  try {
    auto state = work_.load_state(name);
    state_on_disk_ = state_on_disk_ || state.has_value();
    return state;
  } catch (const InputError& error) {
    tell(std::string("warning: starting a point again: ") + error.what());
    return std::nullopt;
  }
}

std::optional<Seed> Leader::seed() {
  try {
    if (seeds_) return seeds_->nearest(plan_.header.sweep.point(point_));
  } catch (const InputError& error) {
    tell(std::string("warning: going on without seeds: ") + error.what());
    seeds_.reset();
  }
  return std::nullopt;
}

void Leader::finish(const Record& record, bool keep_state) {
  in_flight_ = false;
  guarded([&] {
    if (keep_state) write_state();
    if (!journal_) {
      const std::string path = work_.journal(plan_.header.run_id, group_);
      File file(path, O_WRONLY | O_CREAT | O_EXCL);
      if (!file.is_open()) fail_to_write(path, errno);
      journal_ = std::move(file);
    }
    append_frame(*journal_, pack_record(record));
    journal_synced_ = false;
    share_.finish(worst_status(plan_.header.columns, record.rows));
    unsaved_.reset();
    if (!std::exchange(state_on_disk_, false)) return;
    work_.remove_state(identity() + kClock);
    if (!keep_state) work_.remove_state(identity());
  });
}

SweepOutcome Leader::close() {
  guarded([&] {
    if (journal_) journal_->sync();
    write_state();
  });
  journal_.reset();
  share_.close();
  return {share_.counts(), share_.stop_reason(), failure_};
}

}  // namespace onset
