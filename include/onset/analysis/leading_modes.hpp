#pragma once

#include "onset/analysis/mode.hpp"

// The least stable modes of one pencil at one k, quickly, with the assurance that none is higher.

namespace onset::analysis {

/// Heights that are not growth rates are in units of the pencil's rate.
struct LeadingRequest {
  /// Of a mode below this growth rate it is enough to know that it is below.
  double floor = -HUGE_VAL;
  /// About the highest growth rate.
  double expected = 0;
  /// Every mode this far below the highest is wanted too, if it is above the floor.
  double lead = 0.1;
  /// Those this much lower still are returned if they converge on the way.
  double depth = 0.45;
  /// The most modes that are returned.
  int count = 10;
  /// Of the first factors that are tried.
  int effort = 0;
  int most_shifts = 24;
};

struct LeadingModes {
  /// Least stable first, with both vectors and omega_k, to about a thousandth of the rate. One that
  /// is too ill-conditioned for that has a `doubt` of 1.
  std::vector<Mode> modes;
  /// Every eigenvalue above this growth rate is among them. Infinite if that could not be shown.
  double bound = HUGE_VAL;
  int effort = 0;  ///< That was needed.
};

/// Arnoldi's method runs on the inverse at a shift above the spectrum, until an eigenvalue above
/// the bound could have stayed hidden only from a very unlikely start. A range of frequencies that
/// is too wide for one shift is split. Collective; may throw SolverError.
LeadingModes leading_modes(const model::PencilPtr& pencil, Complex k,
                           const LeadingRequest& request);

/// Up to `count` modes near omega, likewise, but with no bound.
LeadingModes modes_near(const model::PencilPtr& pencil, Complex k, Complex omega, int count,
                        int effort = 0);

}  // namespace onset::analysis
