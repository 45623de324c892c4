#include "onset/flows/annulus/fields.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace onset::annulus {
namespace {

using Points = std::span<const double>;

/// U_x + i U_y.
std::vector<Complex> plane_velocity(const BaseFlow& flow, Points xi, Points phi) {
  const PlaneFields fluxes = flow.plane_at(xi, phi);
  const MetricFields m(flow.geometry(), xi, phi);
  std::vector<Complex> velocity;
  for (const double x : xi) {
    for (const double angle : phi) {
      const std::size_t p = velocity.size();
      velocity.push_back(flow.geometry().direction(x, angle) * std::sqrt(m.j[p] * m.a[p]) *
                         Complex(fluxes.f1[p], fluxes.f2[p] / m.a[p]));
    }
  }
  return velocity;
}

/// The derivative of U_x + i U_y in xi or in phi: a central difference of the series, good to 1e-9.
std::vector<Complex> velocity_slope(const BaseFlow& flow, Points xi, Points phi, bool in_xi) {
  constexpr double kStep = 2e-6;
  const auto displaced = [&](double by) {
    std::vector<double> moved((in_xi ? xi : phi).begin(), (in_xi ? xi : phi).end());
    for (double& value : moved) value += by;
    return in_xi ? plane_velocity(flow, moved, phi) : plane_velocity(flow, xi, moved);
  };
  std::vector<Complex> slope = displaced(kStep);
  linalg::add(slope, -1.0, displaced(-kStep));
  linalg::scale(slope, 0.5 / kStep);
  return slope;
}

/// `count` values evenly spread over centre +- half_width.
std::vector<double> around(double centre, double half_width, int count) {
  std::vector<double> values(count);
  for (int i = 0; i < count; ++i) values[i] = centre + half_width * (2.0 * i / (count - 1) - 1);
  return values;
}

}  // namespace

BaseFields base_fields(const BaseFlow& flow, Points xi, Points phi) {
  BaseFields fields;
  for (const Complex velocity : plane_velocity(flow, xi, phi)) {
    fields.u_x.push_back(velocity.real());
    fields.u_y.push_back(velocity.imag());
  }
  fields.u_z = flow.axial_at(xi, phi).w;
  fields.vorticity = flow.plane_at(xi, phi).vorticity;

  // The stream function is the integral of F2 from the inner wall, exact by Gauss's rule.
  const spectral::Quadrature rule = spectral::gauss(flow.discretisation().grid[0] / 2 + 2);
  std::vector<double> nodes;
  for (const double x : xi) {
    for (const double node : rule.points) nodes.push_back(0.5 * (x + 1) * (node + 1) - 1);
  }
  const std::vector<double> f2 = flow.plane_at(nodes, phi).f2;
  for (std::size_t q = 0; q < xi.size(); ++q) {
    for (std::size_t l = 0; l < phi.size(); ++l) {
      const Complex position = flow.geometry().position(xi[q], phi[l]);
      fields.x.push_back(position.real());
      fields.y.push_back(position.imag());
      double sum = 0;
      for (std::size_t i = 0; i < rule.points.size(); ++i) {
        sum += rule.weights[i] * f2[(q * rule.points.size() + i) * phi.size() + l];
      }
      fields.stream_function.push_back(0.5 * (xi[q] + 1) * sum);
    }
  }
  return fields;
}

