// The flow in the cross-section. In rotational form its weak equation is, for each test field V,
//
//   integral of [ G(V) zeta / Re + zeta (F1 V2 - F2 V1) ] dxi dphi = 0,
//
// where zeta = j G(F) is the vorticity and G(F) = d(F2 / a)/dxi - d(a F1)/dphi.

#include "onset/flows/annulus/base_flow.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "onset/parallel/error.hpp"
#include "onset/spectral/pointwise.hpp"

namespace onset::annulus {

using linalg::ConstView;
using linalg::Vector;
using linalg::View;

namespace {

double vorticity(const MetricFields& m, std::size_t p, double f1, double f1_phi, double f2_xi) {
  return m.j[p] * (m.inverse_a[p] * f2_xi - m.a[p] * f1_phi - m.a_phi[p] * f1);
}

/// The pointwise part of the Jacobian about a flow.
struct Linearised {
  double viscosity;

  static spectral::PointData data(const spectral::GalerkinSpace& space, const MetricFields& m,
                                  const PlaneFields& flow) {
    return {space, {&m.a, &m.inverse_a, &m.a_phi, &m.j, &flow.f1, &flow.f2, &flow.vorticity}};
  }

  template <class Place>
  void operator()(const Place& at, const Place& /*slopes*/) const {
    const auto a = at.coefficient(0);
    const auto inverse_a = at.coefficient(1);
    const auto a_phi = at.coefficient(2);
    const auto own_zeta = at.coefficient(6);
    const auto f1 = at.get(kF1);
    const auto f2 = at.get(kF2);
    const auto zeta =
        at.coefficient(3) * (inverse_a * at.get(kF2Xi) - a * at.get(kF1Phi) - a_phi * f1);
    const auto stress = viscosity * zeta;
    at.put(kF1, -(at.coefficient(5) * zeta + own_zeta * f2 + a_phi * stress));
    at.put(kF2, at.coefficient(4) * zeta + own_zeta * f1);
    at.put(kF1Phi, -(a * stress));
    at.put(kF2Xi, inverse_a * stress);
  }
};

/// The pointwise part of the equation, with a weight on each of its two terms.
Vector forcing(const MetricFields& m, const PlaneFields& flow, double viscous, double inertial,
               std::ptrdiff_t angles) {
  Vector values(flow.f1.size() * kPlaneFieldCount);
  for (std::size_t line = 0; line * angles < flow.f1.size(); ++line) {
    for (std::ptrdiff_t l = 0; l < angles; ++l) {
      const std::size_t p = line * angles + l;
      const double zeta = flow.vorticity[p];
      Complex* const at = &values[line * kPlaneFieldCount * angles + l];
      at[kF1 * angles] = -zeta * (inertial * flow.f2[p] + viscous * m.a_phi[p]);
      at[kF2 * angles] = inertial * zeta * flow.f1[p];
      at[kF1Phi * angles] = -viscous * zeta * m.a[p];
      at[kF2Xi * angles] = viscous * zeta * m.inverse_a[p];
    }
  }
  return values;
}

/// The flow of the stream function -sum over the walls of H(xi) f(phi). The cubic H is zero on both
/// walls and has unit slope on its own, where f is the series of h_xi times the wall's speed.
PlaneFields wall_flow(const Geometry& geometry, double outer_speed, int harmonics,
                      const MetricFields& metric, std::span<const double> xi,
                      std::span<const double> phi) {
  const std::vector<double> zero(xi.size() * phi.size());
  PlaneFields flow{zero, zero, zero};
  for (const double wall : {-1.0, 1.0}) {
    const double speed = wall < 0 ? 1 : outer_speed;
    if (speed == 0) continue;
    std::vector<double> series;
    for (int n = 0; n <= harmonics; ++n) {
      series.push_back((n == 0 ? 1 : 2) * speed * geometry.h_xi_harmonic(wall, n));
    }
    for (std::size_t l = 0; l < phi.size(); ++l) {
      std::array<double, 3> f{};  // and its two derivatives
      const Complex turn = std::polar(1.0, phi[l]);
      Complex wave = 1;
      for (int n = 0; n <= harmonics; ++n, wave *= turn) {
        f[0] += series[n] * wave.real();
        f[1] -= n * series[n] * wave.imag();
        f[2] -= n * n * series[n] * wave.real();
      }
      for (std::size_t q = 0; q < xi.size(); ++q) {
        const double x = xi[q];
        const std::size_t p = q * phi.size() + l;
        const double cubic = (x * x - 1) * (x + wall) / 4;
        flow.f1[p] -= cubic * f[1];
        flow.f2[p] += (3 * x * x + 2 * wall * x - 1) / 4 * f[0];
        flow.vorticity[p] +=
            vorticity(metric, p, -cubic * f[1], -cubic * f[2], (3 * x + wall) / 2 * f[0]);
      }
    }
  }
  return flow;
}

}  // namespace

BaseFlow::BaseFlow(std::shared_ptr<const Discretisation> discretisation, const Geometry& geometry,
                   const model::Parameters& parameters, double accuracy, const BaseFlow* near)
    : discretisation_(std::move(discretisation)),
      geometry_(geometry),
      reynolds_(parameters[kReOmega]),
      outer_speed_(parameters[kMu] / parameters[kEta]),
      accuracy_(accuracy),
      flux_scale_(geometry.h_xi_harmonic(-1, 0) * (1 + std::abs(outer_speed_))) {
  const Discretisation& grid = *discretisation_;
  const std::vector<double> phi = grid.phi();
  metric_ = MetricFields(geometry, grid.own_xi(), phi);
  walls_ =
      wall_flow(geometry, outer_speed_, -grid.plane.harmonics().first, metric_, grid.own_xi(), phi);
  poiseuille_.value = grid.axial.vectors().zero();
  if (near != nullptr) {
    const Discretisation& known = near->discretisation();
    predict(stream_, grid.plane, near->stream_, known.plane, near->reynolds_);
    predict(poiseuille_, grid.axial, near->poiseuille_, known.axial, near->reynolds_);
    if (newton(reynolds_)) return;
  }
  continue_from_stokes_flow();
}

void BaseFlow::predict(Unknowns& unknowns, const spectral::GalerkinSpace& space,
                       const Unknowns& known, const spectral::GalerkinSpace& known_space,
                       double known_reynolds) const {
  Vector guess = known.value;
  if (known.slope) {
    linalg::add(guess, known_reynolds * std::log(reynolds_ / known_reynolds), *known.slope);
  }
  unknowns.value = space.transfer(known_space, guess);
  unknowns.solver = known.solver;
  unknowns.solver.matrix_changed();
  if (&space != &known_space) unknowns.solver.release();
}

void BaseFlow::continue_from_stokes_flow() {
  stream_ = {discretisation_->plane.vectors().zero(), std::nullopt, {}};
  double reached = std::min(reynolds_, 1.0);
  if (!newton(reached)) throw SolverError("the Stokes flow did not converge");
  for (double step = 50; reached < reynolds_;) {
    const Vector last = stream_.value;
    const double next = std::min(reached + step, reynolds_);
    if (newton(next)) {
      reached = next;
      step = std::min(2 * step, reached);
    } else {
      stream_.value = last;
      step /= 4;
      if (step < 1e-3 * reached) {
        throw SolverError(fmt::format(
            "the base flow could not be continued beyond re_omega = {:.4g} on the grid {}x{}",
            reached, discretisation_->grid[0], discretisation_->grid[1]));
      }
    }
  }
}

bool BaseFlow::newton(double reynolds) {
  constexpr double kLinearGain = 1e-3;
  constexpr double kRounding = 1e-10;
  const double accuracy = reynolds == reynolds_ ? accuracy_ : 1e-3;
  const linalg::VectorSpace& space = discretisation_->plane.vectors();
  double previous = HUGE_VAL;
  plane_ = plane_fields(stream_.value, true);
  for (int iteration = 0; iteration < 15; ++iteration) {
    Vector residual = forcing(metric_, plane_, -1 / reynolds, -1, discretisation_->angles);
    stream_.solver.matrix_changed();
    Vector step;
    try {
      step = solve_plane(reynolds, residual, {kLinearGain, 0.5 * accuracy * flux_scale_});
    } catch (const SolverError&) {
      stream_.solver = {};
      return false;
    }
    const double size = space.norm(step) / flux_scale_;
    // Steps that do not shrink may end on another solution than the one grown from rest.
    if (!(size < 0.6 * previous)) return size < kRounding;
    linalg::add(stream_.value, 1.0, step);
    plane_ = plane_fields(stream_.value, true);
    if (size * std::max(kLinearGain, 2 * size) <= accuracy) return true;
    previous = size;
  }
  return false;
}

Vector BaseFlow::solve_plane(double reynolds, ConstView forcing,
                             linalg::Tolerance tolerance) const {
  const Discretisation& grid = *discretisation_;
  Vector rhs = grid.plane.vectors().zero();
  grid.plane.analyse(forcing, {0.0, -1}, rhs);
  const spectral::PointData data = Linearised::data(grid.plane, metric_, plane_);
  const Linearised kernel{1 / reynolds};
  const linalg::LinearSystem jacobian{
      [&](ConstView x, View y) { spectral::multiply(grid.plane, data, kernel, {}, false, x, y); },
      [&](int effort) {
        return factorise(grid.plane, spectral::pointwise_map(grid.plane, data, kernel), 0.0,
                         geometry_, grid.grid, effort, Problem::plane_flow);
      }};
  return stream_.solver.solve(grid.plane.vectors(), jacobian, rhs, tolerance);
}

PlaneFields BaseFlow::plane_fields(ConstView x, bool with_walls) const {
  const Discretisation& grid = *discretisation_;
  Vector values = grid.plane.values();
  grid.plane.synthesise(x, {}, values);
  const std::vector<double> zero(grid.own_points());
  PlaneFields flow = with_walls ? walls_ : PlaneFields{zero, zero, zero};
  for (int q = 0; q < grid.own_radii(); ++q) {
    for (int l = 0; l < grid.angles; ++l) {
      const int p = q * grid.angles + l;
      const auto at = [&](int field) {
        return values[(q * kPlaneFieldCount + field) * grid.angles + l].real();
      };
      flow.f1[p] += at(kF1);
      flow.f2[p] += at(kF2);
      flow.vorticity[p] += vorticity(metric_, p, at(kF1), at(kF1Phi), at(kF2Xi));
    }
  }
  return flow;
}

const PlaneFields& BaseFlow::plane_slope() const {
  if (!plane_slope_) {
    Vector rhs = forcing(metric_, plane_, 1 / (reynolds_ * reynolds_), 0, discretisation_->angles);
    const double tolerance = std::sqrt(accuracy_) * flux_scale_ / reynolds_;
    stream_.slope = solve_plane(reynolds_, rhs, {0, 0.3 * tolerance});
    plane_slope_ = plane_fields(*stream_.slope, false);
  }
  return *plane_slope_;
}

PlaneFields BaseFlow::plane_at(std::span<const double> xi, std::span<const double> phi) const {
  const spectral::GalerkinSpace& space = discretisation_->plane;
  const MetricFields metric(geometry_, xi, phi);
  PlaneFields flow = wall_flow(geometry_, outer_speed_, -space.harmonics().first, metric, xi, phi);
  const auto fields = space.evaluate(space.gather(stream_.value), {}, xi, phi);
  for (int q = 0, p = 0; q < std::ssize(xi); ++q) {
    for (int l = 0; l < std::ssize(phi); ++l, ++p) {
      const auto at = [&](int field) { return fields[field](q, l).real(); };
      flow.f1[p] += at(kF1);
      flow.f2[p] += at(kF2);
      flow.vorticity[p] += vorticity(metric, p, at(kF1), at(kF1Phi), at(kF2Xi));
    }
  }
  return flow;
}

std::array<double, 2> BaseFlow::tails() const {
  const Discretisation& grid = *discretisation_;
  (void)axial();
  std::array<double, 2> sizes{};
  for (const int d : {0, 1}) {
    sizes[d] = std::max(
        grid.plane.vectors().norm(grid.plane.outer_shell(d, stream_.value)) / flux_scale_,
        grid.axial.vectors().norm(grid.axial.outer_shell(d, poiseuille_.value)) / poiseuille_mean_);
  }
  return sizes;
}

}  // namespace onset::annulus
