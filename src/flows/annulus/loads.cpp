#include "onset/flows/annulus/loads.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "onset/parallel/agreement.hpp"
#include "onset/parallel/error.hpp"

namespace onset::annulus {
namespace {

constexpr double kTurn = 2 * std::numbers::pi;

/// The periodic antiderivative of samples at evenly spaced angles.
std::vector<double> antiderivative(const std::vector<double>& slope) {
  const int count = static_cast<int>(slope.size());
  std::vector<Complex> roots;
  for (const double phi : even_angles(count)) roots.push_back(std::polar(1.0, phi));
  std::vector<double> values(count);
  for (int n = 1; 2 * n < count; ++n) {
    Complex amplitude = 0;
    for (int l = 0; l < count; ++l) amplitude += slope[l] * std::conj(roots[n * l % count]);
    amplitude *= 2.0 / (kI * (1.0 * n * count));
    for (int l = 0; l < count; ++l) values[l] += (amplitude * roots[n * l % count]).real();
  }
  return values;
}

/// On a wall that turns rigidly at the rate `spin`, the shear stress is (zeta - 2 spin) / Re, and
/// the pressure changes along it as the vorticity zeta does across it: p_phi = zeta_xi / (a Re).
WallStress wall_stress(const BaseFlow& flow, double wall, const std::vector<double>& phi) {
  const Geometry& geometry = flow.geometry();
  const double viscosity = 1 / flow.reynolds();
  const double spin =
      wall < 0 ? 1 / geometry.inner_radius() : flow.outer_speed() / geometry.outer_radius();
  // The series is a polynomial in xi, so a sixth-order difference may straddle the wall.
  const double h = 0.3 / std::pow(flow.discretisation().grid[0], 2);
  const std::array<double, 7> weights{-1, 9, -45, 0, 45, -9, 1};
  std::vector<double> xi;
  for (int i = -3; i <= 3; ++i) xi.push_back(wall + i * h);
  const std::vector<double> zeta = flow.plane_at(xi, phi).vorticity;
  const MetricFields metric(geometry, {&wall, 1}, phi);
  const AxialFields axial = flow.axial_at({&wall, 1}, phi);

  WallStress stress;
  std::vector<double> slope(phi.size());
  for (std::size_t l = 0; l < phi.size(); ++l) {
    for (int i = 0; i < 7; ++i) slope[l] += weights[i] * zeta[i * phi.size() + l];
    slope[l] *= viscosity * metric.inverse_a[l] / (60 * h);
    const double theta = std::arg(geometry.direction(wall, phi[l]));
    stress.theta.push_back(l > 0 && theta < 0 ? theta + kTurn : theta);
    stress.shear.push_back(viscosity * (zeta[3 * phi.size() + l] - 2 * spin));
    stress.axial_shear.push_back(viscosity * axial.w_xi[l] * std::sqrt(metric.j[l] / metric.a[l]));
  }
  stress.pressure = antiderivative(slope);
  double mean = 0;
  double length = 0;
  for (std::size_t l = 0; l < phi.size(); ++l) {
    const double h_phi = 1 / std::sqrt(metric.j[l] * metric.a[l]);
    mean += stress.pressure[l] * h_phi;
    length += h_phi;
  }
  for (double& pressure : stress.pressure) pressure -= mean / length;
  return stress;
}

/// The minimum of the Fourier series through an even number of samples at evenly spaced angles.
double lowest(const std::vector<double>& samples) {
  const auto count = static_cast<double>(samples.size());
  // At a place in cells.
  const auto series = [&](double place) {
    double sum = 0;
    for (std::size_t l = 0; l < samples.size(); ++l) {
      const double half_angle = std::numbers::pi * (place - l) / count;
      const double tangent = std::tan(half_angle);
      sum += samples[l] *
             (std::abs(tangent) < 1e-12 ? 1 : std::sin(count * half_angle) / (count * tangent));
    }
    return sum;
  };
  double place = std::ranges::min_element(samples) - samples.begin();
  // That leaves a millionth of a cell, and its square in the value.
  constexpr int kHalvings = 20;
  for (int halving = 1; halving <= kHalvings; ++halving) {
    const double step = std::ldexp(1.0, -halving);
    place = std::ranges::min({place, place - step, place + step}, {}, series);
  }
  return series(place);
}

/// A load that vanishes, as the force does at e = 0, is measured against what viscosity gives.
double difference(const Loads& a, const Loads& b, const BaseFlow& flow) {
  const double radius = flow.geometry().inner_radius();
  const double drag = kTurn * radius / flow.reynolds();
  const double force = std::max(std::abs(a.pressure_force + a.viscous_force), 0.01 * drag);
  // It is a third derivative at one place, whose rounding errors an integral averages out.
  constexpr double kPressureAtAPoint = 1e-4;
  const double suction =
      std::abs(a.pressure_min - b.pressure_min) / std::max(-a.pressure_min, 1 / flow.reynolds());
  return std::max(
      {std::abs(a.torque - b.torque) / std::max(std::abs(a.torque), 0.01 * drag * radius),
       std::abs(a.pressure_force - b.pressure_force) / force,
       std::abs(a.viscous_force - b.viscous_force) / force,
       suction > kPressureAtAPoint ? suction : 0.0,
       std::abs(a.flux - b.flux) / std::max(std::abs(a.flux), 1e-4),
       std::abs(a.friction_re / b.friction_re - 1)});
}

}  // namespace

Loads loads(const BaseFlow& flow) {
  const Discretisation& grid = flow.discretisation();
  const Geometry& geometry = flow.geometry();
  const std::vector<double> phi = even_angles(4 * grid.grid[1] + 64);
  Loads result;
  result.inner = wall_stress(flow, -1, phi);
  result.outer = wall_stress(flow, 1, phi);
  const double wall = -1;
  const MetricFields metric(geometry, {&wall, 1}, phi);
  for (std::size_t l = 0; l < phi.size(); ++l) {
    const double length = kTurn / phi.size() / std::sqrt(metric.j[l] * metric.a[l]);
    const Complex normal = geometry.direction(wall, phi[l]);
    result.torque += geometry.inner_radius() * result.inner.shear[l] * length;
    result.pressure_force -= result.inner.pressure[l] * length * normal;
    result.viscous_force += result.inner.shear[l] * length * kI * normal;
  }
  result.flux = grid.integrate(flow.plane().f2) / kTurn;
  result.pressure_min = std::min(lowest(result.inner.pressure), lowest(result.outer.pressure));
  result.friction_re = flow.friction_re();
  return result;
}

ResolvedBaseFlow resolved_base_flow(const Annulus& annulus, const model::Parameters& parameters,
                                    double tolerance, std::array<std::optional<int>, 2> fixed) {
  const double e = parameters[kEccentricity];
  // Loads come from the narrow gap as much as from the wide one, unlike modes.
  const Geometry geometry(parameters[kEta], e, 0.55 * e * e);
  const double accuracy = std::clamp(1e-3 * tolerance * (1 - e), 1e-14, 1e-7);
  const model::Grid largest{96, 320};
  std::optional<ResolvedBaseFlow> last;
  const auto solve = [&](model::Grid grid) {
    annulus.poll();
    auto flow = std::make_shared<BaseFlow>(annulus.discretisation(grid, std::nullopt), geometry,
                                           parameters, accuracy, last ? last->flow.get() : nullptr);
    ResolvedBaseFlow next{flow, loads(*flow), HUGE_VAL};
    if (last) next.error = std::max(difference(next.loads, last->loads, *flow), accuracy);
    next.error = as_on_first(flow->discretisation().plane.vectors().comm(), next.error);
    last = std::move(next);
  };

  model::Grid grid{12, e == 0 ? 0 : static_cast<int>(4 + 4 * e / std::sqrt(1 - e))};
  grid[1] = std::min(grid[1], 40);
  while (!last || last->error > tolerance) {
    std::array<double, 2> tails{1, 1};
    try {
      solve(grid);
      tails = last->flow->tails();
    } catch (const SolverError&) {
      // On too coarse a grid the branch may end before it reaches this Reynolds number.
      if (grid[0] > 40) throw;
    }
    const model::Grid before = grid;
    for (const int d : {0, 1}) {
      const bool leading = tails[d] > 0.05 * tails[1 - d];
      if (grid[d] > 0) grid[d] = std::min(largest[d], grid[d] + (leading ? 2 + grid[d] / 4 : 2));
    }
    if (last && (grid[0] == before[0] || (e > 0 && grid[1] == before[1]))) break;
  }
  if (fixed[0] || fixed[1]) {
    const ResolvedBaseFlow converged = *last;
    const model::Grid reached = converged.flow->discretisation().grid;
    solve({fixed[0].value_or(reached[0]), fixed[1].value_or(reached[1])});
    last->error += converged.error;
  }
  return std::move(*last);
}

}  // namespace onset::annulus
