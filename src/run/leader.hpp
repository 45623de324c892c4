#pragma once

#include "onset/io/work_folder.hpp"
#include "onset/run/seeds.hpp"
#include "onset/run/sweep.hpp"

namespace onset {

/// What only rank 0 of a group does: it gets the group's points from the other leaders, watches
/// the clock, and keeps the group's journal and the state of its point in flight.
///
/// No call is collective over the group. A failure to write throws nothing, but stops the run.
class Leader {
 public:
  Leader(MPI_Comm leaders, const SweepPlan& plan, const std::function<void(const Counts&)>& watch);

  /// The group's next point, if one turns up within a moment. It is then the point in flight.
  std::optional<std::size_t> next_point();

  /// Does whatever is due, and says whether the run is over. Cheap when nothing is due.
  bool attend();

  void stop(StopReason reason) { share_.stop(reason); }
  void fail(const WriteError& error);

  /// For the point in flight.
  void save(Bytes state) { unsaved_ = std::move(state); }
  std::optional<Bytes> restore() { return load(identity()); }
  std::string checkpoint_path() {
    state_on_disk_ = true;
    return work_.checkpoint(identity());
  }
  std::optional<Seed> seed();
  void report(const std::string& activity) { activity_ = activity; }
  const std::string& activity() const { return activity_; }
  bool out_of_time() const;
  /// The state of a point that ran out of time is kept, for a run with a larger limit.
  void finish(const Record& record, bool keep_state);

  /// Collective over the leaders. Saves the state of a point that is still in flight.
  SweepOutcome close();

 private:
  template <class Write>
  void guarded(Write write);
  void check_deadlines(double now);
  void write_state();
  void describe(double now);
  double earlier_seconds();
  std::optional<Bytes> load(const std::string& name);
  std::string identity() const;

  const SweepPlan& plan_;
  const std::function<void(const Counts&)>& watch_;
  int group_;
  WorkShare share_;
  WorkFolder work_;
  std::optional<File> journal_;
  std::optional<Seeds> seeds_;
  std::optional<std::string> failure_;

  std::size_t point_ = 0;
  bool in_flight_ = false;
  /// Set back by the time that interrupted runs spent on the point.
  double began_ = 0;
  std::string activity_;
  std::optional<Bytes> unsaved_;
  bool state_on_disk_ = false;
  bool journal_synced_ = true;

  double attended_at_;
  double longest_gap_ = 0;
  double next_state_ = 0;
  double next_sync_ = 0;
  double next_description_ = 0;
};

}  // namespace onset
