#pragma once

#include <deque>

#include "similarity.hpp"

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
  /// Every peak above a level, highest first, if they are few enough for one scan.
  std::optional<std::vector<Stationary>> peaks(const model::Parameters& parameters, double level);

  /// Of the latest threshold of a slender flow, the best first.
  [[nodiscard]] const std::vector<Family>& families() const { return families_; }
  [[nodiscard]] const model::DispersionRelation& relation() const { return scanner_.relation(); }

 private:
  /// A threshold and its k, over those of the relation's plan.
  struct Memory {
    model::Parameters parameters;
    double control;
    double wavenumber;
  };

  [[nodiscard]] model::Plan plan_for(const model::Parameters& parameters) const;
  Survey slender_threshold(const model::Parameters& parameters);

  Scanner scanner_;
  std::vector<Family> families_;
  std::deque<Memory> memories_;  ///< The latest first.
};

}  // namespace onset::analysis
