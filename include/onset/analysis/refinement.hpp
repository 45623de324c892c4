#pragma once

#include <algorithm>
#include <string>

#include "onset/analysis/journal.hpp"

// Choosing grids, and the error of a result. Searches run on a survey grid that holds a mode to
// about 1e-3; only what they find is refined. Collective; may throw SolverError.

namespace onset::analysis {

/// The accuracy of the iterations on a survey grid.
inline constexpr double kSurveyAccuracy = 1e-4;

struct GridRequest {
  double tolerance = 1e-5;
  /// Sizes that the user chose. The others are chosen to meet the tolerance.
  std::array<std::optional<int>, 2> fixed{};

  [[nodiscard]] bool is_fixed() const { return fixed[0] && fixed[1]; }
  [[nodiscard]] bool fixes_any() const { return fixed[0] || fixed[1]; }
  [[nodiscard]] model::Grid constrain(model::Grid grid) const {
    return {fixed[0].value_or(grid[0]), fixed[1].value_or(grid[1])};
  }
  /// What the iterations may leave.
  [[nodiscard]] double accuracy() const { return std::clamp(0.02 * tolerance, 1e-13, 1e-5); }
};

/// The error of a result that a finer grid has changed by `change`, from the sums of both grids'
/// `truncation`.
double error_after(double change, double last_tail, double tail);

/// A grid at least one step finer in each direction, on which series that converge geometrically
/// would bring the given tails down to the target. It is never beyond the largest grid.
model::Grid finer_grid(model::Grid grid, std::array<double, 2> tails, double target,
                       const model::Outline& outline);

/// The smallest grid that holds both.
inline model::Grid covering(model::Grid a, model::Grid b) {
  return {std::max(a[0], b[0]), std::max(a[1], b[1])};
}

/// The point on a grid, its own or finer, that is good enough for a survey.
Stationary resolve(Stationary point);

/// The same, but on a coarser grid than its own if that is good enough.
Stationary economise(Stationary point);

/// The same point on the plain basis, unless it needs its weight. The outline of a hump comes near
/// k = 0, where a weighted basis is singular.
Stationary for_outlines(Stationary point);

struct Refined {
  Stationary point;
  /// Relative, and the largest of those of the control, k and omega. It comes from the change
  /// between two grids and the tails of the series; on a fixed grid, from the converged values.
  double error = HUGE_VAL;
  /// Why the refinement ended early, if it did.
  std::string trouble;
};

/// Refines the grid until the point stops changing. The grids depend on the point alone.
Refined refine(const Stationary& survey, const GridRequest& request, Journal& journal);

}  // namespace onset::analysis
