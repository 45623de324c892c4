#include "onset/run/sweep.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <set>

#include "leader.hpp"
#include "onset/io/array_file.hpp"
#include "onset/parallel/agreement.hpp"
#include "onset/parallel/clock.hpp"
#include "onset/parallel/communicator.hpp"
#include "onset/parallel/error.hpp"
#include "onset/parallel/session.hpp"
#include "onset/parallel/signals.hpp"
#include "onset/parallel/unresolved.hpp"
#include "onset/run/progress.hpp"
#include "onset/run/time_limit.hpp"

namespace onset {
namespace {

// The ranks that solve one point together. `leader` is null on all but the first.
class Group : public Context {
 public:
  Group(MPI_Comm comm, const SweepPlan& plan, Leader* leader)
      : comm_(comm),
        own_(Communicator::duplicate(comm)),
        alone_(own_.size() == 1),
        plan_(plan),
        leader_(leader) {}

  void run() {
    const auto task = plan_.spec.make(comm_);
    while (verdict(false) != kStop) {
      std::int64_t next = -1;
      if (leader_ != nullptr) {
        if (const auto point = leader_->next_point()) next = static_cast<std::int64_t>(*point);
      }
      if (!alone_) {
        if (waiting_) rest_until_all_arrive(own_.get());
        MPI_Bcast(&next, 1, MPI_INT64_T, 0, own_.get());
      }
      waiting_ = next < 0;
      if (!waiting_) solve(*task, next);
    }
  }

  MPI_Comm comm() const override { return comm_; }

  void poll() override { obey(verdict(true)); }

  void report(const std::string& activity) override {
    if (leader_ != nullptr) leader_->report(activity);
  }

  void best_so_far(const std::string& bound) override { bound_ = bound; }

  void warn(const std::string& message) override {
    if (leader_ != nullptr && warnings_.insert(message).second)
      tell("warning: " + at_point(message));
  }

  void save(Bytes state) override {
    if (leader_ != nullptr) leader_->save(std::move(state));
  }

  std::optional<Bytes> restore() override {
    auto state = leader_ != nullptr ? leader_->restore() : std::nullopt;
    if (!any_rank(own_.get(), state.has_value())) return std::nullopt;
    if (!state) state.emplace();
    broadcast(own_.get(), *state);
    return state;
  }

  std::string checkpoint_path() override {
    std::string path = leader_ != nullptr ? leader_->checkpoint_path() : "";
    broadcast(own_.get(), path);
    return path;
  }

  std::optional<Seed> seed() override {
    // A seed travels as a record of two rows: the names of its point, and their values.
    Bytes bytes;
    if (const auto found = leader_ != nullptr ? leader_->seed() : std::nullopt) {
      Record record{.rows = {{}, {}}, .state = found->state};
      for (const auto& [name, value] : found->point) {
        record.rows[0].emplace_back(name);
        record.rows[1].push_back(value);
      }
      bytes = pack_record(record);
    }
    broadcast(own_.get(), bytes);
    if (bytes.empty()) return std::nullopt;
    const Record record = unpack_record(bytes);
    Seed seed{{}, record.state};
    for (std::size_t i = 0; i < record.rows[0].size(); ++i) {
      seed.point.set(std::get<std::string>(record.rows[0][i]), record.rows[1][i]);
    }
    return seed;
  }

  std::optional<std::vector<double>> lower_values(const std::string& key) const override {
    const std::vector<Value> values = plan_.header.sweep.values_of(key);
    if (values.size() < 2) return std::nullopt;
    const double own = plan_.header.sweep.point(index_).real(key);
    std::vector<double> lower;
    for (const Value& value : values) {
      if (std::get<double>(value) < own) lower.push_back(std::get<double>(value));
    }
    std::ranges::sort(lower);
    return lower;
  }

 private:
  enum Verdict : std::uint8_t { kGoOn, kOutOfTime, kStop };

  static void obey(Verdict verdict) {
    if (verdict == kStop) throw Stopped{};
    if (verdict == kOutOfTime) throw OutOfTime{};
  }

  // Collective. A signal may have reached any one rank.
  Verdict verdict(bool solving) {
    int worst = (leader_ != nullptr ? leader_->attend() : stop_signal() != 0) ? kStop : kGoOn;
    if (worst == kGoOn && leader_ != nullptr && leader_->out_of_time()) worst = kOutOfTime;
    if (alone_) return static_cast<Verdict>(worst);
    std::array all{worst, solving ? 1 : 0};
    MPI_Allreduce(MPI_IN_PLACE, all.data(), 2, MPI_INT, MPI_MAX, own_.get());
    worst = all[0];
    any_solving_ = all[1] != 0;
    if (worst == kStop && leader_ != nullptr && !leader_->attend())
      leader_->stop(StopReason::signal);
    return static_cast<Verdict>(worst);
  }

