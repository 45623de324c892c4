#include "onset/analysis/ruling.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "onset/analysis/peaks.hpp"
#include "onset/analysis/spectrum.hpp"

namespace onset::analysis {

using model::Parameters;

void Ruling::cast_doubt(const std::string& reason) {
  if (reason.empty()) return;
  verified = false;
  doubt = reason;
}

std::string Ruling::why_unverified() const {
  if (verified) return {};
  return doubt.empty() ? "no contour could be traced that rules out a higher pinch" : doubt;
}

Path::Spacing spacing_for(const Stationary& point, int parameter) {
  const model::DispersionRelation& relation = point.mode.relation();
  if (parameter == relation.outline(point.parameters, 0).control) return Path::Spacing::logarithmic;
  const auto symmetry = relation.symmetry();
  return symmetry && symmetry->parameter == parameter ? Path::Spacing::even : Path::Spacing::linear;
}

double ceiling_over(const Stationary& highest) {
  return highest.growth() + 0.2 * std::abs(highest.growth()) + 0.3 * highest.mode.rate();
}

Stationary move_peak(const Stationary& peak, const Parameters& parameters) {
  Stationary moved = peak;
  moved.goal.control = model::kNoParameter;
  const Limits limits{0.02 * peak.mode.relation().outline(parameters, 0).least_wavenumber};
  for (int p = 0; p < std::ssize(parameters); ++p) {
    if (moved.parameters[p] == parameters[p]) continue;
    Path path(moved, p, spacing_for(moved, p));
    path.advance(parameters[p], limits);
    moved = path.point();
  }
  return moved;
}

double growth_ceiling(const Stationary& peak) {
  // Up to this order a scan costs less than the contours that its ceiling is for.
  constexpr int kScannedOrder = 300;
  const Mode& mode = peak.mode;
  const auto over_all = [&] {
    const std::vector<Stationary> peaks = find_peaks(mode.pencil, ceiling_over(peak));
    return std::max(ceiling_over(peak), peaks.empty() ? -HUGE_VAL : ceiling_over(peaks[0]));
  };
  if (mode.resolution().sector) return ceiling_over(peak);
  if (mode.pencil->space().size() <= kScannedOrder && !mode.relation().symmetry())
    return over_all();
  const auto pairs =
      least_stable(*mode.pencil, mode.k, {1, mode.omega.imag() + 0.02 * mode.rate(), true});
  if (pairs.empty()) return ceiling_over(peak);
  try {
    Mode leader = complete(mode.pencil, mode.k, pairs[0].value, pairs[0].vector);
    differentiate(leader);
    return std::max(ceiling_over(peak), ceiling_over(climb_to_peak(std::move(leader))));
  } catch (const SolverError&) {
    return over_all();
  }
}

Ruling find_ruling(Stationary peak, double velocity, double ceiling, const Stationary* hint,
                   double enough, bool trusting) {
  peak = for_outlines(std::move(peak));
  std::optional<Stationary> start;
  if (hint != nullptr) start = *hint;
  Ruling survey;
  for (int pass = 0; pass < 5; ++pass) {
    model::Resolution resolution = peak.mode.resolution();
    if (start) {
      for (const int d : {0, 1})
        resolution.grid[d] = std::max(resolution.grid[d], start->mode.resolution().grid[d]);
    }
    resolution.accuracy = std::min(resolution.accuracy, kContourAccuracy);
    if (resolution.grid != peak.mode.resolution().grid ||
        resolution.accuracy != peak.mode.resolution().accuracy)
      peak = regrid(peak, resolution);
    Hill hill(peak, velocity, ceiling);
    try {
      if (start) {
        hill.set_presuming(true);
        Mode there = start->mode;
        if (there.pencil != hill.top().pencil) {
          if (there.parameters() != peak.parameters)
            there = follow(there, peak.parameters, start->k);
          there = step(there, hill.top().pencil, there.k);
        }
        hill.add_saddle_near(there, 0.5 * wavenumber_scale(there));
        hill.anchor(*start);
      }
    } catch (const ModeLost&) {
      // The hint only saves work.
      start.reset();
    }
    hill.set_presuming(false);
    Hill::Catch ruling = hill.highest_pinch(enough, trusting);
    survey = {peak, {}, ruling.contour.closed, std::move(ruling.contour), ceiling};
    survey.presumed = std::ranges::any_of(ruling.pinches, &Saddle::presumed);
    for (Saddle& pinch : ruling.pinches) survey.pinches.push_back(std::move(pinch.point));
    if (!survey.pinches.empty() && survey.pinches[0].growth() > enough) return survey;

    // The ranking holds only if the grid holds the pinch; a failure may be the grid's too.
    if (!survey.pinches.empty()) {
      try {
        start = resolve(survey.pinches[0]);
        const model::Grid needed = start->mode.resolution().grid;
        if (needed[0] > resolution.grid[0] + 1 || needed[1] > resolution.grid[1] + 1) continue;
      } catch (const SolverError& error) {
        survey.cast_doubt(fmt::format("on a finer grid, {}", error.what()));
        start.reset();
      }
    }
    if (survey.verified || pass > 0) return survey;
    const model::Grid finer =
        finer_grid(resolution.grid, {}, 1, peak.mode.relation().outline(peak.parameters, 0));
    if (finer == resolution.grid) return survey;
    resolution.grid = {finer[0], resolution.sector ? resolution.grid[1] : finer[1]};
    peak = regrid(peak, resolution);
  }
  survey.verified = false;
  return survey;
}

bool confirm(Ruling& ruling) {
  if (!std::exchange(ruling.presumed, false)) return true;
  return std::ranges::all_of(ruling.pinches, [&](const Stationary& point) {
    Saddle saddle{point};
    classify(saddle, ruling.ceiling);
    return saddle.is_pinch();
  });
}

Stationary hump_of(Stationary& saddle, const Stationary& nearby) {
  try {
    Mode& mode = saddle.mode;
    model::Resolution resolution = mode.resolution();
    resolution.accuracy = std::min(resolution.accuracy, kContourAccuracy);
    mode = step(mode, mode.relation().pencil(saddle.parameters, resolution, mode.pencil.get()),
                saddle.k);
    saddle.foot = find_foot(saddle);
    Stationary peak = climb_to_peak(saddle.foot->crossing);
    if (peak.k.real() > 0) return resolve(std::move(peak));
  } catch (const SolverError&) {
    // Either is only where an outline starts, which must then close.
    return move_peak(nearby, saddle.parameters);
  }
  return move_peak(nearby, saddle.parameters);
}

}  // namespace onset::analysis
