#include "onset/flows/annulus/discretisation.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace onset::annulus {
namespace {

using spectral::Expansion;

enum ProfileIndex : char { kC, kC1, kC2, kD, kD1 };

std::vector<spectral::Profile> velocity_profiles(int clamped, int dirichlet, int dirichlet_part) {
  const linalg::RealMatrix c = spectral::clamped_family(clamped);
  const linalg::RealMatrix d = spectral::dirichlet_family(dirichlet);
  return {{0, c, 0}, {0, c, 1}, {0, c, 2}, {dirichlet_part, d, 0}, {dirichlet_part, d, 1}};
}

Expansion perturbation_expansion(int radial) {
  return {kFieldCount,
          velocity_profiles(radial - 4, radial - 2, 1),
          {{kF1, kC, 1, 1, 0},
           {kF1Phi, kC, 1, 2, 0},
           {kF2, kC1, -1, 0, 0},
           {kF2Xi, kC2, -1, 0, 0},
           {kF2, kD, -1, 0, 1},
           {kF2Xi, kD1, -1, 0, 1},
           {kF3, kD, 1, 1, 0},
           {kF3Xi, kD1, 1, 1, 0},
           {kF3Phi, kD, 1, 2, 0}},
          {{kF1, kC, -1, 0, 1}, {kF3, kC1}, {kF3Xi, kC2}, {kF2, kD}, {kF2Xi, kD1}}};
}

Expansion envelope_expansion(int radial) {
  Expansion expansion{kEnvelopeFieldCount,
                      velocity_profiles(radial - 4, radial - 2, 1),
                      {{kEnvC, kC},
                       {kEnvCPhi, kC, 1, 1},
                       {kEnvG, kC1},
                       {kEnvG, kD, 1, 1},
                       {kEnvGXi, kC2},
                       {kEnvGXi, kD1, 1, 1},
                       {kEnvGPhi, kC1, 1, 1},
                       {kEnvGPhi, kD, 1, 2},
                       {kEnvD, kD},
                       {kEnvDXi, kD1},
                       {kEnvDPhi, kD, 1, 1}},
                      {}};
  std::ranges::copy_if(expansion.terms, std::back_inserter(expansion.mean_terms),
                       [](const spectral::Term& term) { return term.n_power == 0; });
  return expansion;
}

/// At k = 0 only one family of each harmonic lies in the plane, so both share one set of unknowns.
/// The mean harmonic carries the flux round the annulus.
Expansion plane_expansion(int radial) {
  return {kPlaneFieldCount,
          velocity_profiles(radial - 2, radial - 2, 0),
          {{kF1, kC, 1, 1, 0}, {kF1Phi, kC, 1, 2, 0}, {kF2, kC1, -1, 0, 0}, {kF2Xi, kC2, -1, 0, 0}},
          {{kF2, kD}, {kF2Xi, kD1}}};
}

Expansion axial_expansion(int radial) {
  const linalg::RealMatrix d = spectral::dirichlet_family(radial - 2);
  return {kAxialFieldCount,
          {{0, d, 0}, {0, d, 1}},
          {{kW, 0}, {kWXi, 1}, {kWPhi, 0, 1, 1, 0}},
          {{kW, 0}, {kWXi, 1}}};
}

spectral::Harmonics window(model::Grid grid, std::optional<int> only) {
  return only ? spectral::Harmonics{*only, 1} : spectral::Harmonics{-grid[1], 2 * grid[1] + 1};
}

/// Products alias only where both factors are at the end of their series, as small as the
/// truncation error squared; so a margin smaller than the 3/2 rule is enough in both directions.
int angles_for(int harmonics) {
  return spectral::fast_length(2 * harmonics + 1 + std::max(5, harmonics / 2));
}

}  // namespace

