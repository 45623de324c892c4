// Where a search of the annulus's modes begins: scaling laws for its first grid, control and k.

#include <algorithm>
#include <cmath>
#include <numbers>

#include "onset/flows/annulus/annulus.hpp"

namespace onset::annulus {

using model::Parameters;

namespace {

/// The mean radius, in gaps.
double radius_of(const Parameters& parameters) {
  return parameters[kEta] / (1 - parameters[kEta]) + 0.5;
}

struct Layer {
  double thickness;  ///< In gaps.
  double reynolds;
};

/// The centrifugally unstable layer of circular Couette flow, and where its Taylor number is 1708,
/// after Esser and Grossmann (1996). It reaches 1.55 times as far as the fluid at rest.
Layer unstable_layer(double eta, double mu) {
  // Towards Rayleigh's line only the axial flow or the eccentricity can still destabilise.
  mu = std::min(mu, 0.85 * eta * eta);
  const double inner = eta / (1 - eta);
  const double solid = (mu - eta * eta) / (1 - eta * eta);
  const double vortex = 1 - solid;
  const double thickness = std::min(1.0, 1.55 * inner * (std::sqrt(-vortex / solid) - 1));
  const double rotation =
      std::max(solid + vortex / std::pow(1 + 0.5 * thickness / inner, 2), -0.05 * solid);
  return {thickness, inner / (thickness * thickness) * std::sqrt(1708 / (-4 * solid * rotation))};
}

/// The highest harmonic that axial flow may favour. The pitch of a helix cancels the axial shear
/// with the azimuthal one: on average in a slow flow, and near the inner wall in a fast one, until
/// viscosity forbids a shorter wave.
double highest_helix(const Parameters& parameters, double thickness, double k) {
  constexpr double kShortestWave = 6.5;
  const double fast = std::pow(parameters[kReZ], 2) / (std::pow(parameters[kReZ], 2) + 150 * 150);
  const double pitch =
      (1.2 + 2 * fast * parameters[kEta]) * k * parameters[kReZ] / parameters[kReOmega];
  return (radius_of(parameters) - 0.5 * (1 - thickness)) *
         std::clamp(pitch, -kShortestWave / thickness, kShortestWave / thickness);
}

/// How many harmonics round that one a mode with no weight occupies.
double spread_of(const Parameters& parameters) {
  const double e = parameters[kEccentricity];
  const double helices = parameters[kMu] < 0 ? 1.5 : 0.5;
  return 2.5 + 6 * e + (helices + 2 * e) * std::sqrt(radius_of(parameters));
}

}  // namespace

model::Resolution Annulus::scan_resolution(const Parameters& parameters, double k) const {
  const double e = parameters[kEccentricity];
  const double speed = std::max(1.0, std::abs(parameters[kMu]) / parameters[kEta]);
  // Boundary layers thin as the square root of each Reynolds number.
  const double layers =
      std::sqrt(std::abs(parameters[kReZ]) / 50) +
      std::sqrt(parameters[kReOmega] * speed / 60 / std::sqrt(radius_of(parameters)));
  // One grid serves every k, and only its centre moves. It reaches m = 0 unless the helices are
  // far from that.
  const double thickness = unstable_layer(parameters[kEta], parameters[kMu]).thickness;
  const double half = 0.4 * std::abs(highest_helix(parameters, thickness, 4 / thickness));
  const double highest = highest_helix(parameters, thickness, std::min(k, 5 / thickness));
  const double centre =
      std::copysign(std::max(0.5 * std::abs(highest), std::abs(highest) - half), highest);
  model::Resolution resolution{{8 + 2 * static_cast<int>(std::lround(layers)),
                                static_cast<int>(std::lround(spread_of(parameters) + half))},
                               {},
                               1e-4,
                               model::Weight{static_cast<int>(std::lround(centre))}};
  // A long wave is mostly a flow in the cross-section, which the weighted basis holds only as a
  // small difference. It has few turns, so it needs no weight.
  constexpr double kLongWave = 1.2;
  if (k * radius_of(parameters) < kLongWave + e) {
    resolution.grid[1] =
        static_cast<int>(std::lround(spread_of(parameters) + 0.7 * std::abs(highest)));
    resolution.weight.reset();
  }
  return resolution;
}

model::Plan Annulus::plan(const Parameters& parameters) const {
  const double eta = parameters[kEta];
  const double e = parameters[kEccentricity];
  const double re_z = std::abs(parameters[kReZ]);
  const double radius = radius_of(parameters);
  const Layer layer = unstable_layer(eta, parameters[kMu]);
  const double plain = unstable_layer(eta, 0).reynolds;
  // Eccentricity makes the outer wall drive an instability of its own, and axial flow undoes what
  // co-rotation stabilises. A start that is too low is the cheaper mistake.
  const double concentric =
      layer.reynolds * std::pow(plain / layer.reynolds, std::min(1.0, 1.5 * e));
  const double axial = re_z / (re_z + 40);
  model::Plan plan;
  plan.first_control = concentric * (1 + 1.2 * e * e + 1.6 * std::pow(e, 4)) *
                       (1 + axial * (0.3 + 0.3 * std::log(radius)));
  plan.stable_control = 0.9 * std::min(plain, layer.reynolds);
  plan.wavenumber = std::numbers::pi / std::pow(layer.thickness, 1 - e) / std::hypot(1, re_z / 250);
  // Eccentric axial flow is unstable by itself, to a wave about three times as long as the way
  // round the annulus, from Re_z of about 100 mean radii. Its widest part is a channel, whose own
  // waves need Re_z above 2,400.
  constexpr double kStableReZ = 60;
  constexpr double kStableReZPerRadius = 25;
  constexpr double kStableChannel = 2000;
  plan.unstable_at_rest =
      re_z > kStableChannel || (e > 0 && re_z > std::max(kStableReZ, kStableReZPerRadius * radius));
  plan.long_waves = {0.15 / radius, re_z > kStableChannel ? 3 : 1.5 / radius};

  // The eddy of the wide gap, and any flow against the inner wall, sheds such waves too.
  constexpr double kFirstEddy = 0.3;
  plan.has_long_waves = e > (parameters[kMu] < 0 ? 0 : 2 * kFirstEddy);
  plan.mirrored = re_z == 0;
  plan.slenderness = std::sqrt(radius);
  // The harmonics that a scan needs grow with the radius, and its cost as their square. The
  // condition number of a mode with no weight is about exp(3 e slenderness).
  constexpr double kMostHarmonics = 30;
  constexpr double kMostImbalance = 2;
  constexpr double kLeastSlenderness = 2.2;
  // Beyond this a dozen helices are nearly neutral together.
  constexpr double kMostSlenderness = 3.4;
  const auto is_scanned = [&](double slenderness) {
    Parameters other = similar(parameters, slenderness);
    other[kReOmega] = plan.first_control * slenderness / plan.slenderness;
    return slenderness < kMostSlenderness && e * slenderness < kMostImbalance &&
           scan_resolution(other, plan.wavenumber).grid[1] <= kMostHarmonics;
  };
  if (plan.slenderness > 1.3 * kLeastSlenderness && !is_scanned(plan.slenderness)) {
    // Once modes have to be followed, a cheap start is worth a longer way.
    plan.most_scanned =
        std::max(kLeastSlenderness, std::min(plan.slenderness, kMostSlenderness) / 1.3);
    while (plan.most_scanned > kLeastSlenderness && !is_scanned(1.3 * plan.most_scanned))
      plan.most_scanned = std::max(kLeastSlenderness, plan.most_scanned / 1.1);
  }
  return plan;
}

Parameters Annulus::similar(const Parameters& parameters, double slenderness) const {
  Parameters other = parameters;
  const double inner = slenderness * slenderness - 0.5;
  const double eta = other[kEta] = inner / (1 + inner);
  other[kReOmega] *= slenderness / std::sqrt(radius_of(parameters));
  // Co-rotation keeps its distance from Rayleigh's line.
  if (other[kMu] > 0) other[kMu] *= std::pow(eta / parameters[kEta], 2);
  return other;
}

}  // namespace onset::annulus
