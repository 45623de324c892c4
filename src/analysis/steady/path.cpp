#include "onset/analysis/steady/path.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace onset::analysis {

using linalg::added;
using linalg::bilinear;

namespace {

constexpr double kMostDoubts = 6;
constexpr int kMostRegrids = 20;

/// These two leave `advance` at once, which takes only a SolverError as a call for a shorter step.
struct Regrid {};
struct GiveUp {
  std::string reason;
};

/// The system of one step, which accepts a point only when the finer grid agrees with it.
class CheckedSystem final : public SteadySystem {
 public:
  CheckedSystem(const SteadyPoint& from, Path& path, const Path::Inspector& inspect,
                bool may_regrid)
      : SteadySystem(from, path.free), path_(path), inspect_(inspect), may_regrid_(may_regrid) {}

  void accept(const CurvePoint& point) override {
    const int count = static_cast<int>(path_.free.size());
    std::optional<int> held;
    bool on_bound = false;
    for (const Bound& bound : path_.bounds) {
      const double value = point.x[point.x.size() + bound.index];
      if (value != bound.lower && value != bound.upper) continue;
      on_bound = true;
      if (bound.index + count >= 0) held = bound.index + count;
    }
    next = verify(unpack(point), path_.free, held, path_.accuracy);
    if (!on_bound) keep_within_bounds();
    try {
      if (!next.resolved) improve_grid();
      inspect_(next.point, on_bound);
    } catch (const Doubt& doubt) {
      if (++path_.doubts > kMostDoubts) throw GiveUp{doubt.what()};
      throw;
    }
  }

  Verified next;

 private:
  /// The finer grid may move a point that is next to a bound across it.
  void keep_within_bounds() {
    for (const Bound& bound : path_.bounds) {
      const auto place = bound.index + std::ssize(path_.free);
      if (place < 0) continue;
      double& value = next.point.state.p[path_.free[place]];
      const double inside = std::clamp(value, bound.lower, bound.upper);
      if (std::abs(value - inside) > 1e-14 * (bound.upper - bound.lower)) {
        throw SolverError("the step ends too near a bound");
      }
      value = inside;
    }
  }

  void improve_grid() {
    if (ProblemPtr grid =
            may_regrid_ ? better_grid(next.point, *path_.grid, path_.tail) : nullptr) {
      path_.grid = std::move(grid);
      throw Regrid{};
    }
    // A mode of unknown sign is for the inspector to refuse.
    if (next.point.error <= path_.accuracy.tolerance) return;
    throw Doubt(
        fmt::format("no grid brings the error, {:.1e}, down to the tolerance", next.point.error));
  }

  Path& path_;
  const Path::Inspector& inspect_;
  bool may_regrid_;
};

}  // namespace

Segment::Segment(const SteadyPoint& from, const SteadyPoint& to, const std::vector<int>& free)
    : system_(to, free),
      problem_(to.problem),
      free_(free.size()),
      to_{system_.pack(to), to.tangent} {
  const SteadyPoint moved = on_grid_of(to.problem, from);
  from_ = {system_.pack(moved), moved.tangent};
  length_ = analysis::length(system_, from_.x, added(to_.x, -1.0, from_.x));
}

SteadyPoint Segment::at(double fraction) const {
  const auto x = [&](double t) { return interpolate(system_, from_, to_, t); };
  const RealVector chord = added(x(fraction + 1e-3), -1.0, x(fraction - 1e-3));
  const RealVector middle = x(fraction);
  return system_.unpack(
      {middle, linalg::scaled(1 / analysis::length(system_, middle, chord), chord)});
}

double Segment::fraction_of(const SteadyPoint& point) const {
  const RealVector x = system_.pack(on_grid_of(problem_, point));
  const RealVector chord = added(to_.x, -1.0, from_.x);
  const double fraction =
      bilinear(system_.metric(from_.x, chord), added(x, -1.0, from_.x)) / (length_ * length_);
  const RealVector miss = added(interpolate(system_, from_, to_, fraction), -1.0, x);
  const double slack = 1e-8 + 3 * point.error;
  if (!(std::abs(fraction - 0.5) <= 0.5 + slack / length_) ||
      analysis::length(system_, x, miss) > 0.05 * length_ + slack) {
    throw SolverError("a singular point does not lie where the branch suggests");
  }
  return fraction;
}

