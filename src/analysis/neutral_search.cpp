#include "onset/analysis/neutral_search.hpp"

#include <algorithm>
#include <utility>

#include "attempt.hpp"
#include "onset/analysis/peaks.hpp"
#include "onset/analysis/refinement.hpp"
#include "onset/analysis/spectrum.hpp"
#include "onset/parallel/unresolved.hpp"
#include "trace.hpp"

namespace onset::analysis {
namespace {

/// The neutral point of a peak's mode, between two values of the control.
Stationary neutralise(const Stationary& peak, int control, double least, double most) {
  Limits limits;
  limits.least_control = least;
  limits.most_control = most;
  return find_stationary(peak.mode, {peak.goal.wavenumber, control}, limits);
}

/// `best` is null at the start if only an unstable state is known.
NeutralPoints descend(model::PencilPtr pencil, std::optional<Stationary> best) {
  const model::DispersionRelation& relation = pencil->relation();
  const model::Outline outline = relation.outline(pencil->parameters(), 0);
  for (int pass = 0; pass < 12; ++pass) {
    const double scanned = pencil->parameters()[outline.control];
    model::Resolution resolution = pencil->resolution();
    std::vector<Stationary> points;
    if (best) points.push_back(*best);
    const auto known = [&](const Stationary& point) {
      return std::ranges::any_of(points, [&](const Stationary& other) {
        return distance(other, point) < 0.02 && same_mode(point.mode, other.mode);
      });
    };
    if (best) trace(1, "scan of k beside", best->mode);
    bool doubtful = false;
    int unstable = 0;
    for (const Stationary& peak : find_peaks(pencil, 0.0)) {
      // The growth rate changes by about the pencil's rate as the control doubles.
      if (peak.growth() < -8 * kRivalry * peak.mode.rate()) break;
      if (known(peak)) continue;
      if (peak.growth() > 0.1 * peak.mode.rate() && ++unstable > 3) break;
      try {
        Stationary point =
            neutralise(resolve(peak), outline.control, 0.01 * outline.least_control, 1.2 * scanned);
        if (point.outcome == Outcome::control_too_small) return {{}, true};
        if (point.found()) point = resolve(std::move(point));
        resolution.grid = covering(resolution.grid, point.mode.resolution().grid);
        if (point.found() && !known(point)) points.push_back(std::move(point));
      } catch (const SolverError& error) {
        trace(1, error.what(), peak.mode);
        // A coarse grid invents modes, which a finer one does not have.
        doubtful = true;
      }
    }
    std::ranges::stable_sort(points, {}, &Stationary::control);
    if (doubtful) resolution.grid = finer_grid(resolution.grid, {}, 1, outline);
    if (points.empty() && !doubtful) return {};
    if (!points.empty()) best = points.front();
    const model::Grid grid = pencil->resolution().grid;
    const bool resolved = resolution.grid[0] <= grid[0] + outline.grid_step[0] &&
                          resolution.grid[1] <= grid[1] + outline.grid_step[1];
    if (!doubtful && resolved && std::abs(best->control() / scanned - 1) < 2 * kRivalry) {
      std::erase_if(points, [&](const Stationary& point) {
        return point.control() > best->control() * (1 + kRivalry);
      });
      return {std::move(points)};
    }
    if (resolution.sector) resolution.grid[1] = grid[1];
    pencil =
        relation.pencil(best ? best->parameters : pencil->parameters(), resolution, pencil.get());
  }
  throw SolverError("the scans of k kept finding unstable modes that could not be followed");
}

/// The modes that are neutral at k = 0 and grow at small k.
std::vector<Mode> growing_long_waves(const model::DispersionRelation& relation,
                                     const model::Parameters& parameters,
                                     model::Resolution resolution) {
  if (!relation.neutral_at_zero()) return {};
  resolution.accuracy = 1e-10;
  resolution.grid[0] += 4 * relation.outline(parameters, 0).grid_step[0];
  const model::PencilPtr pencil = relation.pencil(parameters, resolution, nullptr);
  std::vector<Mode> modes;
  for (linalg::Eigenpair& pair :
       least_stable(*pencil, 0.0, {4, -1e-4 * pencil->scales(0.0).rate})) {
    if (!relation.heeds(*pencil, 0.0, pair.value, pair.vector)) continue;
    Mode mode = complete(pencil, 0.0, pair.value, std::move(pair.vector));
    differentiate(mode);
    if (is_long_wave(mode) && mode.omega_kk.imag() > 0) modes.push_back(std::move(mode));
  }
  return modes;
}

/// Where such modes first grow, from the control `least` up.
NeutralPoints lowest_long_wave(const model::DispersionRelation& relation,
                               model::Parameters parameters, const model::Resolution& resolution,
                               double least, double most_control) {
  const int control = relation.outline(parameters, 0).control;
  for (int i = 0;; ++i) {
    parameters[control] = least * std::pow(relation.control_ratio(), i);
    if (parameters[control] >= most_control) return {};
    NeutralPoints lowest;
    for (const Mode& mode : growing_long_waves(relation, parameters, resolution)) {
      Limits limits;
      limits.least_control = least;
      Stationary point = find_stationary(mode, {Wavenumber::fixed, control}, limits);
      if (!point.found()) return {{}, true};
      if (lowest.points.empty() || point.control() < lowest.points[0].control())
        lowest.points = {std::move(point)};
    }
    if (!lowest.points.empty()) return lowest;
  }
}

/// The same for the peaks of the growth rate.
NeutralPoints lowest_peak(const model::DispersionRelation& relation, model::Parameters parameters,
                          const model::Resolution& resolution, double least, double most_control) {
  const model::Outline outline = relation.outline(parameters, 0);
  least = std::max(least, outline.least_control);
  model::Resolution current = resolution;
  model::PencilPtr pencil;
  double refined_at = least;
  for (double control = std::min(least, most_control);;
       control = std::min(relation.control_ratio() * control, most_control)) {
    parameters[outline.control] = control;
    pencil = relation.pencil(parameters, current, pencil.get());
    const std::vector<Stationary> peaks = find_peaks(pencil, std::nullopt);
    std::optional<Stationary> neutral;
    // A mode that is least damped at k = 0 only diffuses: a peak elsewhere says more.
    const auto peak = std::ranges::find_if(
        peaks, [](const Stationary& p) { return p.k != 0.0 || p.growth() > 0; });
    if (peak != peaks.end() && peak->growth() < 0) {
      try {
        const Stationary point = neutralise(resolve(*peak), outline.control, control,
                                            std::min(2 * control, most_control));
        current.grid = covering(current.grid, point.mode.resolution().grid);
        if (point.found()) neutral = resolve(point);
      } catch (const SolverError&) {
        // The next scan will show whether this mode mattered.
        neutral.reset();
      }
    }
    if (neutral || (peak != peaks.end() && peak->growth() >= 0)) {
      if (neutral) {
        pencil = relation.pencil(neutral->parameters, neutral->mode.resolution(),
                                 neutral->mode.pencil.get());
      }
      NeutralPoints result = descend(pencil, std::move(neutral));
      if (!result.points.empty() || result.always_unstable) return result;
    }
    if (control >= most_control) return {};
    // Layers thin as the control grows.
    if (relation.control_ratio() * control < 1.99 * refined_at) continue;
    refined_at *= 2;
    current.grid[0] += outline.grid_step[0];
  }
}

NeutralPoints lowest_above(const model::DispersionRelation& relation,
                           const model::Parameters& parameters, const model::Resolution& resolution,
                           double least, double most_control) {
  NeutralPoints long_wave;
  if (relation.neutral_at_zero()) {
    long_wave = lowest_long_wave(relation, parameters, resolution, least, most_control);
    if (long_wave.always_unstable) return long_wave;
  }
  if (long_wave.points.empty())
    return lowest_peak(relation, parameters, resolution, least, most_control);
  const double above = long_wave.points[0].control();
  NeutralPoints peak =
      lowest_peak(relation, parameters, resolution, least, (1 - 0.1 * kRivalry) * above);
  const bool first =
      peak.always_unstable || (!peak.points.empty() && peak.points[0].control() < above);
  return first ? peak : long_wave;
}

/// The long waves and the peaks that grow, each with its goal.
std::vector<Stationary> growing(const model::DispersionRelation& relation,
                                const model::Parameters& parameters, model::Resolution resolution) {
  resolution.grid = covering(resolution.grid, relation.scan_resolution(parameters, 1).grid);
  std::vector<Stationary> points;
  for (Mode& mode : growing_long_waves(relation, parameters, resolution)) {
    points.push_back(
        {Outcome::found, {Wavenumber::fixed}, parameters, 0.0, mode.omega, std::move(mode)});
  }
  for (const Stationary& peak : find_peaks(relation.pencil(parameters, resolution, nullptr), 0.0)) {
    if (peak.growth() <= 0) break;
    Stationary resolved = resolve(peak);
    if (resolved.growth() > 0) points.push_back(std::move(resolved));
  }
  return points;
}

}  // namespace

NeutralPoints lowest_neutral(const model::DispersionRelation& relation,
                             model::Parameters parameters, const model::Resolution& resolution,
                             double most_control) {
  const model::Outline outline = relation.outline(parameters, 0);
  const double rest = parameters[outline.control] = 0.01 * outline.least_control;
  return lowest_above(relation, parameters, resolution, rest, most_control);
}

LowestWindow lowest_window(const model::DispersionRelation& relation, model::Parameters parameters,
                           model::Resolution resolution) {
  // A flow that is unstable over this many decades of the control is taken to stay so.
  constexpr double kWidestSearch = 3e4;
  constexpr int kMostHalvings = 5;
  const model::Outline outline = relation.outline(parameters, 0);
  double& control = parameters[outline.control];
  const double rest = control = 0.01 * outline.least_control;
  LowestWindow window;
  std::vector<Stationary> below = growing(relation, parameters, resolution);
  for (double last = rest; !below.empty(); last = control) {
    if (last >= std::min(kWidestSearch * rest, outline.most_control)) return {{}, {{}, true}, last};
    control = relation.control_ratio() * last;
    std::vector<Stationary> above = growing(relation, parameters, resolution);
    // The edge is where the last of the modes has stopped growing.
    for (int halvings = 0; above.empty(); ++halvings) {
      auto edge = attempt([&] {
        Limits limits{-HUGE_VAL};
        limits.least_control = 0.99 * last;
        limits.most_control = 1.01 * control;
        Stationary point = find_stationary(
            below[0].mode,
            {.wavenumber = below[0].goal.wavenumber, .control = outline.control, .falling = true},
            limits);
        if (!point.found() || point.k.real() < 0) throw ModeLost();
        return point;
      });
      model::Parameters between = parameters;
      between[outline.control] =
          edge ? edge->control() * (1 + 0.2 * kRivalry) : std::sqrt(last * control);
      std::vector<Stationary> still = growing(relation, between, resolution);
      if (still.empty() && edge) {
        window.lower_edge = std::move(*edge);
        break;
      }
      if (halvings == kMostHalvings)
        throw Unresolved(fmt::format(
            "the flow turns stable between {:.5g} and {:.5g}, by a mode that could not be followed",
            last, control));
      (still.empty() ? control : last) = between[outline.control];
      if (!still.empty()) below = std::move(still);
    }
    below = std::move(above);
  }
  window.upper = lowest_above(relation, parameters, resolution, control, outline.most_control);
  if (window.upper.always_unstable)
    throw Unresolved(fmt::format(
        "a mode grows down to the least Reynolds number, though none was seen at {:.4g}", control));
  return window;
}

NeutralPoints lowest_neutral(const Stationary& known, model::Grid grid) {
  const model::Resolution& own = known.mode.resolution();
  return descend(
      known.mode.relation().pencil(known.parameters, {covering(own.grid, grid), {}, own.accuracy},
                                   known.mode.pencil.get()),
      known);
}

}  // namespace onset::analysis
