#pragma once

#include "onset/analysis/evolution.hpp"
#include "onset/analysis/refinement.hpp"

// The largest amplification of any disturbance of one real wavenumber, in the norm of the energy.
// Collective; may throw SolverError.

namespace onset::analysis {

/// With `omega`, the gain of amplitude under harmonic forcing. Otherwise the gain of energy over a
/// time. A `k` or `time` that is left out is chosen for the largest gain, which a flow has only if
/// it is stable.
struct GainRequest {
  std::optional<double> k;
  std::optional<double> time;
  std::optional<double> omega;
  Weights weights = {};
};

struct Gain {
  model::PencilPtr pencil;
  double k = 0;
  double time = 0;
  double value = 0;
  /// The optimal initial state or forcing, of unit norm, and what it leads to. The forced system
  /// is  dq/dt = -i B^-1 A q + input exp(-i omega t).
  linalg::Vector input, output;
  /// Of the value, and relative: its change from the grid before, or the tails of the series if
  /// they are larger. On a fixed grid, the distance from the converged value.
  double error = HUGE_VAL;
  /// Why the refinement ended early, if it did.
  std::string trouble = {};
  /// Where no time has a gain above 1: the fastest growth of the norm at the start.
  double initial_growth = 0;
};

/// On one grid, with no error. A start near the optimal input saves work; it may be empty.
Gain transient_gain(const model::PencilPtr& pencil, double k, double time,
                    const Weights& weights = {}, linalg::Vector start = {});
Gain resolvent_gain(const model::PencilPtr& pencil, double k, double omega,
                    const Weights& weights = {}, linalg::Vector start = {});

/// The request on one grid. With `near`, the maxima are sought from there; otherwise they are the
/// highest of all.
Gain best_gain(const model::PencilPtr& pencil, const GainRequest& request, const Gain* near);

/// The highest over every label m too, on a grid that meets the tolerance, or on the largest or the
/// fixed one. In a symmetric flow the gain's pencil is that of one sector.
Gain resolved_gain(const model::DispersionRelation& relation, const model::Parameters& parameters,
                   const GainRequest& request, const GridRequest& grid);

}  // namespace onset::analysis