  std::string at_point(const std::string& message) const {
    const std::string label = plan_.header.sweep.label(index_);
    return label.empty() ? message : fmt::format("at {}: {}", label, message);
  }

  static Result unsettled(Status status, const std::string& message) {
    Row row;
    row.status = status;
    row.message = message;
    return {{row}};
  }

  // Collective. Where each rank solves a whole point for itself, unlike nodes take unequal numbers
  // of steps. So a rank that is done answers the polls of the others.
  void await_the_others() {
    while (!alone_) {
      const Verdict now = verdict(false);
      if (!any_solving_) return;
      obey(now);
    }
  }

  Result attempt(Task& task, const Point& point) {
    try {
      Result result;
      try {
        result = task.solve(point, *this);
      } catch (const SolverError& error) {
        const bool undecided = dynamic_cast<const Unresolved*>(&error) != nullptr;
        result = unsettled(undecided ? Status::unresolved : Status::failed, error.what());
      }
      await_the_others();
      return result;
    } catch (const OutOfTime&) {
      out_of_time_ = true;
      const std::string activity = leader_ != nullptr ? leader_->activity() : "";
      return unsettled(Status::unresolved,
                       out_of_time_message(plan_.point_time_limit, activity, bound_));
    }
  }

  void solve(Task& task, std::size_t index) {
    index_ = index;
    warnings_.clear();
    bound_.clear();
    out_of_time_ = false;
    const double start = seconds_now();
    const Point point = plan_.header.sweep.point(index);
    try {
      Result result = attempt(task, point);
      const bool has_arrays = any_rank(own_.get(), leader_ != nullptr && !result.arrays.empty());
      if (has_arrays) {
        const WorkFolder work(plan_.output);
        write_arrays(own_.get(), result.arrays, work.draft(),
                     work.arrays(plan_.header.run_id, index));
      }
      if (leader_ == nullptr) return;
      if (result.rows.empty()) throw std::logic_error("the task gave no row");
      Record record{index, seconds_now() - start, has_arrays, {}, std::move(result.state)};
      for (const Row& row : result.rows) {
        record.rows.push_back(cells_of(row, point, plan_.spec, plan_.header.columns));
      }
      leader_->finish(record, out_of_time_);
    } catch (const Stopped&) {
      return;
    } catch (const WriteError& error) {
      if (leader_ != nullptr) leader_->fail(error);
    } catch (const std::bad_alloc&) {
      abort_job(
          at_point("out of memory; finished points are saved. Give each point more ranks or "
                   "a smaller grid: 'onset check' estimates the need"));
    } catch (const std::exception& error) {
      abort_job(
          at_point(fmt::format("internal error: {}; finished points are saved", error.what())));
    }
  }

  MPI_Comm comm_;
  // The run's own collectives stay clear of any that the task has under way.
  Communicator own_;
  bool alone_;
  bool waiting_ = false;
  bool any_solving_ = false;
  const SweepPlan& plan_;
  Leader* leader_;
  std::size_t index_ = 0;
  std::set<std::string> warnings_;
  std::string bound_;
  bool out_of_time_ = false;
};

}  // namespace

int group_of(int rank, int size, int ranks_per_point) {
  return static_cast<int>(static_cast<std::int64_t>(rank) * (size / ranks_per_point) / size);
}

SweepOutcome run_sweep(MPI_Comm comm, const SweepPlan& plan,
                       const std::function<void(const Counts&)>& watch) {
  const auto group =
      Communicator::split(comm, group_of(rank_of(comm), size_of(comm), plan.ranks_per_point));
  const auto leaders = Communicator::split(comm, group.rank() == 0 ? 0 : MPI_UNDEFINED);
  if (any_rank(comm, !same_elementary_functions(group.get())) && rank_of(comm) == 0) {
    tell(
        "warning: the ranks of a point round exp, log, pow or sin differently, which may very "
        "rarely part them; "
        "if only some nodes have FMA, export GLIBC_TUNABLES=glibc.cpu.hwcaps=-AVX2,-FMA,-FMA4");
  }
  std::optional<Leader> leader;
  if (group.rank() == 0) leader.emplace(leaders.get(), plan, watch);

  Group(group.get(), plan, leader ? &*leader : nullptr).run();

  SweepOutcome outcome = leader ? leader->close() : SweepOutcome{};
  rest_until_all_arrive(comm);
  outcome.write_failure = first_failure(comm, outcome.write_failure);
  int reason = static_cast<int>(outcome.stop);
  MPI_Allreduce(MPI_IN_PLACE, &reason, 1, MPI_INT, MPI_MAX, comm);
  outcome.stop = static_cast<StopReason>(reason);
  return outcome;
}

}  // namespace onset
