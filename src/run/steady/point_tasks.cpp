// The tasks at one point of the parameters.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "job.hpp"
#include "onset/analysis/steady/spectrum.hpp"
#include "onset/io/text.hpp"

namespace onset {
namespace steady {
namespace {

using analysis::Census;

/// Collective, so that a failure is every rank's.
SteadyPoint resolved_start(const Job& job, int modes) {
  SteadyPoint solution = job.start();
  job.team.share(std::vector{&solution},
                 [&](SteadyPoint& near) { near = resolve_solution(near, job.accuracy(modes)); });
  return solution;
}

void solve_base_flow(Job& job) {
  const SteadyPoint solution = resolved_start(job, 0);
  job.describe(solution);
  job.keep(solution);
}

void solve_spectrum(Job& job) {
  const int count = job.point.integer("count");
  const SteadyPoint solution = resolved_start(job, count);
  job.keep(solution);
  int rows = 0;
  for (analysis::SteadyMode mode : solution.modes) {
    const bool neutral = mode.is_neutral();
    mode.change += mode.rounding;
    const Complex omega = omega_of(solution, mode);
    for (int i = 0; i < mode.multiplicity() && rows < count; ++i) {
      Row& row = job.add_row(solution, relative_change(solution, mode));
      row.set("omega_r", i == 0 ? omega.real() : -omega.real()).set("omega_i", omega.imag());
      row.set("residual", mode.residual);
      if (neutral && row.message.empty())
        row.message = "the growth rate is within its error of zero";
      // exp(-i omega t) with a positive frequency is the mode of the conjugate of sigma.
      mode.right = analysis::conjugated(std::move(mode.right));
      job.add_fields(fmt::format("modes/{}/", ++rows), solution, &mode);
    }
  }
  if (rows < count) job.context.warn(fmt::format("the grid has only {} modes", rows));
}

/// The most stable first, then by the first observable that tells two apart.
bool comes_before(const Census::Entry& a, const Census::Entry& b) {
  const auto rank = [](const Census::Entry& e) {
    return std::pair(!e.failure.empty(), e.point.unstable());
  };
  if (rank(a) != rank(b)) return rank(a) < rank(b);
  const RealVector of_a = a.point.problem->observables(a.point.state);
  const RealVector of_b = b.point.problem->observables(b.point.state);
  for (std::size_t i = 0; i < of_a.size(); ++i) {
    const double size = std::max({1.0, std::abs(of_a[i]), std::abs(of_b[i])});
    if (std::abs(of_a[i] - of_b[i]) > 1e-4 * size) return of_a[i] < of_b[i];
  }
  return false;
}

void solve_solutions(Job& job) {
  Census census = job.census(job.parameters, job.point.boolean("stability") ? 1 : 0);
  job.resume(census);
  job.found = [&] {
    return count_of(census.entries.size(), "solution") + " and " +
           count_of(census.network.edges.size(), "path");
  };
  census.run(job.team);
  const std::string shortfall = job.shortfall(census.network);
  if (census.entries.empty()) throw SolverError("no solution was reached: " + shortfall);
  std::ranges::stable_sort(census.entries, comes_before);
  for (const Census::Entry& entry : census.entries) {
    const SteadyPoint& solution = entry.point;
    Row& row = job.describe(solution);
    row.set("solution", job.keep(solution));
    if (!solution.modes.empty()) row.set("unstable", std::int64_t{solution.unstable()});
    if (!entry.failure.empty()) {
      row.status = Status::unresolved;
      row.message = "found, but not solved again: " + entry.failure;
    } else if (std::ranges::any_of(solution.modes, &analysis::SteadyMode::is_neutral)) {
      row.status = Status::unresolved;
      row.message = "a growth rate is within its error of zero, and is not counted as unstable";
    } else if (row.message.empty()) {
      row.message = fmt::format("one of at least {}: the count is a lower bound{}{}",
                                census.entries.size(), shortfall.empty() ? "" : "; ", shortfall);
    }
  }
}

void needs_unit_of_time(const SteadyFlow& flow, const Point& point) {
  if (flow.make({})->rate_unit(parameters_of(flow, point)) > 0) return;
  throw KeyError(flow.keys[0].name, "at rest there is no unit for the rates: give a value above 0");
}

}  // namespace
}  // namespace steady

void add_steady_tasks(Registry& registry, const SteadyFlow& flow) {
  using namespace steady;
  add_task(registry, flow,
           {"base-flow",
            "the steady flow grown from rest, or from a stored solution",
            {fields_key()},
            columns(flow, {"flow"}),
            true},
           solve_base_flow);
  add_task(registry, flow,
           {"spectrum",
            "the least stable eigenvalues of that flow",
            {Key::integer("task.count", "how many modes")
                 .by_default(std::int64_t{5})
                 .at_least(1)
                 .at_most(300),
             fields_key()},
            columns(flow, {"omega_r", "omega_i", "residual"}),
            true,
            needs_unit_of_time},
           solve_spectrum);
  add_task(registry, flow,
           {"solutions",
            "every steady solution that can be reached with no guess: a lower bound",
            {Key::boolean("task.stability", "count the unstable eigenvalues").by_default(true),
             reach_key(flow), fields_key()},
            columns(flow, {"solution", "unstable", "omega_r", "omega_i", "flow"})},
           solve_solutions);
  add_curve_tasks(registry, flow);
}

}  // namespace onset
