#pragma once

#include "onset/analysis/convective.hpp"

namespace onset::analysis {

struct SpatialMode {
  Refined refined;
  /// +1 if its branch ends above the real axis as omega_i rises, so that it lies downstream of a
  /// source; -1 upstream; 0 if the branch was lost.
  int side = 0;
};

struct SpatialSpectrum {
  /// Most amplified first, each in its own direction.
  std::vector<SpatialMode> modes;
  /// The growth rate of a pinch above the real axis, if there is one: no source then sets the flow.
  std::optional<double> absolute_growth;
  /// Set if some candidate for a less damped wave, or for such a pinch, could not be ruled out.
  std::string doubt = {};
};

/// The `count` least damped roots k of a real frequency: those nearest to the real axis over the
/// relation's range of k, and every amplified one. Collective; may throw SolverError.
SpatialSpectrum spatial_spectrum(TemporalAnalysis& temporal, const model::Parameters& parameters,
                                 double frequency, int count, const GridRequest& grid,
                                 Journal& journal);

}  // namespace onset::analysis
