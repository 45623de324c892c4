#include "onset/flows/cylinder/steady_flow.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "onset/linalg/agreed.hpp"
#include "onset/parallel/error.hpp"

namespace onset::cylinder {

using linalg::ComplexMatrix;
using linalg::RealMatrix;

/// The factors, for a fixed c on the axis, and the response to a unit rise of ln c there.
struct SteadyFlow::Jacobian {
  linalg::Factors factors;
  Splines rise;
};

namespace {

/// The families of an axisymmetric SplineSpace.
enum Family : char { kStream, kSwirl, kLogarithm };

Splines added(Splines a, double factor, const Splines& b) {
  for (std::size_t f = 0; f < a.size(); ++f) {
    for (int i = 0; i < a[f].rows() * a[f].cols(); ++i) a[f].data()[i] += factor * b[f].data()[i];
  }
  return a;
}

RealMatrix real_part(const ComplexMatrix& values) {
  RealMatrix parts(values.rows(), values.cols());
  for (int i = 0; i < values.rows() * values.cols(); ++i) parts.data()[i] = values.data()[i].real();
  return parts;
}

/// Gives the flow its speed on the bottom, by least squares.
void set_bottom(SteadyFlow& flow) {
  const spectral::Quadrature& rule = flow.space->radial();
  const RealMatrix table =
      spectral::tabulate_splines(flow.space->mesh().r, SplineSpace::kDegree - 1, rule.points);
  RealMatrix inner(table.rows(), table.cols() - 2);
  RealVector speed(table.rows());
  for (int q = 0; q < table.rows(); ++q) {
    const double root = std::sqrt(rule.weights[q]);
    speed[q] = root * flow.physics.bottom_speed(rule.points[q]);
    for (int i = 0; i < inner.cols(); ++i) inner(q, i) = root * table(q, i + 1);
  }
  RealVector fit = product(inner, speed, linalg::Op::transpose);
  linalg::DenseLu<double>(product(inner, inner, linalg::Op::transpose)).solve(fit);
  for (int i = 0; i < inner.cols(); ++i) flow.splines[kSwirl](i + 1, 0) = fit[i];
}

/// Scales c to the mean c0.
void set_mass(SteadyFlow& flow) {
  if (!flow.physics.has_film()) return;
  const RealMatrix logarithm = real_part(flow.space->values(flow.splines, {kFilm}, true));
  const double most = *std::ranges::max_element(logarithm.column(0));
  double mean = 0;
  for (int q = 0; q < logarithm.rows(); ++q) {
    mean += 2 * flow.space->radial().weights[q] * std::exp(logarithm(q, 0) - most);
  }
  const double shift = std::log(flow.physics.c0 / mean) - most;
  for (Complex& value : flow.splines[kLogarithm].column(0)) value += shift;
}

/// The flow as it stands, on a mesh graded for it.
SteadyFlow remesh(const SteadyFlow& from, model::Grid grid) {
  const Physics& physics = from.physics;
  const RealVector c = physics.has_film() ? from.concentration(fine_points(1)) : RealVector();
  const auto space = std::make_shared<SplineSpace>(from.space->vectors().comm(),
                                                   graded_mesh(physics, grid, c), physics, 0, true);
  SteadyFlow flow{physics, space, space->transfer(*from.space, from.splines), physics.re, nullptr};
  set_bottom(flow);
  set_mass(flow);
  return flow;
}

class Newton {
 public:
  Newton(SteadyFlow& flow, const std::function<void()>& poll)
      : flow_(flow), space_(*flow.space), poll_(poll) {}

  /// Returns how many Jacobians it took, or nothing if it failed. Each is kept while it serves,
  /// and a step is halved until the next correction is smaller (Deuflhard's test).
  std::optional<int> run(double tolerance) {
    int jacobians = 0;
    bool fresh = false;
    agree();
    look();
    Splines step;
    if (flow_.jacobian) step = correction();
    for (int iteration = 0; iteration < 60; ++iteration) {
      poll_();
      if (!flow_.jacobian) {
        if (++jacobians > 12) return std::nullopt;
        factorise();
        fresh = true;
        step = correction();
      }
      const double size = length(step);
      const Splines start = flow_.splines;
      if (size < tolerance) {
        move(start, 1, step);
        return jacobians;
      }
      Splines next;
      double gain = HUGE_VAL;
      double share = 2;
      while (!(gain < 1 - 0.2 * share)) {
        share /= 2;
        if (share < (fresh ? 0.03 : 1)) break;
        poll_();
        move(start, share, step);
        look();
        next = correction();
        gain = length(next) / size;
      }
      if (share < (fresh ? 0.03 : 1)) {
        // Rounding leaves a floor, which rises with the fineness of the mesh.
        move(start, 0, step);
        if (size < 1e-9) return jacobians;
        if (fresh) return std::nullopt;
        look();
      }
      if (!(gain < 0.3)) flow_.jacobian = nullptr;
      step = std::move(next);
      fresh = false;
    }
    return std::nullopt;
  }

