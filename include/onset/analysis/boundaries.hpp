#pragma once

#include "onset/analysis/convective.hpp"

namespace onset::analysis {

/// Where two modes set in together.
struct Boundary {
  double position;  ///< In the parameter.
  double control;
  double k_before, k_after;
};

/// Every change of the first mode to set in, between two values of one parameter, in order. The two
/// thresholds agree there to the tolerance. Collective; throws SolverError.
std::vector<Boundary> find_boundaries(TemporalAnalysis& temporal, const model::Parameters& before,
                                      const model::Parameters& after, int parameter,
                                      const GridRequest& grid);

}  // namespace onset::analysis
