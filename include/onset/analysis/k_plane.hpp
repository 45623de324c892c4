#pragma once

#include "onset/analysis/ruling.hpp"

namespace onset::analysis {

/// A lattice of wavenumbers, corners included.
struct Window {
  Complex lowest;
  Complex highest;
  int columns = 2;
  int rows = 2;

  [[nodiscard]] Complex node(int column, int row) const;
};

struct SaddleMap {
  /// By row of k_i, then column of k_r; not a number where the mode was lost.
  std::vector<Complex> omega;
  std::vector<Saddle> saddles;  ///< Classified, highest first.
};

/// omega(k) of one hump, continued along the real axis and from there along lines of constant k_r,
/// with the saddles of that sheet in the window. Collective; may throw SolverError.
SaddleMap map_saddles(const Ruling& ruling, const Window& window);

/// A saddle of the map on a grid that holds it, classified there if it had to be sought again.
/// Nothing if finer grids have no saddle within `radius`: far from the real axis a coarse grid
/// invents them. Collective; may throw SolverError.
std::optional<Saddle> on_finer_grid(const Saddle& saddle, double radius, double ceiling);

}  // namespace onset::analysis
