#pragma once

#include "onset/analysis/convective.hpp"
#include "scan.hpp"

// The lowest range of the control in which no mode grows at any real k.

namespace onset::analysis {

struct WindowRequest {
  model::Plan plan;
  /// The range of k of every scan, if it is not the relation's.
  std::optional<std::array<double, 2>> range = {};
  /// Neutral points that are known, the lowest first, of modes outside that range.
  std::vector<Stationary> known = {};
  /// If set, the scans go by families, and want those this many rates below neutral too.
  std::optional<double> family_margin = {};
};

struct WindowSurvey {
  TemporalAnalysis::Survey survey;
  /// Of the last scan, which is at about the threshold.
  Landscape landscape;
};

/// The flow is scanned at the threshold, at values of the control below it that are the relation's
/// `control_ratio` apart, and at rest if it may be unstable there. Collective.
WindowSurvey find_window(Scanner& scanner, const model::Parameters& parameters,
                         const WindowRequest& request);

/// The neutral point of a peak's mode between two values of the control, on a grid that holds it.
/// Its outcome says if there is none. Throws SolverError.
Stationary neutralise(const Mode& mode, double least, double most, Goal goal = {});

}  // namespace onset::analysis
