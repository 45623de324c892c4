#pragma once

#include "onset/analysis/pinch.hpp"

// The pinches of long waves, which only diffusion damps. Their modes are alike and meet each other
// near k = 0, so no hump of the growth rate shows them, and an outline can go round them unawares.
// Collective; may throw SolverError.

namespace onset::analysis {

/// Whether the relation has long waves, and some grow faster than `level` at k = 0.
bool long_waves_matter(const Mode& any, double level);

/// Whether they do, and are so few that `long_wave_pinch` tries each. Their humps, which lie in
/// each other's way, then need no outlines.
bool census_covers(const Mode& any, double level);

/// The other humps whose peaks are between the level and 0, highest first.
std::vector<Stationary> damped_short_humps(const model::PencilPtr& pencil, double level);

struct LongWaves {
  std::optional<Stationary> pinch;
  /// Names a saddle that is higher than the pinch and the level, and could not be ruled out.
  std::string doubt;
  double doubt_growth = -HUGE_VAL;
};

/// The highest pinch above `level`, by Newton's method from a lattice all round k = 0, on the grid
/// of a peak. `ceiling` is above every temporal growth rate.
LongWaves long_wave_pinch(const Stationary& peak, double level, double ceiling);

}  // namespace onset::analysis
