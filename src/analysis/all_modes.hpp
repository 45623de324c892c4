#pragma once

#include <deque>

#include "onset/analysis/convective.hpp"
#include "scan.hpp"

namespace onset::analysis {

/// The threshold and the largest growth rate of all modes, by scans of k at the point itself, for a
/// relation that has weights. Collective; may throw SolverError.
///
/// It remembers the last thresholds, to choose the control and the k that it scans first.
class AllModes {
 public:
  using Survey = TemporalAnalysis::Survey;

  explicit AllModes(const model::DispersionRelation& relation) : scanner_(relation) {}

  /// A point has its label only if that came with it.
  Survey threshold(const model::Parameters& parameters);
  Survey growth(const model::Parameters& parameters);

 private:
  /// A threshold and its k, over those of the relation's plan.
  struct Memory {
    model::Parameters parameters;
    double control;
    double wavenumber;
  };

  [[nodiscard]] const model::DispersionRelation& relation() const { return scanner_.relation(); }
  [[nodiscard]] model::Plan plan_for(const model::Parameters& parameters) const;
  Survey slender_threshold(const model::Parameters& parameters);

  Scanner scanner_;
  std::deque<Memory> memories_;  ///< The latest first.
};

}  // namespace onset::analysis
