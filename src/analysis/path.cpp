#include "onset/analysis/path.hpp"

#include <algorithm>
#include <utility>

#include "attempt.hpp"
#include "onset/analysis/branch.hpp"
#include "onset/analysis/peaks.hpp"
#include "onset/analysis/spectrum.hpp"
#include "trace.hpp"

namespace onset::analysis {
namespace {

/// vector += fraction (vector - previous), with `previous` scaled like `vector`.
void extend(const linalg::VectorSpace& space, linalg::Vector& vector,
            const linalg::Vector& previous, const linalg::Vector& dual, double fraction) {
  const Complex scale = space.dot(dual, vector) / space.dot(dual, previous);
  linalg::scale(vector, 1 + fraction);
  linalg::add(vector, -fraction * scale, previous);
}

/// Where a mode's weight changes by many harmonics along a path, it is fitted at every step, so
/// that it can be extrapolated.
bool fits_weights(const Stationary& point) {
  return point.mode.resolution().weight &&
         point.mode.relation().plan(point.parameters).slenderness > model::Plan::kSlender;
}

/// Whether a peak is about to end: it has flattened out in k or in the control, or its mode is
/// about to meet another.
bool is_ending(const Stationary& point) {
  // In rates. Viscous damping alone curves a peak ten times as much.
  constexpr double kFlat = 0.1;
  constexpr double kClose = 0.3;
  const Mode& mode = point.mode;
  if (-mode.omega_kk.imag() * std::norm(mode.k) < kFlat * mode.rate()) return true;
  if (point.goal.control != model::kNoParameter && point.growth_slope < kClose * mode.rate())
    return true;
  const auto pair = nearest(*mode.pencil, mode.k, mode.omega, 2);
  return pair.size() > 1 && std::abs(pair[1].value - pair[0].value) < kClose * mode.rate();
}

}  // namespace

Path::Path(Stationary start, int parameter, Spacing spacing)
    : parameter_(parameter), spacing_(spacing) {
  accept(std::move(start));
}

double Path::coordinate(double position) const {
  if (spacing_ == Spacing::linear) return position;
  return spacing_ == Spacing::even ? position * position : std::log(position);
}

Path::Sample Path::extrapolate(double position) const {
  Sample guess{position, 0.0, 0};
  for (const Sample& sample : samples_) {
    double weight = 1;
    for (const Sample& other : samples_) {
      if (&other == &sample) continue;
      weight *= (coordinate(position) - coordinate(other.position)) /
                (coordinate(sample.position) - coordinate(other.position));
    }
    guess.k += weight * sample.k;
    guess.log_control += weight * sample.log_control;
  }
  const Sample& latest = samples_.front();
  const bool wild = std::abs(guess.k - latest.k) > 0.3 * std::abs(latest.k) ||
                    std::abs(guess.log_control - latest.log_control) > 0.5;
  return wild ? Sample{position, latest.k, latest.log_control} : guess;
}

void Path::leave_sector(double position) {
  const Mode& from = point_.mode;
  model::Resolution resolution = from.resolution();
  model::Parameters there = point_.parameters;
  there[parameter_] = position;
  if (!resolution.sector || spacing_ != Spacing::even ||
      !from.relation().scan_resolution(there, std::abs(from.k)).weight)
    return;
  if (!prefers_weights_ && from.relation().plan(there).slenderness < model::Plan::kSlender) return;
  resolution = {
      {resolution.grid[0], 0}, {}, resolution.accuracy, model::Weight{*resolution.sector}};
  point_.mode =
      mode_near(from.relation().pencil(from.parameters(), resolution, nullptr), from.k, from.omega);
}

Mode Path::predicted(const model::Parameters& parameters, Complex k) const {
  const Mode& from = point_.mode;
  const model::DispersionRelation& relation = from.relation();
  model::Resolution resolution = from.resolution();
  if (spacing_ == Spacing::even && (resolution.sector || resolution.weight)) {
    const model::Grid first =
        relation.outline(parameters, resolution.sector.value_or(0)).first_grid;
    if (resolution.sector || resolution.grid[1] == 0)
      resolution.grid = {std::max(first[0], resolution.grid[0]), first[1]};
    resolution.sector.reset();
  }
  const double here = samples_[0].position;
  const double fraction =
      previous_.pencil ? (parameters[parameter_] - here) / (here - samples_[1].position) : 0;
  const bool moves_weight = previous_.pencil && fits_weights(point_);
  for (std::size_t i = 0; moves_weight && i < resolution.weight->series.size(); ++i) {
    Complex& term = resolution.weight->series[i];
    term += fraction * (term - previous_.resolution().weight->series[i]);
  }
  const model::PencilPtr pencil = relation.pencil(parameters, resolution, from.pencil.get());
  Mode mode = predict(from, pencil, previous_.pencil ? from.k : k);
  mode.k = k;
  mode.solver.release();
  if (moves_weight) {
    mode.right = pencil->transfer(*from.pencil, from.right);
    mode.left = pencil->transfer(*from.pencil, from.left);
    mode.has_slopes = false;
  } else if (previous_.pencil) {
    const auto moved = [&](const Mode& source, const linalg::Vector& x, bool left) {
      return pencil->reweigh(*source.pencil, x, left);
    };
    extend(pencil->space(), mode.right, moved(previous_, previous_.right, false),
           moved(from, from.b_left, true), fraction);
    extend(pencil->space(), mode.left, moved(previous_, previous_.left, true),
           moved(from, from.b_right, false), fraction);
  }
  return mode;
}

Mode Path::at_any_cost(const model::Parameters& parameters, Complex k) const {
  // Where the point itself ends, its eigenvector mostly goes on.
  Mode start = predicted(parameters, k);
  const model::PencilPtr pencil = start.pencil;
  auto same = attempt([&] { return sharpen(std::move(start)); });
  if (same) return std::move(*same);
  // Two modes meet here, and either continues this one: take the less stable.
  auto pair = nearest(*pencil, k, point_.omega, 2);
  const bool close =
      pair.size() > 1 && std::abs(pair[1].value - pair[0].value) < 0.3 * point_.mode.rate();
  const bool second = close && pair[1].value.imag() > pair[0].value.imag();
  return mode_near(pencil, k, pair[second ? 1 : 0].value);
}

bool Path::leads_back(const Stationary& next, const Limits& limits) const {
  auto back = attempt([&] {
    model::Parameters parameters = next.parameters;
    parameters[parameter_] = samples_[0].position;
    return find_stationary(follow(next.mode, parameters, next.k), next.goal, limits);
  });
  // Two survey grids differ by less.
  constexpr double kSamePoint = 0.01;
  return back && back->found() && distance(*back, point_) < kSamePoint;
}

Stationary Path::try_step(double position, Limits limits, bool last_resort) const {
  const Mode& from = point_.mode;
  const Goal& goal = point_.goal;
  Sample guess = extrapolate(position);
  // Towards a fold the extrapolation runs away.
  if (last_resort) guess = {position, samples_[0].k, samples_[0].log_control};
  model::Parameters parameters = point_.parameters;
  parameters[parameter_] = position;
  if (goal.control != model::kNoParameter) parameters[goal.control] = std::exp(guess.log_control);
  Mode mode =
      last_resort ? at_any_cost(parameters, guess.k) : sharpen(predicted(parameters, guess.k));

  const bool peak = goal.wavenumber != Wavenumber::complex && goal.control == model::kNoParameter;
  if (peak && (last_resort || goal.wavenumber == Wavenumber::fixed)) {
    if (mode.k == 0.0 && mode.omega_k.imag() <= 0 && mode.omega_kk.imag() < 0) {
      return resolve(find_stationary(std::move(mode), {Wavenumber::fixed}));
    }
    return resolve(climb_to_peak(std::move(mode)));
  }
  // Newton's method must end near the prediction, or it may have found another point of the mode.
  if (!last_resort) {
    limits.radius = (stops_ ? 0.08 : 0.2) * std::abs(guess.k);
    limits.most_steps = 6;
  }
  Stationary next = find_stationary(std::move(mode), goal, limits);
  // A saddle must also end much nearer to the prediction than to any other saddle.
  const double miss = std::abs(next.k - guess.k);
  if (goal.wavenumber == Wavenumber::complex && !last_resort && next.found() &&
      miss > 0.01 * wavenumber_scale(next.mode) &&
      miss > 0.2 * std::min(std::abs(to_partner(from)), std::abs(to_partner(next.mode)))) {
    throw ModeLost();
  }
  if (next.found()) return resolve(std::move(next));
  if (peak) throw ModeLost();
  return next;
}

void Path::accept(Stationary point) {
  previous_ = std::move(point_.mode);
  point_ = std::move(point);
  if (point_.found() && fits_weights(point_)) {
    model::Resolution resolution = point_.mode.resolution();
    resolution.weight = point_.mode.pencil->balanced_weight(point_.mode.right, point_.mode.left);
    if (resolution.weight->distance(*point_.mode.resolution().weight) > 0.1)
      point_.mode = regrid(point_.mode, resolution);
  }
  point_.mode.solver.release();
  const bool neutral = point_.goal.control != model::kNoParameter;
  samples_.push_front(
      {point_.parameters[parameter_], point_.k, neutral ? std::log(point_.control()) : 0});
  if (samples_.size() > 3) samples_.pop_back();
}

void Path::advance(double target, const Limits& limits) {
  const double span = std::abs(target - samples_.front().position);
  // What is left after rounding is no step to extrapolate from.
  if (span < 1e-12 * std::abs(target))
    point_.parameters[parameter_] = samples_.front().position = target;
  for (int resorts = 0;
       point_.found() && samples_.front().position != target && !(stops_ && leap_);) {
    leave_sector(target);
    const double here = samples_.front().position;
    if (spacing_ == Spacing::logarithmic) step_ = std::min(step_, 0.35 * here);
    // Equal steps, so that none is left too short to extrapolate from.
    const double left = std::abs(target - here);
    const double steps = std::max(1.0, std::ceil(left / step_ - 1e-6));
    const double position = steps == 1 ? target : here + (target - here) / steps;
    const bool last_resort = left / steps < span / 50 && step_ < span / 50;
    try {
      Stationary next = try_step(position, limits, last_resort);
      if (last_resort && !leap_ && (!next.found() || !leads_back(next, limits))) leap_ = here;
      accept(std::move(next));
      step_ = std::max(step_ == HUGE_VAL ? 0 : step_, left / steps) *
              (point_.mode.doubt < 0.08 ? 2 : 1);
      if (last_resort) {
        samples_.resize(1);
        previous_ = {};
        step_ = std::max(step_, span / 20);
        if (++resorts > 8) throw ModeLost();
      }
    } catch (const SolverError& error) {
      trace(2, fmt::format("  no step to {:.5g} ({}) from", position, error.what()), point_.mode);
      if (last_resort && !(stops_ && is_ending(point_))) throw;
      if (last_resort) leap_ = here;
      step_ = 0.5 * left / steps;
    }
  }
}

}  // namespace onset::analysis
