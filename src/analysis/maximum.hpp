#pragma once

#include <functional>
#include <map>
#include <optional>

// Ruling out a higher maximum between the samples of a function of one variable. Not collective.

namespace onset::analysis {

/// The values of a function, by place.
using Heights = std::map<double, double>;

/// Whether there is anything to sample between two places.
using Divisible = std::function<bool(double, double)>;

/// Where the function may still rise highest above the level; nothing if it can nowhere.
///
/// A gain or a growth rate is the largest of several smooth functions. Its corners all point
/// down, so between two samples it stays under their chord plus a parabola of its largest downward
/// curvature. That is taken from the samples at either end and from those round the highest one,
/// with a margin.
std::optional<double> next_to_sample(const Heights& heights, double level,
                                     const Divisible& divisible = {});

}  // namespace onset::analysis
