#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "onset/analysis/refinement.hpp"

// The threshold of a flow in a closed container: its pencils have no k, and one of their parameters
// is an integer wavenumber m. Collective; may throw SolverError.

namespace onset::analysis {

struct EnclosedSearch {
  model::Parameters parameters;  ///< The values of the control and of m have no effect.
  int wavenumber = 0;            ///< Which parameter m is.
  int least_m = 0;
  int most_m = 0;
  /// Whether higher m are added while one of the two highest is the least stable of the waves,
  /// or the growth rate still rises with m.
  bool open_ended = false;
  double most_control = 1e4;
  /// A bound on the rise of a growth rate with ln(control). Damped modes are not looked at again
  /// until they could have become neutral.
  double steepest_rise = 0.4;
};

/// The leading eigenvalues that a scan has found, from which an interrupted one resumes.
struct ScanLog {
  struct Entry {
    double control;
    int m;
    int pass;
    Complex omega;
  };
  std::vector<Entry> entries;
  std::function<void(const ScanLog&)> on_change;
};

struct EnclosedThreshold {
  std::optional<Refined> refined;  ///< None if every mode is stable up to the most control.
  int most_m = 0;                  ///< The highest that was searched.
};

/// The lowest control at which a mode grows. The control rises in steps of 20% from the outline's
/// least, on survey grids, and peaks of the growth rate between steps are looked into. Newton's
/// method then makes each unstable mode neutral, and the lowest are refined. If that moves them
/// far, the survey is repeated on finer grids.
EnclosedThreshold enclosed_threshold(const model::DispersionRelation& relation,
                                     const EnclosedSearch& search, const GridRequest& request,
                                     ScanLog& log);

}  // namespace onset::analysis
