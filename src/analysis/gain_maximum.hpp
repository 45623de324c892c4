#pragma once

#include "onset/analysis/gain.hpp"
#include "sectors.hpp"

// The largest gain over the sectors of a symmetric flow. Collective; may throw SolverError.

namespace onset::analysis {

/// As `best_gain`, over every sector with |m| up to `most_m`, on the sectors' present grid.
Gain best_sector_gain(Sectors& sectors, const GainRequest& request, const Gain* near,
                      int most_m = Sectors::kNoLimit);

/// The level, on a ladder, above which a sector may rival a gain of the flow whose symmetry is
/// broken.
double rival_level(const Sectors& sectors, const Gain& gain);

/// The logarithms of the sectors' gains, roughly, out to where none can reach the level.
std::map<int, double> gain_ladder(Sectors& sectors, const GainRequest& request, double level);

}  // namespace onset::analysis
