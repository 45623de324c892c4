#pragma once

#include "onset/run/task.hpp"

namespace onset {

/// The point with these values and the task's defaults, checked as a case file would be.
/// Throws `InputError`. Not collective.
Point make_point(const TaskSpec& spec, const Values& given);

/// A context for calling a task from code, with no sweep and no files. What the task saved and
/// warned of can be read, and what it is to find can be set.
class DirectContext : public Context {
 public:
  explicit DirectContext(MPI_Comm comm) : comm_(comm) {}

  MPI_Comm comm() const override { return comm_; }
  void poll() override {
    if (++polls == stop_at_poll) throw Stopped{};
  }
  void warn(const std::string& message) override { warnings.push_back(message); }
  void save(Bytes state) override { saved = std::move(state); }
  std::optional<Bytes> restore() override { return saved; }
  std::optional<Seed> seed() override { return offered_seed; }
  void report(const std::string& activity) override { last_activity = activity; }
  void best_so_far(const std::string& bound) override { last_bound = bound; }

  long polls = 0;
  /// The call of `poll`, counted from 1, that throws `Stopped`.
  long stop_at_poll = 0;
  std::vector<std::string> warnings;
  std::optional<Bytes> saved;
  std::optional<Seed> offered_seed;
  std::string last_activity;
  std::string last_bound;

 private:
  MPI_Comm comm_;
};

}  // namespace onset
