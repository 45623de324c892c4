#pragma once

#include "onset/analysis/path.hpp"
#include "onset/analysis/pinch.hpp"

// The ruling pinch of one hump, and where it is neutral. Collective; may throw SolverError.

namespace onset::analysis {

/// The ruling pinch of one hump, on a survey grid.
struct Ruling {
  Stationary peak;
  /// The ruling one, then those too close to rank. Empty if none was found.
  std::vector<Stationary> pinches;
  bool verified = false;
  Contour contour;
  double ceiling = 0;     ///< Above the growth rate of every mode at real k.
  bool presumed = false;  ///< One of the pinches has not been classified yet.
  /// If it is not verified: the candidate that could not be ruled out, where one is known.
  std::string doubt = {};

  /// Takes back the verification for that reason, unless there is none.
  void cast_doubt(const std::string& reason);
  /// Empty if it is verified.
  [[nodiscard]] std::string why_unverified() const;

  [[nodiscard]] bool is_threshold() const {
    return !pinches.empty() && pinches[0].goal.control != model::kNoParameter;
  }
};

/// A growth rate above that of every mode at real k, from a scan of all k. A large pencil takes the
/// peak of the least stable mode at this peak's k for the highest.
double growth_ceiling(const Stationary& peak);
/// The same, if no peak is higher than this one.
double ceiling_over(const Stationary& highest);

/// Finds and verifies the ruling pinch of a hump, on a grid that holds both. `hint` is a saddle
/// near the likely one, at nearby parameters; it saves work and does not change the answer. The
/// first pinch found above `enough` is returned at once, unverified. With `trusting`, the
/// hint is left unclassified.
Ruling find_ruling(Stationary peak, double velocity, double ceiling, const Stationary* hint,
                   double enough = HUGE_VAL, bool trusting = false);

/// Classifies the pinches of a ruling that presumes one; false if one is no pinch.
bool confirm(Ruling& ruling);

/// The same peak at other parameters.
Stationary move_peak(const Stationary& peak, const model::Parameters& parameters);

/// The peak of the hump that a saddle belongs to. If that cannot be reached from the saddle, it is
/// `nearby`, moved to the saddle's parameters. The saddle is left on the pencil of the contours,
/// with its foot.
Stationary hump_of(Stationary& saddle, const Stationary& nearby);

/// How a point is best continued in a parameter.
Path::Spacing spacing_for(const Stationary& point, int parameter);

/// A threshold of the hump, from a neutral saddle that may or may not be its ruling pinch. Like the
/// functions below, it returns no pinch if there is no threshold up to the control `most`, and
/// throws Unresolved if it cannot tell. With `trusting`, the saddle may be left presumed.
Ruling threshold_near(const Stationary& peak, const Stationary& neutral, double most,
                      bool trusting);

/// From a hump whose ruling pinch grows, down to where it is neutral.
Ruling lower_to_threshold(Ruling ruling);

/// The first threshold above the convective one, from a peak at any value of the control. With a
/// `known` threshold of the same hump, the search ends there.
Ruling first_threshold(const Stationary& peak, double most, const Ruling* known);

/// The next value of the control at which the hump turns absolutely unstable, or turns back.
Ruling next_threshold(const Ruling& last, double most);

}  // namespace onset::analysis
