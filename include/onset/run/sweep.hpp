#pragma once

#include <functional>
#include <limits>

#include "onset/io/result_file.hpp"
#include "onset/run/task.hpp"
#include "onset/run/work_share.hpp"

namespace onset {

/// All that a group needs to know of a run. It is the same on every rank, but for the deadlines,
/// which are on each rank's own clock (`seconds_now`).
struct SweepPlan {
  const TaskSpec& spec;
  const ResultHeader& header;
  const Schedule& schedule;
  std::string output;
  /// The file that seeds come from, if any.
  std::string seed_file;
  int ranks_per_point = 1;
  double time_limit = std::numeric_limits<double>::infinity();
  double job_end = std::numeric_limits<double>::infinity();
  /// The seconds that one point may take.
  double point_time_limit = std::numeric_limits<double>::infinity();
};

struct SweepOutcome {
  /// On rank 0.
  Counts counts;
  StopReason stop = StopReason::none;
  std::optional<std::string> write_failure;
};

/// The group of a rank. There are size / ranks_per_point groups of neighbouring ranks, and ranks
/// that are left over join them.
int group_of(int rank, int size, int ranks_per_point);

/// Collective. Solves the schedule's points into the journals, until all are done or the run is
/// stopped. Rank 0 calls `watch` often, with the counts so far; that may throw `WriteError`.
SweepOutcome run_sweep(MPI_Comm comm, const SweepPlan& plan,
                       const std::function<void(const Counts&)>& watch);

/// The cells of a task's row, by the rules of `Row`. Throws `std::logic_error` for a cell that has
/// no column, or the wrong type. Not collective.
Cells cells_of(const Row& row, const Point& point, const TaskSpec& spec,
               const std::vector<Column>& columns);

}  // namespace onset
