#pragma once

#include <optional>
#include <vector>

#include "onset/flows/annulus/geometry.hpp"
#include "onset/model/dispersion_relation.hpp"
#include "onset/spectral/galerkin.hpp"

// A velocity is held by its fluxes F1 = u_xi h_phi, F2 = u_phi h_xi and F3 = w h_xi h_phi, so that
// continuity, dF1/dxi + dF2/dphi + i k F3 = 0, has no metric in it. With C clamped at the walls and
// D zero there, the divergence-free fields of harmonic n are
//
//   n != 0:  (i n C, -C', 0)  and  (0, -i k D, i n D);      n = 0:  (-i k C, 0, C')  and  (0, D,
//   0).
//
// The pressure drops out against them, and none degenerates at k = 0.

namespace onset::annulus {

/// The fields of a perturbation. The flow in the plane has the first four.
enum Field : char { kF1, kF2, kF1Phi, kF2Xi, kF3, kF3Xi, kF3Phi, kFieldCount };
inline constexpr int kPlaneFieldCount = 4;
/// The fields of a weighted perturbation's envelope, where G = dC/dxi + dD/dphi.
enum EnvelopeField : char { kEnvC, kEnvCPhi, kEnvG, kEnvGXi, kEnvGPhi, kEnvD, kEnvDXi, kEnvDPhi };
inline constexpr int kEnvelopeFieldCount = 8;
/// The fields of the axial base flow.
enum AxialField : char { kW, kWXi, kWPhi, kAxialFieldCount };

/// The fewest polynomials that leave a clamped one.
inline constexpr int kLeastRadial = 6;

/// The spaces of one grid {M + 1, K}: polynomials up to degree M and harmonics |n| <= K. With a
/// sector, perturbations have that one harmonic and the base flow n = 0 alone.
struct Discretisation {
  /// Collective.
  Discretisation(MPI_Comm comm, model::Grid grid, std::optional<int> sector);

  model::Grid grid;
  std::optional<int> sector;
  spectral::Quadrature radial;
  int angles;  ///< Even, since the kernels take two at a time.
  spectral::GalerkinSpace perturbation;
  spectral::GalerkinSpace plane;  ///< The base flow in the cross-section, less its wall values.
  spectral::GalerkinSpace axial;

  /// The space of a weighted perturbation's envelope. Collective: it is made when first asked for.
  [[nodiscard]] const spectral::GalerkinSpace& envelope() const;

  /// This rank's share of the quadrature grid is own_radii() lines of `angles` points.
  [[nodiscard]] int own_radii() const { return plane.transform().own_radii(); }
  [[nodiscard]] int own_points() const { return own_radii() * angles; }
  [[nodiscard]] std::span<const double> own_xi() const;
  [[nodiscard]] std::vector<double> phi() const;
  /// The integral over xi and phi of values on that share. Collective.
  [[nodiscard]] double integrate(std::span<const double> values) const;

 private:
  mutable std::optional<spectral::GalerkinSpace> envelope_;
};

/// `count` angles evenly spaced from 0.
std::vector<double> even_angles(int count);

/// The metric at each point of a tensor grid, angle fastest.
struct MetricFields {
  MetricFields() = default;
  MetricFields(const Geometry& geometry, std::span<const double> xi, std::span<const double> phi);

  std::vector<double> a, inverse_a, a_phi, j, j_xi, j_phi;
};

/// The band and the precision with which an operator on this geometry is factorised.
struct BandChoice {
  int bandwidth;
  linalg::Precision precision;
};
BandChoice choose_band(const Geometry& geometry, model::Grid grid, int ranks, int effort,
                       Problem problem = Problem::perturbation);

/// The factors of the operator of a pointwise map. Collective.
linalg::Factors factorise(const spectral::GalerkinSpace& space, const spectral::PointwiseMap& map,
                          Complex k, const Geometry& geometry, model::Grid grid, int effort,
                          Problem problem = Problem::perturbation);

}  // namespace onset::annulus