bool Segment::turns(int place) const {
  const std::size_t i = from_.x.size() - free_ + place;
  const double slope0 = length_ * from_.tangent[i];
  const double slope1 = length_ * to_.tangent[i];
  const double per_unit =
      analysis::length(system_, from_.x, linalg::unit_vector(from_.x.size(), i));
  // The parameter may not move at all, but for rounding.
  if (per_unit * std::max(std::abs(slope0), std::abs(slope1)) < 1e-9 * length_) return false;
  if (slope0 * slope1 <= 0) return slope0 * slope1 < 0;
  // The slope of the cubic through both points is a parabola. A margin stands for what a cubic
  // cannot show.
  const double bend = 3 * (slope0 + slope1) - 6 * (to_.x[i] - from_.x[i]);
  const double t = (bend + slope0 - slope1) / (2 * bend);
  const double least = slope0 * (1 - t) + slope1 * t - bend * t * (1 - t);
  if (length_ > 1e-3 && t > 0 && t < 1 &&
      least / (std::abs(slope0) < std::abs(slope1) ? slope0 : slope1) < 0.2) {
    throw SolverError("the curve may turn twice in one step");
  }
  return false;
}

double Cubic::operator()(double t) const {
  return y0 + (y1 - y0) * t * t * (3 - 2 * t) + t * (1 - t) * (slope0 * (1 - t) - slope1 * t);
}

bool Cubic::hides_zeros() const {
  constexpr int kSamples = 32;
  int changes = 0;
  for (int i = 0; i < kSamples; ++i) {
    if (((*this)(1.0 * i / kSamples) > 0) != ((*this)((i + 1.0) / kSamples) > 0)) ++changes;
  }
  return changes > 1;
}

double Cubic::zero() const {
  double t = 0;
  for (int bit = 1; bit <= 40; ++bit) {
    const double trial = t + std::ldexp(1.0, -bit);
    if (((*this)(trial) > 0) == (y0 > 0)) t = trial;
  }
  return t;
}

void Path::start(SteadyPoint point, double first_step) {
  here = std::move(point);
  step = first_step;
  tail = std::max(accuracy.first_tail(), 1e-13);
  grid = accuracy.adapt ? fitted_grid(here, tail) : here.problem;
}

StepResult Path::advance(const Inspector& inspect) {
  ContinuationOptions options = steady_options();
  options.max_step = max_step;
  options.min_step = 1e-6;
  options.bounds = bounds;
  const double first_step = step;
  for (int regrids = 0;; ++regrids) {
    const SteadyPoint from = on_grid_of(grid, here);
    CheckedSystem system(from, *this, inspect, regrids < kMostRegrids);
    ContinuationState state{
        {system.pack(from), from.tangent}, step, {}, transferred(*here.problem, *grid, curvature)};
    if (origin.problem) {
      const SteadyPoint moved = on_grid_of(grid, origin);
      state.origin = {system.pack(moved), moved.tangent};
    }
    StepResult result;
    try {
      result = analysis::advance(system, state, options);
    } catch (const Regrid&) {
      step = state.step;
      continue;
    } catch (const GiveUp& end) {
      return {StepOutcome::stalled, end.reason};
    }
    if (result.outcome == StepOutcome::stalled && accuracy.adapt && doubts < kMostDoubts - 2) {
      // Where the Jacobian is nearly singular, a grid's own curve may stray before any check of it.
      doubts += 2;
      tail = std::max(tail / 100, 1e-13);
      grid = grid->finer();
      step = std::max(first_step, 1e-3);
      continue;
    }
    if (result.outcome == StepOutcome::stalled || result.outcome == StepOutcome::outside)
      return result;
    here = std::move(system.next.point);
    curvature = transferred(*grid, *here.problem, state.curvature);
    step = state.step;
    doubts = std::max(0.0, doubts - 0.25);
    if (system.next.ample) tail = std::min(2 * tail, std::max(accuracy.first_tail(), tail));
    if (accuracy.adapt) grid = fitted_grid(here, tail);
    return result;
  }
}

}  // namespace onset::analysis