ModeFields mode_fields(const AnnulusPencil& pencil, Complex k, linalg::ConstView mode, Points xi,
                       Points phi) {
  const BaseFlow& base = pencil.base_flow();
  const auto f = pencil.fluxes(k, mode, xi, phi);
  const MetricFields m(base.geometry(), xi, phi);
  const std::vector<Complex> along_xi = velocity_slope(base, xi, phi, true);
  const std::vector<Complex> along_phi = velocity_slope(base, xi, phi, false);
  const AxialFields axial = base.axial_at(xi, phi);
  const double mean = pencil.parameters()[kReZ] / base.reynolds();

  ModeFields fields;
  for (int q = 0, p = 0; q < std::ssize(xi); ++q) {
    for (int l = 0; l < std::ssize(phi); ++l, ++p) {
      const double a = m.a[p];
      const double j = m.j[p];
      const Complex f1 = f[kF1](q, l);
      const Complex f2 = f[kF2](q, l);
      const Complex f3 = f[kF3](q, l);
      const Complex unit = base.geometry().direction(xi[q], phi[l]);
      const Complex u = f1 * std::sqrt(j * a);
      const Complex v = f2 * std::sqrt(j / a);
      const Complex u_x = u * unit.real() - v * unit.imag();
      const Complex u_y = u * unit.imag() + v * unit.real();
      const Complex u_z = j * f3;
      fields.u_x.push_back(u_x);
      fields.u_y.push_back(u_y);
      fields.u_z.push_back(u_z);
      fields.energy.push_back(0.5 * (std::norm(u) + std::norm(v) + std::norm(u_z)));

      // u . grad = j (F1 d/dxi + F2 d/dphi).
      const Complex of_x = j * (f1 * along_xi[p].real() + f2 * along_phi[p].real());
      const Complex of_y = j * (f1 * along_xi[p].imag() + f2 * along_phi[p].imag());
      const Complex of_z = j * mean * (f1 * axial.w_xi[p] + f2 * axial.w_phi[p]);
      fields.production_plane.push_back(-0.5 *
                                        (std::conj(u_x) * of_x + std::conj(u_y) * of_y).real());
      fields.production_axial.push_back(-0.5 * (std::conj(u_z) * of_z).real());

      const Complex g1 = j * f[kF3Phi](q, l) + m.j_phi[p] * f3 - kI * k * f2 / a;
      const Complex g2 = kI * k * a * f1 - j * f[kF3Xi](q, l) - m.j_xi[p] * f3;
      const Complex g3 = f[kF2Xi](q, l) / a - a * f[kF1Phi](q, l) - m.a_phi[p] * f1;
      fields.dissipation.push_back(
          0.5 * j * (a * std::norm(g1) + std::norm(g2) / a + j * std::norm(g3)) / base.reynolds());
    }
  }
  return fields;
}

EnergyBudget energy_budget(const AnnulusPencil& pencil, Complex k, linalg::ConstView mode) {
  const Geometry& geometry = pencil.base_flow().geometry();
  const model::Grid grid = pencil.resolution().grid;
  const spectral::Quadrature rule = spectral::gauss(3 * grid[0] / 2 + 4);
  std::vector<double> xi = rule.points;
  std::vector<double> phi = even_angles(3 * grid[1] + 16);
  ModeFields fields = mode_fields(pencil, k, mode, xi, phi);
  const MetricFields metric(geometry, xi, phi);
  EnergyBudget budget;
  for (std::size_t p = 0; p < metric.j.size(); ++p) {
    const double area =
        2 * std::numbers::pi / phi.size() * rule.weights[p / phi.size()] / metric.j[p];
    budget.energy += area * fields.energy[p];
    budget.axial_share += area * 0.5 * std::norm(fields.u_z[p]);
    budget.production_plane += area * fields.production_plane[p];
    budget.production_axial += area * fields.production_axial[p];
    budget.dissipation += area * fields.dissipation[p];
  }
  for (double* part : {&budget.axial_share, &budget.production_plane, &budget.production_axial,
                       &budget.dissipation}) {
    *part /= budget.energy;
  }

  // Each pass looks between the neighbours of the highest point so far.
  double width_xi = 4.0 / xi.size();
  double width_phi = phi[1];
  for (int pass = 0;; ++pass, width_xi /= 4, width_phi /= 4) {
    const std::size_t top = std::ranges::max_element(fields.energy) - fields.energy.begin();
    const double top_xi = xi[top / phi.size()];
    // Without eccentricity the energy is the same all round.
    const double top_phi = geometry.eccentricity() == 0 ? 0 : phi[top % phi.size()];
    if (pass == 6) {
      budget.peak = fields.energy[top] * geometry.area() / budget.energy;
      budget.peak_position = geometry.position(top_xi, top_phi);
      budget.peak_velocity =
          std::max({fields.u_x[top], fields.u_y[top], fields.u_z[top]},
                   [](Complex a, Complex b) { return std::norm(a) < std::norm(b); });
      return budget;
    }
    xi = around(top_xi, std::min(width_xi, 1 - std::abs(top_xi)), 9);
    phi = geometry.eccentricity() == 0 ? std::vector<double>{0} : around(top_phi, width_phi, 9);
    fields = mode_fields(pencil, k, mode, xi, phi);
  }
}

}  // namespace onset::annulus
