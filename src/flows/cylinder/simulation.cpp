// With u+- = u_r +- i u_theta the vector Laplacian is a scalar one for each of u+, u- and u_z, and
// in the eigenbases every implicit solve is a division. For R and L that raise and lower the order,
//
//   div u = (L u+ + L u-) / 2 + d u_z / dz,   (grad p)+- = R p.

#include "onset/flows/cylinder/simulation.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "onset/linalg/lanes.hpp"

namespace onset::cylinder {

using linalg::ComplexMatrix;
using linalg::Op;
using linalg::RealMatrix;
using spectral::SlabTransform;

namespace {

constexpr int kPlus = Harmonic::kPlus;
constexpr int kMinus = Harmonic::kMinus;
constexpr int kVertical = Harmonic::kVertical;
constexpr std::array kHalves{SlabTransform::kPlus, SlabTransform::kMinus};

/// The sums of the momentum flux with axial functions. The first three are pairs, + and -.
enum Flux : char { kSquare = 0, kShearOnHorizontal = 2, kShearOnVertical = 4, kTrace = 6, kFluxes };

int size(const RealMatrix& matrix) { return matrix.rows() * matrix.cols(); }

/// y = a x + b y.
ONSET_VECTORISED void combine(double a, const RealMatrix& x, double b, RealMatrix& y) {
  const double* from = x.data();
  double* to = y.data();
  for (int i = 0, end = size(y); i < end; ++i) to[i] = a * from[i] + b * to[i];
}

/// y = keep y + factor op(axial) x op(radial)^T, for the real and the imaginary parts of x.
void transform(Op op, double factor, const RealMatrix& axial, const RealMatrix& x,
               const RealMatrix& radial, double keep, RealMatrix& y, RealMatrix& work) {
  const int modes = axial.rows();
  const int count = radial.rows();
  linalg::gemm(op, Op::none, modes, 2 * count, modes, 1.0, axial.data(), modes, x.data(), modes,
               0.0, work.data(), modes);
  linalg::gemm(Op::none, op == Op::none ? Op::transpose : Op::none, 2 * modes, count, count, factor,
               work.data(), 2 * modes, radial.data(), count, keep, y.data(), 2 * modes);
}

RealMatrix one() {
  RealMatrix matrix(1, 1);
  matrix(0, 0) = 1;
  return matrix;
}

RealMatrix to_eigenbasis(const RealMatrix& axial, const ComplexMatrix& series,
                         const RealMatrix& radial) {
  const int modes = series.rows();
  RealMatrix parts(2 * modes, series.cols());
  for (int i = 0; i < series.cols(); ++i) {
    for (int j = 0; j < modes; ++j) {
      parts(j, i) = series(j, i).real();
      parts(modes + j, i) = series(j, i).imag();
    }
  }
  RealMatrix work = parts;
  transform(Op::transpose, 1, axial, parts, radial, 0, parts, work);
  return parts;
}

ComplexMatrix to_series(const RealMatrix& axial, RealMatrix parts, const RealMatrix& radial) {
  RealMatrix work = parts;
  transform(Op::none, 1, axial, parts, radial, 0, parts, work);
  ComplexMatrix series(axial.rows(), parts.cols());
  for (int i = 0; i < series.cols(); ++i) {
    for (int j = 0; j < series.rows(); ++j)
      series(j, i) = {parts(j, i), parts(series.rows() + j, i)};
  }
  return series;
}

SlabTransform::Sizes surface(const SpectralGrid& grid, int inputs, int outputs) {
  return {grid.harmonics + 1, grid.angles(), grid.radii(), 1, 1, inputs, outputs};
}

}  // namespace

Field zero_field(MPI_Comm comm, const SpectralGrid& grid) {
  const spectral::Share share(comm, grid.harmonics + 1);
  Field field;
  for (int own = 0; own < share.count; ++own) {
    field.emplace_back(grid, (share.first + own) * grid.symmetry);
  }
  return field;
}

Simulation::Simulation(MPI_Comm comm, const Physics& physics, const SpectralGrid& grid, double dt,
                       const SimulationState& state)
    : comm_(comm),
      physics_(physics),
      grid_(grid),
      dt_(dt),
      start_(state.time),
      has_history_(state.dt == dt),
      radial_rule_(spectral::disc_gauss(grid.radii())),
      axial_(grid, physics, comm),
      bulk_(comm, {grid.harmonics + 1, grid.angles(), grid.radii(), grid.axial, grid.levels(), 3,
                   kFluxes}),
      stress_(comm, surface(grid, 1, 1)),
      flux_(comm, surface(grid, 3, 2)),
      work_(2 * grid.axial, grid.radial),
      increment_(work_) {
  for (std::size_t own = 0; own < state.now.size(); ++own) {
    const Harmonic& now = state.now[own];
    const Harmonic& before = has_history_ ? state.before[own] : now;
    Wave& wave = waves_.emplace_back(Wave{{grid, now.m, physics.has_film()}});
    if (now.m == 0) {
      // The layer at the rim may be thinner than the grid's own points can see.
      const spectral::Quadrature fine = spectral::disc_gauss(6 * grid.radial);
      RealVector speed = fine.weights;
      for (std::size_t q = 0; q < speed.size(); ++q)
        speed[q] *= physics.bottom_speed(fine.points[q]);
      wave.bottom = product(wave.bases.velocity[kPlus].functions,
                            product(spectral::tabulate_zernike(1, grid.radial, fine.points).value,
                                    speed, Op::transpose),
                            Op::transpose);
    }
    set_velocity(wave, now, wave.u);
    wave.load = wave.u;
    wave.p = RealMatrix(work_.rows(), work_.cols());
    if (physics.has_film()) {
      wave.c = wave.c_ahead = to_eigenbasis(one(), now.c, wave.bases.film.functions);
      wave.c_before = to_eigenbasis(one(), before.c, wave.bases.film.functions);
    }
    if (has_history_) {
      set_velocity(wave, before, wave.u_before);
      wave.p = to_eigenbasis(axial_.pressure.functions, state.pressure[own].u[kVertical],
                             wave.bases.pressure.functions);
    } else {
      iterate_pressure(wave, 1, 0);
      wave.p = RealMatrix(work_.rows(), work_.cols());
      wave.u_before = wave.u;
    }
  }
}

void Simulation::set_bottom(const Wave& wave, Velocity& u) const {
  for (int i = 0; i < std::ssize(wave.bottom); ++i) {
    u[kPlus](2 * grid_.axial - 1, i) = wave.bottom[i];
    u[kMinus](2 * grid_.axial - 1, i) = -wave.bottom[i];
  }
}

void Simulation::set_velocity(const Wave& wave, const Harmonic& from, Velocity& u) const {
  for (int part = 0; part < 3; ++part) {
    u[part] =
        to_eigenbasis(axial(part).functions, from.u[part], wave.bases.velocity[part].functions);
  }
  for (int i = 0; i < std::ssize(wave.bottom); ++i) {
    for (int j = 0; j < grid_.axial; ++j) {
      u[kPlus](grid_.axial + j, i) -= wave.bottom[i] * axial_.lift_overlap[j];
      u[kMinus](grid_.axial + j, i) += wave.bottom[i] * axial_.lift_overlap[j];
    }
  }
  set_bottom(wave, u);
}

SimulationState Simulation::state() const {
  const Field zero = zero_field(comm_, grid_);
  SimulationState state{time(), zero, has_history_ ? dt_ : 0, zero, zero};
  RealMatrix with_lift = axial_.horizontal.functions;
  std::ranges::copy(axial_.lift, with_lift.column(grid_.axial - 1).begin());
  for (std::size_t own = 0; own < waves_.size(); ++own) {
    const Wave& wave = waves_[own];

    for (int part = 0; part < 3; ++part) {
      const RealMatrix& along_z = part == kVertical ? axial_.vertical.functions : with_lift;
      const RealMatrix& along_r = wave.bases.velocity[part].functions;
      state.now[own].u[part] = to_series(along_z, wave.u[part], along_r);
      state.before[own].u[part] = to_series(along_z, wave.u_before[part], along_r);
    }
    state.pressure[own].u[kVertical] =
        to_series(axial_.pressure.functions, wave.p, wave.bases.pressure.functions);
    if (!physics_.has_film()) continue;
    state.now[own].c = to_series(one(), wave.c, wave.bases.film.functions);
    state.before[own].c = to_series(one(), wave.c_before, wave.bases.film.functions);
  }
  return state;
}

// The load gains (u u - u_z^2 I) : grad v; the pressure takes up the isotropic part, which saves a
// transform. Returns the largest |u|^2 on this rank.
double Simulation::add_advection() {
  bulk_.to_radii();
  double largest = 0;
  double sum = 0;
  const std::span<Complex> flux = bulk_.product();
  for (int q = 0; q < bulk_.radii().count; ++q) {
    const double weight = radial_rule_.weights[bulk_.radii().first + q] / grid_.angles();
    const auto u = bulk_.values(q, kPlus, kMinus, axial_.horizontal.value, 0);
    const auto w = bulk_.values(q, kVertical, kVertical, axial_.vertical.value, 1);
    for (std::size_t i = 0; i < flux.size(); ++i) flux[i] = weight * u[i] * u[i];
    bulk_.analyse();
    for (const auto half : kHalves)
      bulk_.test(q, half, axial_.weighted_horizontal, kSquare + +half);

    for (std::size_t i = 0; i < flux.size(); ++i) flux[i] = weight * w[i].real() * u[i];
    bulk_.analyse();
    for (const auto half : kHalves) {
      bulk_.test(q, half, axial_.weighted_slope, kShearOnHorizontal + +half);
      bulk_.test(q, half, axial_.weighted_vertical, kShearOnVertical + +half);
    }

    for (std::size_t i = 0; i < flux.size(); ++i) {
      const double level = u[i].real() * u[i].real() + u[i].imag() * u[i].imag();
      const double vertical = w[i].real() * w[i].real();
      flux[i] = weight * (level - 2 * vertical);
      largest = std::max(largest, level + vertical);
    }
    sum += flux[0].real();
    bulk_.analyse();
    bulk_.test(q, SlabTransform::kPlus, axial_.weighted_horizontal, kTrace);
  }
  bulk_.to_harmonics();
  for (int own = 0; own < std::ssize(waves_); ++own) {
    Wave& wave = waves_[own];
    const EigenBasis& vertical = wave.bases.velocity[kVertical];
    for (const int s : {kPlus, kMinus}) {
      const EigenBasis& basis = wave.bases.velocity[s];
      bulk_.add(kSquare + s, own, 0.5, basis.raised, wave.load[s]);
      bulk_.add(kTrace, own, 0.5, basis.lowered, wave.load[s]);
      bulk_.add(kShearOnHorizontal + s, own, 1, basis.value, wave.load[s]);
      bulk_.add(kShearOnVertical + s, own, 0.5, s == kPlus ? vertical.raised : vertical.lowered,
                wave.load[kVertical]);
    }
  }
  return std::isfinite(sum) ? largest : HUGE_VAL;
}

// The load gains -sigma div v / (re capillary) on the top. Returns this rank's least and most c.
std::array<double, 2> Simulation::add_stress() {
  for (int own = 0; own < std::ssize(waves_); ++own) {
    stress_.put(0, own, waves_[own].c_ahead, waves_[own].bases.film.value);
  }
  stress_.to_radii();
  const RealMatrix unit = one();
  const double pull = -1 / (physics_.re * physics_.capillary * physics_.aspect * grid_.angles());
  std::array range{HUGE_VAL, -HUGE_VAL};
  for (int q = 0; q < stress_.radii().count; ++q) {
    const double weight = pull * radial_rule_.weights[stress_.radii().first + q];
    const auto c = stress_.values(q, 0, 0, unit, 0);
    for (std::size_t i = 0; i < c.size(); ++i) {
      stress_.product()[i] = weight * physics_.tension(c[i].real()).excess;
      range = {std::min(range[0], c[i].real()), std::max(range[1], c[i].real())};
    }
    stress_.analyse();
    stress_.test(q, SlabTransform::kPlus, unit, 0);
  }
  stress_.to_harmonics();
  for (int own = 0; own < std::ssize(waves_); ++own) {
    for (const int s : {kPlus, kMinus}) {
      RealMatrix traction(2, grid_.radial);
      stress_.add(0, own, 1, waves_[own].bases.velocity[s].lowered, traction);
      linalg::gemm(Op::none, Op::none, grid_.axial - 1, 2 * grid_.radial, 1, 1.0, axial_.top.data(),
                   grid_.axial, traction.data(), 1, 1.0, waves_[own].load[s].data(), grid_.axial);
    }
  }
  return range;
}

void Simulation::subtract_gradient(Wave& wave, double factor, const RealMatrix& pressure) {
  for (int part = 0; part < 3; ++part) {
    transform(Op::transpose, factor, axial_.divergence[part / 2], pressure,
              wave.bases.divergence[part], 1, wave.u[part], work_);
  }
}

// (rate - viscosity lap) u = load - grad p.
void Simulation::solve_velocity(Wave& wave, double rate, double viscosity) {
  const int modes = grid_.axial;
  wave.u = wave.load;
  subtract_gradient(wave, 1, wave.p);
  for (int part = 0; part < 3; ++part) {
    RealMatrix& u = wave.u[part];
    const RealVector& along_z = axial(part).eigenvalues;
    for (int i = 0; i < grid_.radial; ++i) {
      const double along_r = viscosity * wave.bases.velocity[part].eigenvalues[i];
      double* column = &u(0, i);
      if (!wave.bottom.empty() && part != kVertical) {
        const double drag = (part == kPlus ? along_r : -along_r) * wave.bottom[i];
        for (int j = 0; j < modes; ++j) column[modes + j] -= drag * axial_.lift_overlap[j];
      }
      for (int j = 0; j < modes; ++j) {
        const double gain = 1 / (rate + along_r + viscosity * along_z[j]);
        column[j] *= gain;
        column[modes + j] *= gain;
      }
    }
  }
  set_bottom(wave, wave.u);
}

// lap increment = rate div u,  p += increment - viscosity div u,  u -= grad increment / rate.
// It is the corrected u that is advected: with the other, the stable step is several times shorter.
void Simulation::correct_pressure(Wave& wave, double rate, double viscosity) {
  RealMatrix& divergence = increment_;
  for (int part = 0; part < 3; ++part) {
    transform(Op::none, part == kVertical ? 1 : 0.5, axial_.divergence[part / 2], wave.u[part],
              wave.bases.divergence[part], part == 0 ? 0 : 1, divergence, work_);
  }
  for (int i = 0; i < grid_.radial; ++i) {
    for (int j = 0; j < grid_.axial; ++j) {
      const double eigenvalue = wave.bases.pressure.eigenvalues[i] + axial_.pressure.eigenvalues[j];
      const double gain = eigenvalue > 0 ? -rate / eigenvalue : 0;
      for (const int row : {j, grid_.axial + j}) {
        wave.p(row, i) += (gain - viscosity) * divergence(row, i);
        divergence(row, i) *= gain;
      }
    }
  }
  subtract_gradient(wave, 1 / rate, increment_);
}

// Uzawa's iteration on the coupled problem, for when the pressure is not known.
void Simulation::iterate_pressure(Wave& wave, double rate, double viscosity) {
  for (int iteration = 0; iteration < 30; ++iteration) {
    solve_velocity(wave, rate, viscosity);
    correct_pressure(wave, rate, viscosity);
  }
}

// The change of c is solved for, and the constant's is exactly zero: the mass has no rounding
// drift.
void Simulation::move_film(double rate, const Field* forcing) {
  RealMatrix top(2, grid_.radial);
  for (int own = 0; own < std::ssize(waves_); ++own) {
    const Wave& wave = waves_[own];
    for (const int s : {kPlus, kMinus}) {
      linalg::gemv(Op::transpose, grid_.axial, 2 * grid_.radial, 1.0, wave.u[s].data(), grid_.axial,
                   axial_.top.data(), 0.0, top.data());
      flux_.put(s, own, top, wave.bases.velocity[s].value);
    }
    flux_.put(2, own, wave.c_ahead, wave.bases.film.value);
  }
  flux_.to_radii();
  const RealMatrix unit = one();
  for (int q = 0; q < flux_.radii().count; ++q) {
    const double weight = radial_rule_.weights[flux_.radii().first + q] / grid_.angles();
    const auto u = flux_.values(q, kPlus, kMinus, unit, 0);
    const auto c = flux_.values(q, 2, 2, unit, 1);
    for (std::size_t i = 0; i < c.size(); ++i) flux_.product()[i] = weight * c[i].real() * u[i];
    flux_.analyse();
    for (const auto half : kHalves) flux_.test(q, half, unit, half);
  }
  flux_.to_harmonics();
  for (int own = 0; own < std::ssize(waves_); ++own) {
    Wave& wave = waves_[own];
    const EigenBasis& basis = wave.bases.film;
    RealMatrix gain = forcing != nullptr ? to_eigenbasis(unit, (*forcing)[own].c, basis.functions)
                                         : RealMatrix(2, grid_.radial);
    flux_.add(kPlus, own, 0.5, basis.raised, gain);
    flux_.add(kMinus, own, 0.5, basis.lowered, gain);
    for (int i = 0; i < size(gain); ++i) {
      const double diffusion = basis.eigenvalues[i / 2] / physics_.peclet;
      double& c = wave.c.data()[i];
      const double last = c - std::exchange(wave.c_before.data()[i], c);
      c += (gain.data()[i] + 0.5 * last / dt_ - diffusion * c) / (rate + diffusion);
    }
  }
}

Simulation::Extremes Simulation::step(const Field* forcing) {
  // Without a history the last two states are the same, which makes each formula Euler's.
  const double rate = (has_history_ ? 1.5 : 1) / dt_;
  for (int own = 0; own < std::ssize(waves_); ++own) {
    Wave& wave = waves_[own];
    for (int part = 0; part < 3; ++part) {
      const EigenBasis& basis = wave.bases.velocity[part];
      RealMatrix& ahead = wave.u_before[part];
      combine(2, wave.u[part], -1, ahead);
      bulk_.put(part, own, ahead, basis.value);
      wave.load[part] = ahead;
      combine(rate - 0.5 / dt_, wave.u[part], 0.5 / dt_, wave.load[part]);
      std::swap(wave.u_before[part], wave.u[part]);
      if (forcing == nullptr) continue;
      combine(1, to_eigenbasis(axial(part).functions, (*forcing)[own].u[part], basis.functions), 1,
              wave.load[part]);
    }
    wave.c_ahead = wave.c_before;
    combine(2, wave.c, -1, wave.c_ahead);
  }
  std::array extremes{add_advection(), 0.0, 0.0};
  if (physics_.has_film()) {
    const auto [least, most] = add_stress();
    extremes = {extremes[0], -least, most};
  }
  for (Wave& wave : waves_) {
    if (!has_history_) {
      iterate_pressure(wave, rate, 1 / physics_.re);
      continue;
    }
    solve_velocity(wave, rate, 1 / physics_.re);
    correct_pressure(wave, rate, 1 / physics_.re);
  }
  if (physics_.has_film()) move_film(rate, forcing);
  has_history_ = true;
  ++steps_;
  MPI_Allreduce(MPI_IN_PLACE, extremes.data(), 3, MPI_DOUBLE, MPI_MAX, comm_);
  return {std::sqrt(extremes[0]), -extremes[1], extremes[2]};
}

}  // namespace onset::cylinder
