#pragma once

#include <string>

#include "onset/analysis/branch.hpp"

// Briggs's criterion for one hump of the temporal growth rate. Collective; may throw SolverError.
//
// To lower the contour of the Fourier integral below a level, it must go round the hump's hill in
// the complex k-plane. The hill's outline at that level is a spatial branch. If it comes back to
// the real axis on both sides, no pinch of that hump is above the level. So a saddle is the ruling
// pinch if its two branches part for opposite half-planes, and the outline just above it closes.

namespace onset::analysis {

/// The accuracy of the iterations along contours: they pass saddles that are very close in height.
inline constexpr double kContourAccuracy = 1e-5;

struct Saddle {
  Stationary point;
  /// Empty until it is classified.
  std::optional<std::array<Ascent, 2>> branches = {};
  /// Taken for a pinch until an outline closes above it, since to classify it costs as much.
  bool presumed = false;
  /// It belongs to another hump, whose hill touches this one.
  bool foreign = false;

  [[nodiscard]] bool is_pinch() const {
    return branches && (*branches)[0].side * (*branches)[1].side < 0;
  }
  /// "k+/k-", "k-/k-" or "k+/k+"; "unknown" if a branch was lost.
  [[nodiscard]] std::string kind() const;
};

/// For a message: that a saddle could not be ruled out as the highest pinch.
std::string not_ruled_out(Complex k, Complex omega);

/// Follows its two branches above `ceiling`, unless that has been done.
void classify(Saddle& saddle, double ceiling);

/// The outline of a hill at one level.
struct Contour {
  /// Whether it has both ends on the real axis, or one on the imaginary axis, beyond which the
  /// mirror image of the mode takes over, or on the hill of another hump.
  bool closed = false;
  std::vector<Complex> path;  ///< From one end to the other, if closed.
};

/// The saddles round one hump, at fixed parameters and on one grid.
class Hill {
 public:
  /// `ceiling` is above the temporal growth rate of every mode.
  Hill(const Stationary& peak, double velocity, double ceiling);

  /// From now on a saddle in the half-plane of the outline is presumed to be a pinch.
  void set_presuming(bool presuming) { presuming_ = presuming; }

  /// Makes outlines start from the branch of a presumed pinch that crosses the real axis, if they
  /// can. Where two modes meet at a branch point, a descent from the peak may end on another sheet.
  /// `known` lends its foot, if it is that saddle at these parameters.
  void anchor(const Stationary& known);

  /// Traces the outline at a level, and adds the saddles that it passes within `depth` below.
  Contour outline(double level, double depth);

  /// Adds the saddle that Newton's method finds from a mode on the hill's pencil, if it is new.
  void add_saddle_near(const Mode& mode, double radius);

  struct Catch {
    /// The highest pinch, then those too close in height for this grid to rank.
    std::vector<Saddle> pinches;
    Contour contour;  ///< Just above it; closed if the pinch is verified.
  };
  /// Lowers the outline until it is caught. There may be no pinch, and then no verification.
  /// The first pinch found above `enough` is returned at once, unverified. With `trusting`, a
  /// presumed pinch stays unclassified.
  Catch highest_pinch(double enough, bool trusting);

  /// Highest first.
  [[nodiscard]] const std::vector<Saddle>& saddles() const { return saddles_; }
  [[nodiscard]] const Mode& top() const { return top_; }
  /// The highest saddle above a level that is a pinch; it classifies as few as it can.
  const Saddle* pinch_above(double level);

 private:
  /// Follows the level one way from a point on it; returns whether it came to an end.
  bool walk(Branch branch, double level, double depth, std::vector<Complex>& path);
  [[nodiscard]] bool is_older_than_the_hump(const Stationary& saddle) const;
  /// Whether a trace has kept to its own kind as far as a saddle of another hump. It is cut there.
  bool ends_at(const Stationary& foreign, const std::vector<Mode>& points, double direction,
               std::vector<Complex>& path) const;
  /// Bisects a trace between a point of the hump's own kind and one that is not.
  void find_crossing(const std::vector<Mode>& points);
  void add_partner(const Stationary& saddle);

  Mode top_;
  std::shared_ptr<const Foot> anchor_;
  double start_k_ = 0;  ///< Where the present outline left the real axis.
  double velocity_;
  double ceiling_;
  int side_;  ///< The half-plane in which the hump's branch ends: +1 if it runs downstream.
  bool presuming_ = false;
  std::vector<Saddle> saddles_;
};

}  // namespace onset::analysis
