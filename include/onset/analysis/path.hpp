#pragma once

#include <deque>

#include "onset/analysis/stationary.hpp"

namespace onset::analysis {

/// A stationary point on its way along one parameter, with what predicts its next step. The grid
/// grows as the mode needs. Collective.
class Path {
 public:
  /// The coordinate in which the point's numbers change most evenly.
  enum class Spacing : char {
    linear,
    even,        ///< The square of the parameter, which breaks a symmetry.
    logarithmic  ///< Its logarithm.
  };

  Path(Stationary start, int parameter, Spacing spacing);

  [[nodiscard]] const Stationary& point() const { return point_; }

  /// Where the point first ended, as a peak does in a fold, and the path went on from another.
  [[nodiscard]] std::optional<double> leap() const { return leap_; }
  /// Makes `advance` return just after such a leap, until that is forgotten.
  void stop_at_leaps() { stops_ = true; }
  /// Makes a path that leaves a symmetric flow take a weight, even if the flow is not slender.
  void prefer_weights() { prefers_weights_ = true; }
  void forget_leap() { leap_.reset(); }

  /// Goes to the given value of the parameter, in steps short enough to keep the mode's identity.
  /// It stops early, with the point's outcome, at a limit. Throws SolverError.
  void advance(double target, const Limits& limits);

 private:
  struct Sample {
    double position;
    Complex k;
    double log_control;
  };

  [[nodiscard]] double coordinate(double position) const;
  [[nodiscard]] Sample extrapolate(double position) const;
  [[nodiscard]] Mode predicted(const model::Parameters& parameters, Complex k) const;
  [[nodiscard]] Mode at_any_cost(const model::Parameters& parameters, Complex k) const;
  [[nodiscard]] bool leads_back(const Stationary& next, const Limits& limits) const;
  void leave_sector(double position);
  Stationary try_step(double position, Limits limits, bool last_resort) const;
  void accept(Stationary point);

  Stationary point_;
  int parameter_;
  Spacing spacing_;
  std::deque<Sample> samples_;  ///< The latest first.
  Mode previous_;               ///< The point before; its pencil is null if there is none.
  double step_ = HUGE_VAL;
  std::optional<double> leap_;
  bool stops_ = false;
  bool prefers_weights_ = false;
};

}  // namespace onset::analysis
