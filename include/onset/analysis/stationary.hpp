#pragma once

#include <cmath>

#include "onset/analysis/mode.hpp"

// Newton's method for the points that the analyses report: a peak of the growth rate over real k,
// or a saddle of omega(k), at fixed parameters or where it is neutral; or a spatial mode.
// Collective.

namespace onset::analysis {

enum class Wavenumber : char {
  fixed,
  real,     ///< Im omega_k = 0, at a maximum of omega_i.
  complex,  ///< omega_k = velocity.
  spatial   ///< omega = frequency.
};

struct Goal {
  Wavenumber wavenumber = Wavenumber::real;
  /// If set, this parameter is adjusted until the growth rate is zero.
  int control = model::kNoParameter;
  /// The speed of the observer, who sees the frequency omega - velocity k.
  double velocity = 0;
  double frequency = 0;
  /// Whether the growth rate of a peak is to fall through zero as the control rises.
  bool falling = false;
};

/// Where Newton's method may go.
struct Limits {
  double least_k = 0;  ///< Of the real part.
  double most_k = HUGE_VAL;
  double radius = HUGE_VAL;  ///< Of k about its start.
  double least_control = 0;
  double most_control = HUGE_VAL;
  int most_steps = 40;
};

enum class Outcome : char { found, k_too_small, k_too_large, control_too_small, control_too_large };

struct Foot;

/// The numbers include Newton's last, small step, which `mode` has not taken.
struct Stationary {
  Outcome outcome = Outcome::found;
  Goal goal;
  model::Parameters parameters;
  Complex k;
  Complex omega;
  Mode mode;
  /// The derivative of the growth rate in the logarithm of the control, if the goal has one.
  double growth_slope = 0;
  /// Of a saddle, once it has been found.
  std::shared_ptr<const Foot> foot = {};

  [[nodiscard]] bool found() const { return outcome == Outcome::found; }
  [[nodiscard]] double growth() const { return omega.imag() - goal.velocity * k.imag(); }
  [[nodiscard]] double control() const { return parameters[goal.control]; }
};

/// Whether the mode is one that is always neutral at k = 0, and is there. Its long waves grow if
/// Im omega_kk > 0, and that is what a goal with a control and a fixed wavenumber makes zero.
bool is_long_wave(const Mode& mode);

/// Follows a differentiated mode to the goal, or to a limit. Throws SolverError.
Stationary find_stationary(Mode mode, const Goal& goal, const Limits& limits = {});

/// The same point at another resolution. Throws SolverError if it is not found near by.
Stationary regrid(const Stationary& point, const model::Resolution& resolution);

/// The derivative of a mode's growth rate in the logarithm of the control.
double growth_slope(const Mode& mode);

/// The mode exactly at the point's parameters and k.
Mode mode_at(const Stationary& point);

/// The largest relative difference in the control, k and omega.
double distance(const Stationary& a, const Stationary& b);

}  // namespace onset::analysis