Discretisation::Discretisation(MPI_Comm comm, model::Grid grid, std::optional<int> sector)
    : grid(grid),
      sector(sector),
      radial(spectral::gauss(grid[0] + 2 + grid[0] / 6)),
      angles(sector ? 2 : angles_for(grid[1])),
      perturbation(comm, perturbation_expansion(grid[0]), window(grid, sector), angles, radial),
      plane(comm, plane_expansion(grid[0]), window(grid, sector ? std::optional(0) : std::nullopt),
            angles, radial),
      axial(comm, axial_expansion(grid[0]), plane.harmonics(), angles, radial) {}

const spectral::GalerkinSpace& Discretisation::envelope() const {
  if (!envelope_) {
    envelope_.emplace(plane.vectors().comm(), envelope_expansion(grid[0]), window(grid, sector),
                      angles, radial);
  }
  return *envelope_;
}

std::span<const double> Discretisation::own_xi() const {
  return std::span(radial.points).subspan(plane.transform().first_radius(), own_radii());
}

std::vector<double> Discretisation::phi() const { return even_angles(angles); }

double Discretisation::integrate(std::span<const double> values) const {
  double total = 0;
  for (int q = 0; q < own_radii(); ++q) {
    const double weight = radial.weights[plane.transform().first_radius() + q];
    for (int l = 0; l < angles; ++l) total += weight * values[q * angles + l];
  }
  return plane.vectors().sum(total).real() * 2 * std::numbers::pi / angles;
}

std::vector<double> even_angles(int count) {
  std::vector<double> phi(count);
  for (int l = 0; l < count; ++l) phi[l] = 2 * std::numbers::pi * l / count;
  return phi;
}

MetricFields::MetricFields(const Geometry& geometry, std::span<const double> xi,
                           std::span<const double> phi) {
  for (auto* field : {&a, &inverse_a, &a_phi, &j, &j_xi, &j_phi}) {
    field->resize(xi.size() * phi.size());
  }
  std::vector<Complex> circle;
  for (const double angle : phi) circle.push_back(std::polar(1.0, angle));
  std::size_t p = 0;
  for (const double x : xi) {
    const double rho = geometry.rho(x);
    for (const Complex z : circle) {
      const Metric m = geometry.metric(rho, z);
      a[p] = m.a;
      inverse_a[p] = 1 / m.a;
      a_phi[p] = m.a_phi;
      j[p] = m.j;
      j_xi[p] = m.j_xi;
      j_phi[p++] = m.j_phi;
    }
  }
}

BandChoice choose_band(const Geometry& geometry, model::Grid grid, int ranks, int effort,
                       Problem problem) {
  const double e = std::abs(geometry.eccentricity());
  if (e == 0) return {0, effort == 0 ? linalg::Precision::single : linalg::Precision::full};
  // The base flow's harmonics fall off like e^n at first, and four are enough to precondition.
  // Most factors serve a dozen iterations and cost thirty, so the cheapest are only just positive.
  int bandwidth = std::max(geometry.metric_bandwidth(problem, effort == 0 ? 1 : 0.15),
                           e < 0.12 ? 2 : (e < (effort == 0 ? 0.35 : 0.25) ? 3 : 4));
  for (int level = 0; level < effort; ++level) bandwidth += 1 + bandwidth / 2;
  // In a narrow gap the two families of a harmonic cancel too far for single precision.
  const auto precision = effort < 2 && geometry.contrast() < 500 && geometry.inner_radius() < 4
                             ? linalg::Precision::single
                             : linalg::Precision::full;
  constexpr double kBytesForEachRank = 3e9;
  while (bandwidth > 4 && linalg::band_bytes(2 * grid[1] + 1, 2 * grid[0] - 6, bandwidth,
                                             precision) > kBytesForEachRank * ranks) {
    --bandwidth;
  }
  return {bandwidth, precision};
}

linalg::Factors factorise(const spectral::GalerkinSpace& space, const spectral::PointwiseMap& map,
                          Complex k, const Geometry& geometry, model::Grid grid, int effort,
                          Problem problem) {
  int ranks = 1;
  MPI_Comm_size(space.vectors().comm(), &ranks);
  const BandChoice choice = choose_band(geometry, grid, ranks, effort, problem);
  return linalg::factorise(space.band(map, k, choice.bandwidth), choice.precision);
}

}  // namespace onset::annulus