 private:
  // Each rank moves its own copy of the flow, and the copies must not drift apart.
  void agree() {
    for (ComplexMatrix& family : flow_.splines)
      linalg::take_matrix_from_first(space_.vectors().comm(), family);
  }

  void look() { now_ = background(space_, flow_.splines, flow_.physics); }

  void move(const Splines& start, double share, const Splines& step) {
    flow_.splines = added(start, share, step);
    set_mass(flow_);
    agree();
  }

  [[nodiscard]] Splines solve(const linalg::Factors& factors, linalg::Vector rhs) const {
    linalg::scale(rhs, -1.0);
    linalg::Vector x(rhs.size());
    factors->solve(rhs, x, false);
    return space_.expand(x);
  }

  void factorise() {
    const Form form = steady_form(space_, now_, flow_.physics, true);
    SteadyFlow::Jacobian jacobian{space_.factorise(space_.assemble(form, 1.0), 0.0, {}), {}};
    if (flow_.physics.has_film()) {
      Splines one = space_.zero();
      std::ranges::fill(one[kLogarithm].column(0), 1.0);
      jacobian.rise = added(solve(jacobian.factors, space_.apply(form, one)), 1, one);
    }
    flow_.jacobian = std::make_shared<SteadyFlow::Jacobian>(std::move(jacobian));
  }

  /// The integral of f(change of c) r dr.
  template <class F>
  [[nodiscard]] double over_film(const Splines& step, F f) const {
    const ComplexMatrix change = space_.values(step, {kFilm}, true);
    double sum = 0;
    for (int q = 0; q < change.rows(); ++q) {
      sum += space_.radial().weights[q] * f(now_.c[q] * change(q, 0).real());
    }
    return sum;
  }

  [[nodiscard]] Splines correction() const {
    const SteadyFlow::Jacobian& jacobian = *flow_.jacobian;
    Splines step =
        solve(jacobian.factors,
              space_.apply(steady_form(space_, now_, flow_.physics, false), flow_.splines));
    if (!flow_.physics.has_film()) return step;
    const auto mass = [&](const Splines& change) { return over_film(change, std::identity()); };
    const double rise = -mass(step) / mass(jacobian.rise);
    return added(std::move(step), rise, jacobian.rise);
  }

  /// The root mean square of the velocity, with a share of that of c / c0.
  [[nodiscard]] double length(const Splines& step) const {
    double sum = 0;
    for (const Component c : {kRadial, kAzimuthal, kAxial}) {
      const ComplexMatrix u = space_.values(step, {c});
      for (int p = 0; p < u.cols(); ++p) {
        const double weight = 2 * space_.axial().weights[p] / flow_.physics.aspect;
        for (int q = 0; q < u.rows(); ++q) {
          sum += weight * space_.radial().weights[q] * std::norm(u(q, p));
        }
      }
    }
    if (flow_.physics.has_film()) {
      sum += 1e-3 * over_film(step, [&](double c) { return std::pow(c / flow_.physics.c0, 2); });
    }
    // The ranks must take the same decisions, whatever their rounding.
    return std::sqrt(as_on_first(space_.vectors().comm(), sum));
  }

