#pragma once

#include "all_modes.hpp"
#include "fourier_contour.hpp"

namespace onset::analysis {

/// The absolute threshold and growth rate of all modes, at the point itself, for a relation that
/// has weights. Collective; may throw SolverError.
class AllPinches {
 public:
  using Survey = TemporalAnalysis::Survey;

  explicit AllPinches(AllModes& all_modes) : all_modes_(all_modes) {}

  Survey threshold(const model::Parameters& parameters);

 private:
  Survey direct_threshold(const model::Parameters& parameters, const Survey& convective);
  Survey slender_threshold(const model::Parameters& parameters, const Survey& convective);

  AllModes& all_modes_;
};

/// Lowers one contour for all modes until a pinch holds it. Where none does, the survey has no
/// point, and its bound is the lowest level that the contour reached.
TemporalAnalysis::Survey highest_pinch(const model::DispersionRelation& relation,
                                       const model::Parameters& parameters);

}  // namespace onset::analysis
