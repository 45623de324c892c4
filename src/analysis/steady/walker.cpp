#include "onset/analysis/steady/walker.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "onset/analysis/steady/spectrum.hpp"

namespace onset::analysis {

namespace {

/// A remark for the message of a stall, if the Jacobian is all but singular.
std::string singularity_near(const SteadyPoint& point) {
  const double rate =
      std::abs(nearest_modes(point, {0.0})[0].sigma) / point.problem->rate_unit(point.state.p);
  if (!(rate < 1e-6)) return "";
  return fmt::format("; the equations are all but singular there, with an eigenvalue of {:.0e}",
                     rate);
}

}  // namespace

Walker::Walker(SteadyPoint from, int parameter, int direction, double lower, double upper,
               const WalkOptions& options)
    : options_(options), direction_(direction) {
  path_.free = {parameter};
  path_.bounds = {{-1, lower, upper}};
  path_.accuracy = options.accuracy;
  path_.max_step = options.max_step;
  path_.here = std::move(from);
}

void Walker::work() {
  try {
    if (!path_.grid) start();
    // A spectrum costs as much as many steps without one.
    const int spell = options_.accuracy.stable_modes > 0 ? 2 : 16;
    for (int i = 0; i < spell && !done(); ++i) step();
  } catch (const SolverError& error) {
    end = End::stalled;
    reason = error.what() + singularity_near(path_.here);
  }
}

void Walker::start() {
  const Accuracy& accuracy = options_.accuracy;
  SteadyPoint point = path_.here;
  const bool singular = point.kind != Singularity::none;
  if (!singular) {
    point.tangent.clear();
    if (accuracy.adapt) point = on_grid_of(fitted_grid(point, accuracy.first_tail()), point);
    point = resolve(std::move(point), path_.free, accuracy, Heading{0, direction_});
  } else if (accuracy.stable_modes > 0) {
    std::vector<Complex> estimates = all_eigenvalues(point);
    estimates.resize(count_watched(estimates, accuracy.stable_modes));
    point.modes = nearest_modes(point, estimates);
    // The critical eigenvalue is zero, whatever is computed for it.
    const double zero = std::abs(std::ranges::min(point.modes, {}, [](const SteadyMode& mode) {
                                   return std::abs(mode.sigma);
                                 }).sigma);
    const double error = (1e-9 + point.error) * point.problem->rate_unit(point.state.p);
    for (SteadyMode& mode : point.modes) mode.change += zero + error;
  }
  point.kind = Singularity::none;
  point.critical = {};
  add_slopes(point, path_.free[0]);
  if (!singular && options_.regular_points) record(point);
  if (options_.only_while_stable && point.unstable() > 0) end = End::unstable;
  path_.start(std::move(point), std::min(singular ? 0.02 : 0.08, options_.max_step));
}

void Walker::step() {
  if (++steps_ > options_.max_steps) {
    throw SolverError(fmt::format("the branch has not ended after {} steps", options_.max_steps));
  }
  std::vector<Station> found;
  const StepResult result = path_.advance([&](SteadyPoint& next, bool on_bound) {
    const auto neutral = std::ranges::find_if(next.modes, &SteadyMode::is_neutral);
    if (neutral != next.modes.end() && (!on_bound || path_.doubts > 0)) {
      const double unit = next.problem->rate_unit(next.state.p);
      throw Doubt(fmt::format(
          "a growth rate, {:.1e}, is within its error, {:.1e}, of zero, so a "
          "bifurcation could not be told from rounding",
          neutral->sigma.real() / unit, (3 * neutral->change + neutral->rounding) / unit));
    }
    add_slopes(next, path_.free[0]);
    found = find_crossings(path_, next, options_.folds);
  });
  if (result.outcome == StepOutcome::stalled) throw SolverError(result.reason);
  if (result.outcome == StepOutcome::outside) {
    // A whole step may happen to end on the bound.
    const double value = path_.here.state.p[path_.free[0]];
    if (steps_ == 1 || (value != range().lower && value != range().upper)) {
      throw SolverError("the branch overshot its bound");
    }
    end = End::bound;
    return;
  }
  for (Station& station : found) {
    stations.push_back(std::move(station));
    if (stations.back().point.kind == Singularity::branch_point &&
        !options_.through_branch_points) {
      path_.here = stations.back().point;
      end = End::branch_point;
      return;
    }
  }
  if (result.outcome == StepOutcome::bound) end = End::bound;
  if (options_.only_while_stable && path_.here.unstable() > 0) end = End::unstable;
  if (options_.regular_points) record(path_.here);
}

void Walker::record(const SteadyPoint& point) {
  stations.push_back({stripped(point)});
  if (point.modes.empty()) return;
  stations.back().unstable_before = stations.back().unstable = point.unstable();
}

SteadyPoint walk_to(const SteadyPoint& from, int parameter, double value, double limit,
                    const Accuracy& accuracy, const std::string& name, const Team& team) {
  const double start = from.state.p[parameter];
  if (start == value) return from;
  std::vector<Walker> walker{
      {{from.problem, from.state},
       parameter,
       value > start ? 1 : -1,
       std::min(value, limit),
       std::max(value, limit),
       {.accuracy = accuracy.without_spectrum(), .through_branch_points = true}}};
  team.finish(walker);
  const double reached = walker[0].last().state.p[parameter];
  if (reached == value) return walker[0].last();
  throw SolverError(
      walker[0].end == Walker::End::stalled
          ? fmt::format("the branch from {0} = {1:g} stops at {0} = {2:.7g}: {3}", name, start,
                        reached, walker[0].reason)
          : fmt::format("the branch from {0} = {1:g} turns back before it reaches {2:g}", name,
                        start, value));
}

}  // namespace onset::analysis