  SteadyFlow& flow_;
  const SplineSpace& space_;
  const std::function<void()>& poll_;
  Background now_;
};

constexpr double kRough = 1e-5;
constexpr double kExact = 1e-11;

SteadyFlow creeping_flow(MPI_Comm comm, Physics physics, const std::function<void()>& poll) {
  // The meridional flow, of about 1e-3 re, is to leave the film nearly uniform.
  physics.re = std::min({physics.re, 30.0, physics.has_film() ? 2000 / physics.peclet : HUGE_VAL});
  const auto space = std::make_shared<SplineSpace>(
      comm, graded_mesh(physics, survey_grid(physics), {}), physics, 0, true);
  SteadyFlow flow{physics, space, space->zero(), physics.re, nullptr};
  set_bottom(flow);
  set_mass(flow);
  if (!Newton(flow, poll).run(kRough)) throw SolverError("the creeping flow was not found");
  return flow;
}

/// Steps in ln re, each on a new mesh of the survey grid, or of `least` where that is finer.
SteadyFlow continue_to(SteadyFlow flow, double re, model::Grid least,
                       const std::function<void()>& poll) {
  std::optional<SteadyFlow> before;
  for (double stride = 1; flow.physics.re != re;) {
    const double left = std::log(re / flow.physics.re);
    const double step = std::abs(left) < 1.2 * stride ? left : std::copysign(stride, left);
    SteadyFlow next = flow;
    next.physics.re = step == left ? re : flow.physics.re * std::exp(step);
    const model::Grid survey = survey_grid(next.physics);
    next = remesh(next, {std::max(survey[0], least[0]), std::max(survey[1], least[1])});
    if (before) {
      const double ratio = step / std::log(flow.physics.re / before->physics.re);
      const Splines change =
          added(next.splines, -1, next.space->transfer(*before->space, before->splines));
      next.splines = added(next.splines, ratio, change);
      set_bottom(next);
      set_mass(next);
    }
    if (const auto jacobians = Newton(next, poll).run(kRough)) {
      stride = std::min(1.0, std::abs(step) * (*jacobians <= 3 ? 1.6 : *jacobians <= 5 ? 1 : 0.7));
      before = std::exchange(flow, std::move(next));
    } else if (stride = 0.4 * std::abs(step); stride < 5e-3) {
      throw SolverError(
          fmt::format("the steady flow could not be continued beyond re = {:.4g}: "
                      "its branch may turn back there",
                      flow.physics.re));
    }
  }
  return flow;
}

}  // namespace

SteadyFlow solve_steady(MPI_Comm comm, const Physics& physics, model::Grid grid,
                        const SteadyFlow* near, const std::function<void()>& poll) {
  const auto close_to = [&](double re) { return std::abs(physics.re / re - 1) < 0.02; };
  if (near != nullptr) {
    SteadyFlow flow = *near;
    flow.physics.re = physics.re;
    if (flow.physics != physics) {
      near = nullptr;
    } else if (close_to(near->physics.re)) {
      if (flow.space->mesh().grid() != grid || !close_to(flow.mesh_re)) flow = remesh(flow, grid);
      if (Newton(flow, poll).run(kExact)) return flow;
    }
  }
  SteadyFlow flow = near != nullptr ? *near : creeping_flow(comm, physics, poll);
  try {
    flow = continue_to(flow, physics.re, {}, poll);
  } catch (const SolverError&) {
    const model::Grid survey = survey_grid(physics);
    flow = continue_to(flow, physics.re, {2 * survey[0], 3 * survey[1] / 2}, poll);
  }
  flow = remesh(flow, grid);
  if (!Newton(flow, poll).run(kExact)) {
    throw SolverError(fmt::format("the steady flow at re = {:.4g} was not found on {} by {} cells",
                                  physics.re, grid[0], grid[1]));
  }
  return flow;
}

RealMatrix SteadyFlow::velocity(Operand operand, std::span<const double> r,
                                std::span<const double> z) const {
  return real_part(space->values(splines, operand, r, z));
}

RealMatrix SteadyFlow::stream_function(std::span<const double> r, std::span<const double> z) const {
  const Mesh& mesh = space->mesh();
  return product(product(spectral::tabulate_splines(mesh.r, SplineSpace::kDegree, r),
                         real_part(splines[kStream])),
                 spectral::tabulate_splines(mesh.z, SplineSpace::kDegree, z), linalg::Op::none,
                 linalg::Op::transpose);
}

RealVector SteadyFlow::concentration(std::span<const double> r) const {
  RealVector c(r.size());
  if (!physics.has_film()) return c;
  const ComplexMatrix logarithm = space->values(splines, {kFilm}, r, {&physics.aspect, 1});
  for (int i = 0; i < logarithm.rows(); ++i) c[i] = std::exp(logarithm(i, 0).real());
  return c;
}

SteadySummary summarise(const SteadyFlow& flow) {
  const SplineSpace& space = *flow.space;
  SteadySummary summary{};
  for (const Component c : {kRadial, kAzimuthal, kAxial}) {
    const ComplexMatrix u = space.values(flow.splines, {c});
    for (int p = 0; p < u.cols(); ++p) {
      for (int q = 0; q < u.rows(); ++q) {
        summary.energy += std::numbers::pi * space.axial().weights[p] * space.radial().weights[q] *
                          std::norm(u(q, p));
      }
    }
  }
  const RealVector ends = flow.concentration(RealVector{0, 1});
  summary.c_axis = ends[0];
  summary.c_rim = ends[1];
  if (flow.physics.top == Top::lid) return summary;
  // Each pass narrows the search to the neighbours of the least value.
  RealVector r = fine_points(1);
  for (int pass = 0; pass < 5; ++pass) {
    const RealMatrix u = flow.velocity({kRadial}, r, {&flow.physics.aspect, 1});
    const auto least = std::ranges::min_element(u.column(0)) - u.column(0).begin();
    summary.u_surface_min = u.data()[least];
    summary.r_surface_min = r[least];
    const double low = r[std::max<std::ptrdiff_t>(least - 1, 0)];
    const double high = r[std::min(least + 1, std::ssize(r) - 1)];
    r.resize(21);
    for (int i = 0; i <= 20; ++i) r[i] = low + (high - low) * i / 20;
  }
  return summary;
}

double distance(const SteadySummary& a, const SteadySummary& b) {
  const auto gap = [](double x, double y, double scale) {
    return x == y ? 0 : std::abs(x - y) / scale;
  };
  const double c = std::max(a.c_axis, a.c_rim);
  return std::max({gap(a.energy, b.energy, a.energy), gap(a.c_axis, b.c_axis, c),
                   gap(a.c_rim, b.c_rim, c),
                   gap(a.u_surface_min, b.u_surface_min, std::max(-a.u_surface_min, 1e-6))});
}

}  // namespace onset::cylinder
