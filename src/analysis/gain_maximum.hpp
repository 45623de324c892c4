#pragma once

#include "onset/analysis/gain.hpp"
#include "sectors.hpp"

// The largest gain over the sectors of a symmetric flow. Collective; may throw SolverError.

namespace onset::analysis {

/// As `best_gain`, over every sector with |m| up to `most_m`, on the sectors' present grid.
Gain best_sector_gain(Sectors& sectors, const GainRequest& request, const Gain* near,
                      int most_m = Sectors::kNoLimit);

/// The largest |m| whose disturbances may rival a gain of the flow whose symmetry is broken.
int rival_label(Sectors& sectors, const GainRequest& request, const Gain& gain);

}  // namespace onset::analysis
