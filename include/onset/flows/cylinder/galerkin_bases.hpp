#pragma once

#include <mpi.h>

#include "onset/flows/cylinder/harmonic.hpp"
#include "onset/flows/cylinder/physics.hpp"

// The functions that a simulation works in: combinations of those of a Harmonic that meet the
// boundary conditions, are orthonormal, and make the Laplacian diagonal. Not collective.

namespace onset::cylinder {

struct EigenBasis {
  /// Square: a column for each function, and then columns of zeros.
  linalg::RealMatrix functions;
  RealVector eigenvalues;  ///< Of minus the Laplacian.
  /// At the quadrature points: f and f', and for a radial basis f' - n f / r and f' + n f / r in
  /// place of the latter. These raise and lower its signed order n by one.
  linalg::RealMatrix value, slope, raised, lowered;
};

struct AxialBases {
  /// Collective. Ranks exchange coefficients of these functions, so all have rank 0's.
  AxialBases(const SpectralGrid& grid, const Physics& physics, MPI_Comm comm = MPI_COMM_SELF);

  /// The last horizontal function is not among the eigenfunctions. It is linear and 1 on the
  /// bottom, whose speed it carries.
  EigenBasis horizontal, vertical, pressure;
  RealVector lift;          ///< That function's coefficients.
  RealVector lift_overlap;  ///< The mean of its product with each of the others.
  RealVector top;           ///< The horizontal functions' values there.
  /// Each pressure function against each horizontal function, and each vertical one's slope.
  std::array<linalg::RealMatrix, 2> divergence;
  /// Tables times the weights of the points.
  linalg::RealMatrix weighted_horizontal, weighted_slope, weighted_vertical;
};

struct RadialBases {
  RadialBases(const SpectralGrid& grid, int wavenumber, bool with_film);

  int m;
  /// By Harmonic::Part, of the signed orders m + 1, 1 - m and m.
  std::array<EigenBasis, 3> velocity;
  EigenBasis pressure, film;
  /// Each pressure function against the lowered horizontal functions, and the vertical ones.
  std::array<linalg::RealMatrix, 3> divergence;
};

}  // namespace onset::cylinder
