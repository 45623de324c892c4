#include "onset/analysis/k_plane.hpp"

#include <algorithm>
#include <utility>

#include "onset/analysis/refinement.hpp"
#include "onset/analysis/spectrum.hpp"
#include "trace.hpp"

namespace onset::analysis {
namespace {

/// Takes a mode to `k`; false if it is lost on the way.
bool move_to(Mode& mode, Complex k) {
  try {
    mode = follow(mode, mode.parameters(), k);
    return true;
  } catch (const SolverError&) {
    return false;
  }
}

}  // namespace

Complex Window::node(int column, int row) const {
  const Complex size = highest - lowest;
  return lowest + Complex(size.real() * column / (columns - 1), size.imag() * row / (rows - 1));
}

SaddleMap map_saddles(const Ruling& ruling, const Window& window) {
  Hill hill(ruling.peak, 0, ruling.ceiling);
  for (const Stationary& pinch : ruling.pinches)
    hill.add_saddle_near(pinch.mode, 0.1 * wavenumber_scale(pinch.mode));
  const double cell = std::abs(window.node(1, 1) - window.lowest);
  SaddleMap map{
      std::vector<Complex>(static_cast<std::size_t>(window.rows) * window.columns, {NAN, NAN}), {}};

  const auto fill_column = [&](const Mode& on_axis, int column) {
    for (const int up : {1, -1}) {
      Mode mode = on_axis;
      for (int row = up > 0 ? 0 : window.rows - 1; row >= 0 && row < window.rows; row += up) {
        const Complex k = window.node(column, row);
        if ((k.imag() > 0) != (up > 0)) continue;
        if (!move_to(mode, k)) break;
        map.omega[static_cast<std::size_t>(row) * window.columns + column] = mode.omega;
        if (std::abs(mode.omega_k / mode.omega_kk) < 0.8 * cell)
          hill.add_saddle_near(mode, 2 * cell);
      }
    }
  };
  for (const int right : {1, -1}) {
    Mode mode = hill.top();
    for (int column = right > 0 ? 0 : window.columns - 1; column >= 0 && column < window.columns;
         column += right) {
      const double k = window.node(column, 0).real();
      if ((k > hill.top().k.real()) == (right > 0) && move_to(mode, k)) fill_column(mode, column);
    }
  }

  for (Saddle saddle : hill.saddles()) {
    const Complex low = saddle.point.k - window.lowest;
    const Complex high = window.highest - saddle.point.k;
    // Symmetry puts saddles on the edge k_r = 0.
    if (std::min({low.real(), low.imag(), high.real(), high.imag()}) < -1e-3 * cell) continue;
    // A saddle that is higher than every real wave has both its branches where it is.
    classify(saddle, ruling.ceiling);
    map.saddles.push_back(std::move(saddle));
  }
  return map;
}

std::optional<Saddle> on_finer_grid(const Saddle& saddle, double radius, double ceiling) {
  const Stationary& point = saddle.point;
  const model::DispersionRelation& relation = point.mode.relation();
  const model::Outline outline = relation.outline(point.parameters, 0);
  Limits near{-HUGE_VAL};
  near.radius = radius;
  model::Resolution resolution = point.mode.resolution();
  // First by its vectors; then by its eigenvalue, on a grid half as fine again.
  for (const bool by_vectors : {true, false}) {
    try {
      Stationary found = point;
      if (!by_vectors) {
        const model::Grid finer = finer_grid(resolution.grid, {1, 1}, 0.1, outline);
        resolution.grid = {finer[0], resolution.sector ? resolution.grid[1] : finer[1]};
        const auto pencil = relation.pencil(point.parameters, resolution, point.mode.pencil.get());
        found = find_stationary(mode_near(pencil, point.k, point.omega), point.goal, near);
      }
      Saddle held{resolve(std::move(found))};
      if (by_vectors && saddle.kind() != "unknown") return saddle;
      classify(held, ceiling);
      return held;
    } catch (const SolverError&) {
      trace(1, "  a finer grid lacks the saddle", point.mode);
    }
  }
  return std::nullopt;
}

}  // namespace onset::analysis
