// The state and the time step with which a simulation begins.

#include <algorithm>
#include <cmath>
#include <random>

#include "onset/analysis/grid_ladder.hpp"
#include "onset/analysis/spectrum.hpp"
#include "onset/parallel/communicator.hpp"
#include "simulation.hpp"

namespace onset::cylinder {
namespace {

/// The coefficient of the constant, for c = 1.
const double kUniform = std::sqrt(0.5);

/// Splines as a harmonic. Those of a steady flow hold ln c.
Harmonic projected(const Setup& setup, const SplineSpace& space, const Splines& splines,
                   bool logarithm) {
  const double aspect = setup.physics.aspect;
  return {setup.grid, space.m(), aspect, [&](auto r, auto z) {
            HarmonicValues values;
            for (const Component c : {kRadial, kAzimuthal, kAxial}) {
              values.u[c] = space.values(splines, {c}, r, z);
            }
            const linalg::ComplexMatrix c = space.values(splines, {kFilm}, r, {&aspect, 1});
            for (const Complex value : c.column(0)) {
              values.c.push_back(logarithm && setup.physics.has_film() ? std::exp(value) : value);
            }
            return values;
          }};
}

/// Adds the disturbance, scaled to a given root mean square of its velocity.
void disturb(Harmonic& harmonic, Harmonic disturbance, double amplitude) {
  if (disturbance.m == 0) {
    // The real part, for which u- is the conjugate of u+.
    auto& [plus, minus, vertical] = disturbance.u;
    for (int i = 0; i < plus.rows() * plus.cols(); ++i) {
      plus.data()[i] = 0.5 * (plus.data()[i] + std::conj(minus.data()[i]));
      minus.data()[i] = std::conj(plus.data()[i]);
      vertical.data()[i].imag(0);
    }
    for (int i = 0; i < plus.cols(); ++i) disturbance.c(0, i).imag(0);
  }
  const double square = (disturbance.m == 0 ? 2 : 4) * inner(disturbance, disturbance).real();
  if (square > 0) harmonic.add(amplitude / std::sqrt(square), disturbance);
}

/// Smooth, and the same on any grid and number of ranks. Short waves get less of it.
void add_noise(const Setup& setup, double amplitude, Field& field) {
  for (Harmonic& harmonic : field) {
    std::mt19937 random(harmonic.m);
    const auto next = [&] { return static_cast<double>(random()) / std::mt19937::max() - 0.5; };
    Harmonic noise(setup.grid, harmonic.m);
    for (auto& part : noise.u) {
      for (int i = 0; i < 16; ++i) part(i % 4, i / 4) = Complex{next(), next()};
    }
    disturb(harmonic, std::move(noise), amplitude / (1 + 0.1 * harmonic.m * harmonic.m));
  }
}

/// The least of the limits of advection and of the film's elastic waves, rounded down.
double likely_step(const Setup& setup, const SteadyFlow& flow) {
  const auto& [comm, physics, grid] = setup;
  const double m = grid.harmonics * grid.symmetry;
  double rate = std::max({100.0, 2.5 * m, 1.2 * grid.radial, 0.4 * grid.axial / physics.aspect});
  const RealVector r = fine_points(1);
  const RealVector c = flow.concentration(r);
  for (std::size_t i = 0; i < r.size() && physics.has_film(); ++i) {
    // A wave on the film drags a viscous layer along, which the grid may be too coarse for.
    const double dense = 1.05 * c[i];
    const double modulus =
        dense * std::abs(physics.tension(dense).slope) / (physics.re * physics.capillary);
    const double k = m + 2 * grid.radial / std::sqrt(1 - r[i] * r[i] + 1.0 / grid.radial);
    const double pull = modulus * k * k;
    const double wave = std::min({std::cbrt(pull * pull * physics.re), modulus * k * physics.re / 2,
                                  grid.axial * std::sqrt(pull / physics.aspect)});
    rate = std::max(rate, 0.6 * (wave - k * k / physics.peclet));
  }
  const double decade = std::pow(10, std::ceil(std::log10(rate) - 1e-9));
  for (const double divisor : {8.0, 5.0, 4.0, 2.5, 2.0}) {
    if (decade / divisor >= rate) return divisor / decade;
  }
  return 1 / decade;
}

}  // namespace

Start starting_state(const Setup& setup, const Point& point, Context& context) {
  const Physics& physics = setup.physics;
  const std::string kind = point.has("restart") ? "restart" : point.text("start");
  const auto poll = [&] { context.poll(); };
  const model::Grid mesh = analysis::next_rung(survey_grid(physics));
  const double amplitude =
      point.has("amplitude") ? point.real("amplitude") : (kind == "restart" ? 0 : 1e-4);
  SimulationState state{0, zero_field(setup.comm, setup.grid)};
  std::shared_ptr<const SteadyFlow> flow;

  if (kind == "mode") {
    Cylinder cylinder(setup.comm, physics);
    cylinder.set_poll(poll);
    const auto pencil =
        cylinder.pencil({physics.re, point.real("m")}, {mesh, std::nullopt, 1e-8}, nullptr);
    const auto pairs = analysis::least_stable(*pencil, 0.0, {1});
    if (pairs.empty()) throw SolverError("the eigen-solver found no mode to start from");
    const auto& own = dynamic_cast<const CylinderPencil&>(*pencil);
    flow = own.flow();
    // The phase is that which makes the first moment of u_theta real, whatever the solver's was.
    Harmonic mode =
        projected(setup, own.splines(), own.splines().expand(pairs.front().vector), false);
    Harmonic turned(setup.grid, mode.m);
    const Complex moment = -kI * (mode.u[Harmonic::kPlus](0, 0) - mode.u[Harmonic::kMinus](0, 0));
    turned.add(std::polar(1.0, -std::arg(moment)), mode);
    for (Harmonic& harmonic : state.now) {
      if (harmonic.m == mode.m) disturb(harmonic, turned, amplitude);
    }
  } else if (kind == "steady" || !point.has("dt")) {
    flow = std::make_shared<SteadyFlow>(solve_steady(setup.comm, physics, mesh, nullptr, poll));
  }

  if (kind == "restart") {
    try {
      const std::string& path = point.text("restart");
      const int number = point.integer("restart_point");
      agree_on<InputError>(setup.comm, [&] {
        if (rank_of(setup.comm) == 0) const ArrayReader checked(path, number);
      });
      agree_on<InputError>(setup.comm, [&] {
        const ArrayReader reader(path, number, Integrity::checked);
        state = StoredState(reader).state(setup);
      });
    } catch (const InputError& error) {
      throw SolverError(error.what());
    }
  }
  if (kind != "mode" && amplitude > 0) {
    add_noise(setup, amplitude, state.now);
    state.dt = 0;
  }
  if (rank_of(setup.comm) == 0) {
    Harmonic& mean = state.now.front();
    if (kind == "mode" || kind == "steady") {
      mean.add(1.0, projected(setup, *flow->space, flow->splines, true));
    }
    // A stored film is scaled to this run's mass; any other has it but for a small error.
    const double mass = physics.has_film() ? physics.c0 * kUniform : 0;
    if (const double stored = mean.c(0, 0).real(); stored > 0) {
      linalg::scale({mean.c.data(), static_cast<std::size_t>(mean.c.cols())}, mass / stored);
    }
    mean.c(0, 0) = mass;
  }
  double dt = point.has("dt") ? point.real("dt") : likely_step(setup, *flow);
  MPI_Bcast(&dt, 1, MPI_DOUBLE, 0, setup.comm);
  return {std::move(state), dt};
}

}  // namespace onset::cylinder
