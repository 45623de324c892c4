#pragma once

#include <mpi.h>

#include <functional>
#include <optional>
#include <type_traits>
#include <vector>

#include "onset/io/bytes.hpp"
#include "onset/model/steady_problem.hpp"
#include "onset/parallel/communicator.hpp"
#include "onset/parallel/error.hpp"

namespace onset::analysis {

/// Writes or reads the members that a type names in its `serialise`. A problem is kept as its grid.
class Archive {
 public:
  template <class T>
  static Bytes write(T& value) {
    Archive archive;
    archive(value);
    return archive.packer_.bytes();
  }

  /// `prototype` is the problem on any grid.
  template <class T>
  static void read(std::string_view bytes, const SteadyProblem& prototype, T& value) {
    Archive archive;
    archive.unpacker_.emplace(bytes);
    archive.prototype_ = &prototype;
    archive(value);
  }

  template <class... T>
  void operator()(T&... values) {
    (member(values), ...);
  }

 private:
  template <class T>
  void member(T& value) {
    if constexpr (requires { value.serialise(*this); }) {
      value.serialise(*this);
    } else if (unpacker_) {
      value = unpacker_->get<T>();
    } else {
      packer_.put(value);
    }
  }

  template <class T>
  void member(std::vector<T>& values) {
    std::size_t size = values.size();
    member(size);
    values.resize(size);
    for (T& value : values) member(value);
  }

  void member(ProblemPtr& problem) {
    bool present = problem != nullptr;
    std::vector<int> grid = present ? problem->grid() : std::vector<int>();
    (*this)(present, grid);
    if (unpacker_) problem = present ? prototype_->on_grid(grid) : nullptr;
  }

  Packer packer_;
  std::optional<Unpacker> unpacker_;
  const SteadyProblem* prototype_ = nullptr;
};

/// The ranks that search one steady problem. All hold the same record of the search. In each round
/// they share out the open jobs and exchange the results, so the outcome does not depend on timing.
struct Team {
  MPI_Comm comm = MPI_COMM_SELF;
  ProblemPtr prototype;
  /// Collective. Called before each round, when the search can be saved; it may throw to stop it.
  std::function<void()> pause = [] {};

  /// Collective. One round: `work` is done to each job by one rank, and every rank gets them all
  /// back. A SolverError on any rank is thrown on all.
  template <class Job, class Work>
  void share(const std::vector<Job*>& jobs, const Work& work) const {
    pause();
    const auto ranks = static_cast<std::size_t>(size_of(comm));
    const auto rank = static_cast<std::size_t>(rank_of(comm));
    agree_on<SolverError>(comm, [&] {
      for (std::size_t i = rank; i < jobs.size(); i += ranks) work(*jobs[i]);
    });
    for (std::size_t i = 0; ranks > 1 && i < jobs.size(); ++i) {
      Bytes bytes = i % ranks == rank ? Archive::write(*jobs[i]) : Bytes();
      broadcast(comm, bytes, static_cast<int>(i % ranks));
      if (i % ranks != rank) Archive::read(bytes, *prototype, *jobs[i]);
    }
  }

  /// Collective. What `compute` gives or throws on rank 0. Ranks may round differently, so every
  /// computed choice about the record of the search is made this way.
  template <class Compute>
  auto decide(const Compute& compute) const {
    if (size_of(comm) == 1) return compute();
    decltype(compute()) choice{};
    agree_on<SolverError>(comm, [&] {
      if (rank_of(comm) == 0) choice = compute();
    });
    Bytes bytes = Packer().put(choice).bytes();
    broadcast(comm, bytes);
    return Unpacker(bytes).get<decltype(choice)>();
  }

  /// Collective. Rounds of `job.work()`, a short spell of work, until each job is `done()`.
  template <class Job>
  void finish(std::vector<Job>& jobs) const {
    for (;;) {
      std::vector<Job*> open;
      for (Job& job : jobs) {
        if (!job.done() && static_cast<int>(open.size()) < round_size()) open.push_back(&job);
      }
      if (open.empty()) return;
      share(open, [](Job& job) { job.work(); });
    }
  }

  /// With several jobs for each rank, their unequal costs even out.
  [[nodiscard]] int round_size() const { return size_of(comm) == 1 ? 1 : 3 * size_of(comm); }
};

}  // namespace onset::analysis
