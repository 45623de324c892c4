#pragma once

#include <mpi.h>

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "onset/io/key.hpp"
#include "onset/io/result.hpp"

namespace onset {

/// Thrown by `Context::poll` on every rank of the group when the run is to stop. It is no
/// `std::exception`, so that no handler of failures takes it. Let it pass.
struct Stopped {};

/// The `Stopped` that ends only this point, which has passed `--point-time-limit`. The task is
/// then given its next point, so what it keeps between points must hold at any `poll`.
struct OutOfTime : Stopped {};

/// A finished point of an earlier run. Its flow and task are this run's; any setting may differ.
struct Seed {
  Point point;
  /// Its `Result::state`, never empty.
  Bytes state;
};

/// What a task may ask of the run while it solves one point.
class Context {
 public:
  virtual ~Context() = default;

  /// The ranks that solve this point together. "Collective" below means over these.
  virtual MPI_Comm comm() const = 0;

  /// Collective, and cheap: a look at the clock on one rank, one small reduction on several.
  /// Throws `Stopped` if the run or the point is to stop. It also hands waiting points to idle
  /// groups and writes what `save` was given, so call it at least every second or so where you can.
  virtual void poll() = 0;

  /// Not collective. The group's rank 0 prints the warning with the point, once a point.
  virtual void warn(const std::string& message) = 0;

  /// Not collective; rank 0's state counts. Replaces the state from which this point would
  /// resume. It is a move in memory: the latest state reaches the disk from `poll`, every few
  /// seconds and on a stop.
  virtual void save(Bytes state) = 0;

  /// Collective. The state that an interrupted run last saved for this very point, if any. That
  /// run may have had another number of ranks.
  virtual std::optional<Bytes> restore() = 0;

  /// Collective. For a state too large for `save`: where this point may keep a file of arrays, by
  /// `write_arrays`. If it exists, an interrupted run left it. It goes when the point is finished.
  /// Empty where nothing is kept.
  virtual std::string checkpoint_path() { return {}; }

  /// Collective. The nearest finished point that left a `Result::state`, in the file given by
  /// `--seed` or else in the file that this run resumes or extends. It may be this very point,
  /// at another tolerance or grid. A seed may save work, but must not change the answer.
  virtual std::optional<Seed> seed() = 0;

  /// Not collective. The case's values of a real key that are below this point's, in increasing
  /// order; nothing if the key is not swept.
  virtual std::optional<std::vector<double>> lower_values(const std::string& /*key*/) const {
    return std::nullopt;
  }

  /// Not collective, and only a copy; rank 0's text counts. What the point is doing now, such as
  /// "t = 12 of 40". The progress on standard error shows it if the point is slow.
  virtual void report(const std::string& /*activity*/) {}

  /// Likewise. What is known of the answer by now, such as "the threshold is below 412". It goes
  /// in the row's message if the point runs out of time.
  virtual void best_so_far(const std::string& /*bound*/) {}
};

/// Solves points on one group of ranks. It lives for the whole run, so it may keep what
/// neighbouring points share. The answer must not depend on which points it saw before.
class Task {
 public:
  virtual ~Task() = default;

  /// Collective. A `SolverError`, thrown by all ranks, becomes a `failed` row, and the task is
  /// then given its next point. Any other exception but `Stopped` aborts the job.
  virtual Result solve(const Point& point, Context& context) = 0;
};

/// All that the program knows of one `task.kind` of one `flow.kind`.
struct TaskSpec {
  std::string flow;
  std::string kind;
  /// One line for `--help`.
  std::string help;

  /// The keys of [flow], [task] and [grid], but for the two `kind`s. `grid.tolerance` (default
  /// 1e-5) is added unless it is among them.
  std::vector<Key> keys;

  /// The task's own columns. One may share its name with a key, such as `m` or `re_omega`.
  /// `table_columns` adds those that every row has.
  std::vector<Column> columns;

  /// Optional, not collective, and quick: called for every point before anything is solved.
  /// Throws `KeyError`.
  std::function<void(const Point&)> validate = {};

  /// Optional, not collective. The bytes that solving the point takes, summed over a group of
  /// `ranks` ranks, without what an idle rank holds.
  std::function<double(const Point&, int ranks)> memory = {};

  /// The keys along which neighbours share work, most of all the first. A group gets the points
  /// of a line along the first one after another, in increasing order, and then the next line
  /// along the second. A line is split only where a group would otherwise idle.
  std::vector<std::string> continuation = {};

  /// Collective over the group, whose communicator outlives the task.
  std::function<std::unique_ptr<Task>(MPI_Comm)> make = {};

  /// Optional. The same task with some keys in place of others, as in other units; its `help` says
  /// how. A case that has one of those keys takes that form, and may not mix the two.
  std::shared_ptr<const TaskSpec> other_form = {};
};

/// The columns of every row, in order: the keys of [flow], the other sweepable keys of [task],
/// the task's columns, the grid used (each key of [grid] but a `tolerance` that cannot be swept),
/// `error`, `status` and `message`.
std::vector<Column> table_columns(const TaskSpec& spec);

/// The tasks that a program offers.
class Registry {
 public:
  /// Throws `std::logic_error` if the spec contradicts itself or is there already.
  void add(TaskSpec spec);

  /// Null if there is no such task.
  const TaskSpec* find(std::string_view flow, std::string_view kind) const;

  const std::vector<TaskSpec>& tasks() const { return tasks_; }

 private:
  std::vector<TaskSpec> tasks_;
};

/// The tasks of every flow that comes with onset.
Registry builtin_tasks();

}  // namespace onset
