#pragma once

#include "onset/analysis/stationary.hpp"

// The lowest value of the control at which any mode of a pencil is neutral at any real k.
// Collective; may throw SolverError.

namespace onset::analysis {

struct NeutralPoints {
  /// The lowest first, then those so close to it that a survey grid cannot rank them.
  std::vector<Stationary> points;
  /// With no point: whether the flow is unstable however small the control.
  bool always_unstable = false;
};

/// Searches upwards from the relation's least control, as far as `most_control`.
NeutralPoints lowest_neutral(const model::DispersionRelation& relation,
                             model::Parameters parameters, const model::Resolution& resolution,
                             double most_control);

struct LowestWindow {
  /// Absent if the flow is stable however small the control.
  std::optional<Stationary> lower_edge;
  NeutralPoints upper;
  double reached = 0;  ///< If it is always unstable: the highest control that was scanned.
};

/// The lowest range of the control in which nothing grows.
LowestWindow lowest_window(const model::DispersionRelation& relation, model::Parameters parameters,
                           model::Resolution resolution);

/// Checks by a scan of k that nothing is unstable at a known neutral point, and goes down to the
/// threshold of whatever is. The scan is on at least the given grid, in no sector.
NeutralPoints lowest_neutral(const Stationary& known, model::Grid grid);

/// How far apart two thresholds must be for a survey grid to rank them.
inline constexpr double kRivalry = 0.005;

}  // namespace onset::analysis
