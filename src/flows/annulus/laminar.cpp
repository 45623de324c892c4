#include "onset/flows/annulus/laminar.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "onset/flows/annulus/geometry.hpp"

namespace onset::annulus {
namespace {

/// Flow along a duct stops being laminar near 2300 on the hydraulic diameter, which is two gaps.
constexpr double kLaminarReZ = 1150;
/// Plane Couette flow is turbulent throughout from this Reynolds number of the difference in speed.
constexpr double kLaminarShear = 1600;
/// Over the estimate of the threshold, which may be that much too low.
constexpr double kPlainlyPast = 1.5;

/// For concentric cylinders, the outer one at rest: a closed form that is good to a few percent.
double taylor_at_rest(double eta) {
  constexpr double kAlpha = 0.1556;
  return (1 + eta) * (1 + eta) / (2 * eta * kAlpha * kAlpha * std::sqrt((1 - eta) * (3 + eta)));
}

}  // namespace

double taylor_estimate(const model::Parameters& parameters) {
  const double eta = parameters[kEta];
  const double mu = parameters[kMu];
  if (mu >= eta * eta) return HUGE_VAL;
  double estimate = taylor_at_rest(eta);
  if (mu >= 0) {
    estimate /= std::sqrt((1 - mu) * (1 - mu / (eta * eta)));
  } else {
    // Vortices reach half as far again as the radius at which the fluid is at rest.
    const double reach = 1.5 * (std::sqrt((1 - mu) / (eta * eta - mu)) - 1);
    const double share = std::min(1.0, reach * eta / (1 - eta));
    estimate = taylor_at_rest(1 / (1 + share * (1 - eta) / eta)) / share;
  }
  // Fits to computed thresholds: axial flow raises them to a plateau, and so does eccentricity,
  // without end.
  estimate =
      std::min(estimate + 3 * std::abs(parameters[kReZ]), 1.1 * estimate / std::sqrt(1 - eta));
  return estimate / std::pow(1 - parameters[kEccentricity], 0.8);
}

std::string turbulence_note(const model::Parameters& parameters) {
  if (const double re_z = std::abs(parameters[kReZ]); re_z > kLaminarReZ) {
    return fmt::format(
        "the loads are those of laminar flow, but Re_z = {:.0f} is above {:.0f}, where the axial "
        "flow turns turbulent and its pressure loss is higher",
        re_z, kLaminarReZ);
  }
  // Curvature delays it steeply where the outer cylinder leads.
  const double limit = kLaminarShear / std::pow(parameters[kEta], 7);
  const double shear = std::abs(1 - parameters[kMu]) * parameters[kReOmega];
  if (shear <= limit) return {};
  return fmt::format(
      "the loads are those of laminar flow, but the Reynolds number of the shear, {:.0f}, is above "
      "{:.0f}, where the flow turns turbulent and its torque is higher",
      shear, limit);
}

std::string laminar_note(const model::Parameters& parameters) {
  std::string note = turbulence_note(parameters);
  const double ratio = parameters[kReOmega] / taylor_estimate(parameters);
  if (!note.empty() || ratio <= kPlainlyPast) return note;
  return fmt::format(
      "the loads are those of laminar flow, but the Taylor number is about {:.0f} times that at "
      "which vortices set in and raise the torque",
      ratio * ratio);
}

}  // namespace onset::annulus
