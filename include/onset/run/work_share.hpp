#pragma once

#include <mpi.h>

#include <array>
#include <deque>
#include <list>
#include <map>
#include <optional>

#include "onset/io/result.hpp"
#include "onset/run/schedule.hpp"

namespace onset {

/// Why a run stops before its last point. A later one outranks an earlier one.
enum class StopReason { none, time_limit, job_end, signal, write_failure };

/// The points that a run has finished, and how many of those are not settled.
struct Counts {
  std::int64_t done = 0;
  std::int64_t failed = 0;
  std::int64_t unresolved = 0;
  /// What the point that has been in flight longest is doing, if it is slow.
  std::string slow_point = {};
};

/// Shares a schedule among the leaders of the groups, by work stealing.
///
/// Each starts with one stretch of the schedule. One that runs out asks the others in turn, and
/// gets the far half of what the first has left. Every leader solves points, and answers in
/// `serve`. Rank 0 also adds up the counts, passes stops on, and says when all is done.
///
/// Only plain messages are used: one-sided MPI is missing, or blocks, on some networks.
class WorkShare {
 public:
  /// Not collective. `leaders` carries no other messages, and outlives this, as `schedule` does.
  WorkShare(MPI_Comm leaders, const Schedule& schedule);
  WorkShare(const WorkShare&) = delete;
  WorkShare& operator=(const WorkShare&) = delete;

  /// The next point for this group. With none at hand it asks for more, and returns at once.
  std::optional<std::size_t> take();

  /// Counts a point of this group as finished.
  void finish(Status status);

  /// Tells rank 0 what this group's point is doing, `seconds` after it began. The next `finish`
  /// takes that back.
  void describe(double seconds, const std::string& activity);

  /// Answers the messages that have come. Never waits.
  void serve();

  /// Makes every leader stop.
  void stop(StopReason reason);
  StopReason stop_reason() const { return stop_; }

  /// Whether every point is finished, or the run is stopping.
  bool over() const { return all_done_ || stop_ != StopReason::none; }

  /// On rank 0, what all groups have reported.
  const Counts& counts() const { return total_; }

  /// Collective, once `over`. Returns when no message is under way, and `counts` is final.
  void close();

 private:
  enum Kind : std::uint8_t { kAsk, kGrant, kReport, kStop, kAllDone, kActivity };
  using Message = std::array<std::int64_t, 4>;
  struct Stretch {
    std::size_t next;
    std::size_t end;
  };
  struct Sent {
    Bytes bytes;
    MPI_Request request;
  };
  struct Activity {
    double began;
    std::string text;
  };

  void send(int to, const Message& message, const std::string& text = {});
  void send_to_all(const Message& message);
  void receive(int from, const Message& message, const std::string& text = {});
  void note_activity(int group, double seconds, const std::string& text);
  void ask();
  Stretch give_away();
  void report();

  MPI_Comm comm_;
  int rank_;
  int size_;
  const Schedule& schedule_;
  std::deque<Stretch> mine_;
  std::list<Sent> sent_;
  std::vector<int> asked_;
  int last_asked_;
  double last_ask_time_ = 0;
  double last_report_time_ = 0;
  Counts unreported_;
  Counts total_;
  std::map<int, Activity> activities_;
  bool described_ = false;
  StopReason stop_ = StopReason::none;
  bool idle_ = true;
  bool all_done_ = false;
  bool closing_ = false;
};

}  // namespace onset
