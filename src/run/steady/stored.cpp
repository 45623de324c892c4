// Solutions that an earlier run left in its result file.

#include <fmt/format.h>

#include <cmath>
#include <limits>

#include "job.hpp"
#include "onset/io/result_file.hpp"
#include "onset/io/text.hpp"

namespace onset::steady {
namespace {

/// The solutions of the file's point that is nearest to p.
std::vector<SteadyPoint> nearest_solutions(const SteadyFlow& flow, const std::string& path,
                                           const RealVector& p) {
  const ResultReader reader(path);
  const Case& sweep = reader.header().sweep;
  if (sweep.flow != flow.name) {
    throw InputError(fmt::format("{} holds the flow '{}', not '{}'", path, sweep.flow, flow.name));
  }
  const ProblemPtr prototype = flow.make({});
  const ResultReader::Entry* nearest = nullptr;
  double least = std::numeric_limits<double>::infinity();
  for (const ResultReader::Entry& entry : reader.entries()) {
    if (entry.state_size == 0) continue;
    const RealVector q = parameters_of(flow, sweep.point(entry.point));
    double distance = 0;
    for (int i = 0; i < static_cast<int>(p.size()); ++i) {
      distance = std::hypot(distance, (q[i] - p[i]) / prototype->parameter_scale(p, i));
    }
    if (distance < least) {
      least = distance;
      nearest = &entry;
    }
  }
  if (nearest == nullptr) {
    throw InputError(path + " holds no solution: give a result of base-flow, solutions or branch");
  }
  const Bytes state = reader.state(*nearest);
  std::vector<SteadyPoint> solutions;
  try {
    if (Unpacker(state).get<int>() != kStateVersion) throw std::out_of_range("another version");
    analysis::Archive::read(std::string_view(state).substr(sizeof(int)), *prototype, solutions);
    for (const SteadyPoint& solution : solutions) {
      if (!solution.problem || solution.state.p.size() != p.size() ||
          static_cast<int>(solution.state.u.size()) != solution.problem->size()) {
        throw std::out_of_range("a solution does not fit its grid");
      }
    }
  } catch (const std::exception&) {
    throw InputError("the solutions in " + path +
                     " are damaged or of another version: run its case again");
  }
  return solutions;
}

}  // namespace

SteadyPoint stored_solution(const SteadyFlow& flow, const Point& point) {
  const std::string& path = point.text("from_file");
  std::vector<SteadyPoint> solutions;
  try {
    solutions = nearest_solutions(flow, path, parameters_of(flow, point));
  } catch (const InputError& error) {
    throw KeyError("from_file", error.what());
  }
  const bool chosen = point.has("from_solution");
  const std::size_t number = chosen ? point.integer("from_solution") : 1;
  if (number > solutions.size() || (!chosen && solutions.size() > 1)) {
    throw KeyError(chosen ? "from_solution" : "from_file",
                   fmt::format("the nearest point of {} has {}: set task.from_solution to a number "
                               "from 1 to {}, as in its column 'solution'",
                               path, count_of(solutions.size(), "solution"), solutions.size()));
  }
  return solutions[number - 1];
}

}  // namespace onset::steady
