#pragma once

#include "onset/analysis/refinement.hpp"
#include "onset/analysis/ruling.hpp"

namespace onset::analysis {

/// The wave that an impulse leaves, long after, on the ray z / t = velocity of the point's goal.
struct Ray {
  enum class Kind : char { regular, peak, trailing_front, leading_front };
  Kind kind = Kind::regular;
  Refined refined;
  bool verified = false;   ///< As the ruling pinch of an observer on the ray.
  std::string doubt = {};  ///< Why it is not verified, or why no front follows it.
};

/// The wave packet of one hump, slowest ray first, to just beyond its two fronts. The rays are
/// spaced so that a Gaussian packet would have `count` on each side of its peak. A stable hump has
/// no fronts. Collective; may throw SolverError.
std::vector<Ray> impulse_response(const Stationary& peak, int count, const GridRequest& grid);

}  // namespace onset::analysis
