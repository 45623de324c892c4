#include "onset/analysis/mode.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "onset/analysis/spectrum.hpp"

namespace onset::analysis {

using linalg::add;
using linalg::ConstView;
using linalg::Vector;
using linalg::View;
using model::kNoParameter;

namespace {

/// The largest `doubt` with which a step is taken.
constexpr double kMostDoubt = 0.3;
/// Above this condition number a mode is given a weight, if its pencil takes one.
constexpr double kMostCondition = 100;
/// What each linear solve of Newton's method gains.
constexpr double kLinearGain = 3e-3;

/// An eigenvalue's error is the product of its two vectors' errors, times its condition number.
double vector_tolerance(const Mode& mode) {
  const double condition = condition_of(mode);
  // A large one also means large terms that cancel, as in a narrow gap; those of an error do not.
  const double cancellation = std::clamp(std::pow(30 / condition, 2), 0.01, 1.0);
  return 0.5 * cancellation *
         std::sqrt(std::max(mode.resolution().accuracy, mode.roughness) / condition);
}

/// The x with T x + s B right = rhs that holds nothing of the mode itself; or the transposed one.
Vector solve_bordered(Mode& mode, bool transposed, ConstView rhs, linalg::Tolerance tolerance) {
  const model::Pencil& pencil = *mode.pencil;
  // The factors are taken a little above the eigenvalue, where no block of the matrix is singular.
  const linalg::LinearSystem system{
      [&](ConstView x, View y) {
        pencil.apply({mode.k, 1.0, -mode.omega, 0, kNoParameter, transposed}, x, y);
      },
      [&](int effort) {
        return pencil.factorise(mode.k, mode.omega + kI * mode.rate() * (0.02 / (1 + 4 * effort)),
                                effort);
      },
      transposed, transposed ? &mode.b_left : &mode.b_right,
      transposed ? &mode.b_right : &mode.b_left};
  return mode.solver.solve(pencil.space(), system, rhs, tolerance);
}

/// Mends the derivative in k of one vector: T slope = rhs, and it holds nothing of the mode.
void solve_slope(Mode& mode, bool transposed, Vector rhs, linalg::Tolerance tolerance) {
  Vector& slope = transposed ? mode.left_k : mode.right_k;
  if (!mode.has_slopes) {
    slope = solve_bordered(mode, transposed, rhs, tolerance);
    return;
  }
  const linalg::VectorSpace& space = mode.pencil->space();
  add(slope, -space.dot(transposed ? mode.b_right : mode.b_left, slope),
      transposed ? mode.left : mode.right);
  add(rhs, -1.0,
      mode.pencil->apply({mode.k, 1.0, -mode.omega, 0, kNoParameter, transposed}, slope));
  tolerance.absolute = std::max(tolerance.absolute, tolerance.relative * space.norm(slope));
  add(slope, 1.0, solve_bordered(mode, transposed, rhs, tolerance));
}

/// Normalises the vectors and makes omega their Rayleigh quotient, unless it is to be kept.
void evaluate(Mode& mode, bool keep_omega) {
  const model::Pencil& pencil = *mode.pencil;
  const linalg::VectorSpace& space = pencil.space();
  const double length = space.norm(mode.right);
  for (Vector* x : {&mode.right, &mode.right_k}) linalg::scale(*x, 1 / length);
  mode.b_right = pencil.apply({mode.k, 0.0, 1.0}, mode.right);
  const Complex product = space.dot(mode.left, mode.b_right);
  for (Vector* x : {&mode.left, &mode.left_k}) linalg::scale(*x, 1.0 / product);
  mode.b_left = pencil.apply({mode.k, 0.0, 1.0, 0, kNoParameter, true}, mode.left);
  mode.t_right = pencil.apply({mode.k, 1.0, -mode.omega}, mode.right);
  const Complex change = keep_omega ? 0.0 : space.dot(mode.left, mode.t_right);
  if (!std::isfinite(std::abs(change))) throw ModeLost();
  mode.omega += change;
  add(mode.t_right, -change, mode.b_right);
  mode.t_left = pencil.apply({mode.k, 1.0, -mode.omega, 0, kNoParameter, true}, mode.left);
}

bool has_series(const Mode& mode) {
  const std::optional<model::Weight>& weight = mode.resolution().weight;
  return weight && *weight != model::Weight{weight->carrier};
}

/// One Newton step on both vectors; returns its relative length.
double correct(Mode& mode, linalg::Tolerance tolerance) {
  const linalg::VectorSpace& space = mode.pencil->space();
  const double left_norm = space.norm(mode.left);
  const Vector right = solve_bordered(mode, false, mode.t_right, tolerance);
  const double right_size = space.norm(right);
  if (!(right_size < 1)) throw ModeLost();
  tolerance.absolute *= left_norm;
  const Vector left = solve_bordered(mode, true, mode.t_left, tolerance);
  add(mode.right, -1.0, right);
  add(mode.left, -1.0, left);
  return std::max(right_size, space.norm(left) / left_norm);
}

/// The trace of the product of two spectral projectors: 1 for the same mode and 0 for another,
/// however nearly parallel their eigenvectors are.
Complex overlap(const Vector& b_right, const Vector& b_left, const Mode& mode) {
  const linalg::VectorSpace& space = mode.pencil->space();
  return space.dot(b_left, mode.right) * space.dot(mode.left, b_right);
}

/// A step for a mode so ill-conditioned that its predicted vectors say nothing of its eigenvalue or
/// its identity. They are mended by inverse iteration at the predicted omega, and the mode is the
/// same if omega and its derivatives in k at both ends fit one curve; so a change of pencil must
/// move omega very little.
Mode step_by_eigenvalue(const Mode& from, model::PencilPtr pencil, Complex k) {
  const Complex h = k - from.k;
  const double allowed = (pencil == from.pencil ? 0.01 : 0.1) * from.rate();
  Mode mode = predict(from, std::move(pencil), k);
  mode.omega += 0.5 * from.omega_kk * h * h;
  mode.has_slopes = false;
  mode.solver.release();
  for (int pass = 0; pass < 2; ++pass) {
    evaluate(mode, true);
    add(mode.right, -1.0, solve_bordered(mode, false, mode.t_right, {1e-5, 1e-14}));
    add(mode.left, -1.0, solve_bordered(mode, true, mode.t_left, {1e-5, 1e-14}));
  }
  converge(mode);
  differentiate(mode);
  const Complex rise =
      h * (from.omega_k + mode.omega_k) / 2.0 + h * h * (from.omega_kk - mode.omega_kk) / 12.0;
  mode.doubt = std::abs(mode.omega - from.omega - rise) / allowed;
  if (!(mode.doubt < kMostDoubt)) throw ModeLost();
  return mode;
}

}  // namespace

double condition_of(const Mode& mode) {
  const linalg::VectorSpace& space = mode.pencil->space();
  return std::max(1.0, space.norm(mode.left) * space.norm(mode.b_right));
}

void evaluate(Mode& mode) { evaluate(mode, false); }

double Mode::residual() const {
  const linalg::VectorSpace& space = pencil->space();
  return space.norm(t_right) / ((std::abs(omega) + rate()) * space.norm(b_right));
}

void converge(Mode& mode, double omega_error) {
  mode.relation().poll();
  const Complex expected = mode.omega;
  evaluate(mode);
  // The Rayleigh quotient of an ill-conditioned mode is a worse start than a fair prediction.
  if (std::abs(mode.omega - expected) > omega_error) {
    add(mode.t_right, mode.omega - expected, mode.b_right);
    add(mode.t_left, mode.omega - expected, mode.b_left);
    mode.omega = expected;
  }
  const Vector first_right = mode.b_right;
  const Vector first_left = mode.b_left;
  for (int pass = 0; pass < 8; ++pass) {
    const double tolerance = vector_tolerance(mode);
    const Complex before = mode.omega;
    const double size = correct(mode, {kLinearGain, tolerance});
    evaluate(mode);
    mode.doubt = std::abs(1.0 - overlap(first_right, first_left, mode));
    if (!(mode.doubt < kMostDoubt)) break;
    if (std::abs(mode.omega - before) > 0.03 * mode.rate()) mode.solver.matrix_changed();
    // What a step leaves: its linear residual, and the effect of the omega that it was taken at.
    const double left_over = std::max(kLinearGain, 5 * std::abs(mode.omega - before) / mode.rate());
    if (size * std::clamp(left_over, 0.1 * size, 1.0) <= tolerance) return;
  }
  throw ModeLost();
}

void polish(Mode& mode, double residual, bool right_only) {
  for (double last = HUGE_VAL; mode.residual() > residual && mode.residual() < 0.3 * last;) {
    last = mode.residual();
    if (right_only) {
      const double gain = std::clamp(0.3 * residual / last, 1e-4, 0.03);
      add(mode.right, -1.0, solve_bordered(mode, false, mode.t_right, {gain, 1e-16}));
    } else {
      correct(mode, {1e-4, 1e-16});
    }
    evaluate(mode);
  }
}

Mode complete(model::PencilPtr pencil, Complex k, Complex omega, Vector right,
              linalg::Factors factors) {
  Mode mode;
  if (factors) mode.solver.borrow(std::move(factors));
  mode.pencil = std::move(pencil);
  mode.k = k;
  mode.omega = omega;
  mode.right = std::move(right);
  // At the known eigenvalue the left vector solves a linear system, from any start that has some.
  mode.left = mode.pencil->apply({k, 0.0, 1.0}, mode.right);
  for (Complex& value : mode.left) value = std::conj(value);
  evaluate(mode, true);
  add(mode.left, -1.0, solve_bordered(mode, true, mode.t_left, {1e-4, 1e-12}));
  converge(mode);
  return mode;
}

// With S = T_k - omega_k B:  omega_k = left^T T_k right,  T right_k = -S right,  and
// omega_kk = left^T (T_kk - 2 omega_k B_k) right + 2 left^T S right_k.
void differentiate(Mode& mode) {
  const model::Pencil& pencil = *mode.pencil;
  const linalg::VectorSpace& space = pencil.space();
  Vector s_right = pencil.apply({mode.k, -1.0, mode.omega, 1}, mode.right);
  Vector s_left = pencil.apply({mode.k, -1.0, mode.omega, 1, kNoParameter, true}, mode.left);
  mode.omega_k = -space.dot(mode.left, s_right);
  add(s_right, mode.omega_k, mode.b_right);
  add(s_left, mode.omega_k, mode.b_left);

  const double tolerance = vector_tolerance(mode);
  const double per_k = tolerance / pencil.relation().outline(mode.parameters(), 0).wavenumber;
  solve_slope(mode, false, std::move(s_right), {2 * tolerance, per_k});
  solve_slope(mode, true, s_left, {2 * tolerance, per_k * space.norm(mode.left)});
  mode.has_slopes = true;
  // The residuals remove the first-order effect of the vectors' errors.
  mode.omega_k += space.dot(mode.left_k, mode.t_right) + space.dot(mode.t_left, mode.right_k);
  mode.mass_k = space.dot(mode.left, pencil.apply({mode.k, 0.0, 1.0, 1}, mode.right));
  mode.omega_kk = space.dot(mode.left, pencil.apply({mode.k, 1.0, -mode.omega, 2}, mode.right)) -
                  2.0 * mode.omega_k * mode.mass_k - 2.0 * space.dot(s_left, mode.right_k);
}

Mode sharpen(Mode rough) {
  converge(rough);
  differentiate(rough);
  return rough;
}

// With R = T_p - omega_p B:  omega_p = left^T T_p right,  and  omega_kp =
// left^T (T_kp - omega_p B_k - omega_k B_p) right + left^T R right_k + left_k^T R right,
// in which B drops out of R because right_k and left_k hold nothing of the mode.
Sensitivity sensitivity(const Mode& mode, int parameter) {
  const model::Pencil& pencil = *mode.pencil;
  const linalg::VectorSpace& space = pencil.space();
  const auto changed = [&](Complex a, Complex b, int k_order, const Vector& x) {
    return pencil.apply({mode.k, a, b, k_order, parameter}, x);
  };
  const Vector r_right = changed(1.0, -mode.omega, 0, mode.right);
  const Complex omega_p = space.dot(mode.left, r_right);
  Vector terms = changed(1.0, -mode.omega, 1, mode.right);
  add(terms, 1.0, changed(1.0, -mode.omega, 0, mode.right_k));
  add(terms, 1.0, changed(0.0, -mode.omega_k, 0, mode.right));
  return {omega_p,
          space.dot(mode.left, terms) - omega_p * mode.mass_k + space.dot(mode.left_k, r_right)};
}

Mode predict(const Mode& from, model::PencilPtr pencil, Complex k) {
  Mode mode;
  mode.pencil = std::move(pencil);
  mode.k = k;
  mode.omega = from.omega + from.omega_k * (k - from.k);
  mode.right = from.right;
  mode.left = from.left;
  mode.has_slopes = from.has_slopes;
  if (from.has_slopes) {
    add(mode.right, k - from.k, mode.right_k = from.right_k);
    add(mode.left, k - from.k, mode.left_k = from.left_k);
  }
  mode.solver = from.solver;
  mode.solver.matrix_changed(mode.pencil == from.pencil ? std::abs(k - from.k) : 0);
  if (&mode.pencil->space() != &from.pencil->space() ||
      mode.resolution().weight != from.resolution().weight) {
    const auto move = [&](Vector& right, Vector& left) {
      right = mode.pencil->reweigh(*from.pencil, right, false);
      left = mode.pencil->reweigh(*from.pencil, left, true);
    };
    move(mode.right, mode.left);
    if (mode.has_slopes) move(mode.right_k, mode.left_k);
    mode.solver.release();
  }
  return mode;
}

Mode step(const Mode& from, model::PencilPtr pencil, Complex k, double roughness) {
  constexpr double kIllConditioned = 5e3;
  if (from.resolution().weight.has_value() != pencil->resolution().weight.has_value()) {
    // Vectors do not pass between a weighted basis and a plain one, so the eigenvalue leads the
    // way.
    Mode mode = mode_near(pencil, k, from.omega + from.omega_k * (k - from.k));
    if (!same_mode(from, mode)) throw ModeLost();
    return mode;
  }
  if (from.omega_kk != 0.0 && condition_of(from) > kIllConditioned) {
    return step_by_eigenvalue(from, std::move(pencil), k);
  }
  Mode mode = predict(from, std::move(pencil), k);
  mode.roughness = roughness;
  const Complex bend = 0.5 * from.omega_kk * (k - from.k) * (k - from.k);
  mode.omega += bend;
  converge(mode, mode.pencil == from.pencil && from.omega_kk != 0.0
                     ? 0.5 * std::abs(bend) + 0.02 * from.rate()
                     : HUGE_VAL);
  differentiate(mode);
  return mode;
}

Mode follow(const Mode& from, const model::Parameters& parameters, Complex k) {
  constexpr double kShortest = 1.0 / 256;
  Mode mode = from;
  for (double done = 0, length = 1; done < 1;) {
    const double next = std::min(1.0, done + length);
    model::Parameters there = parameters;
    for (std::size_t i = 0; i < there.size(); ++i) {
      there[i] += (1 - next) * (from.parameters()[i] - parameters[i]);
    }
    try {
      auto pencil = there == mode.parameters()
                        ? mode.pencil
                        : mode.relation().pencil(there, mode.resolution(), mode.pencil.get());
      mode = step(mode, std::move(pencil), k + (1 - next) * (from.k - k));
      done = next;
      mode = keep_balanced(std::move(mode));
      if (mode.doubt < 0.1 * kMostDoubt) length *= 2;
    } catch (const ModeLost&) {
      length = 0.5 * (next - done);
      if (length < kShortest) throw;
    }
  }
  return mode;
}

Mode regrid(const Mode& from, const model::Resolution& resolution) {
  return step(from, from.relation().pencil(from.parameters(), resolution, from.pencil.get()),
              from.k);
}

std::optional<model::Weight> better_weight(const Mode& mode) {
  // In harmonics: less than this is not worth new factors.
  constexpr double kSlight = 2.5;
  std::optional<model::Weight> weight = mode.pencil->balanced_weight(mode.right, mode.left);
  if (!weight) return std::nullopt;
  const model::Weight& own = *mode.resolution().weight;
  // A series widens the band, so a mode that is well conditioned without one only moves its
  // carrier.
  if (!has_series(mode) && condition_of(mode) < kMostCondition) {
    weight->series = own.series;
  } else if (const model::Plan plan = mode.relation().plan(mode.parameters());
             plan.slenderness < 2) {
    // In a wide gap the phase differs across it, and a series for it only spreads the harmonics.
    weight->series = weight->modulus().series;
  }
  return weight->distance(own) > kSlight ? weight : std::nullopt;
}

Mode keep_balanced(Mode mode) {
  if (condition_of(mode) < kMostCondition && !has_series(mode)) return mode;
  model::Resolution resolution = mode.resolution();
  resolution.weight = better_weight(mode);
  if (!resolution.weight) return mode;
  const double doubt = mode.doubt;
  mode = regrid(mode, resolution);
  mode.doubt = doubt;
  return mode;
}

bool same_mode(const Mode& a, const Mode& b) {
  // Vectors do not pass between a weighted basis and a plain one.
  if (a.resolution().weight.has_value() != b.resolution().weight.has_value())
    return std::abs(a.omega + a.omega_k * (b.k - a.k) - b.omega) < 0.1 * kMostDoubt * b.rate();
  const linalg::VectorSpace& space = b.pencil->space();
  return std::abs(1.0 - space.dot(b.pencil->reweigh(*a.pencil, a.left, true), b.b_right) *
                            space.dot(b.b_left, b.pencil->reweigh(*a.pencil, a.right, false))) <
         kMostDoubt;
}

std::array<double, 2> truncation(const Mode& mode) {
  const model::Pencil& pencil = *mode.pencil;
  const auto weights = pencil.relation().outline(mode.parameters(), 0).error_per_shell;
  std::array<double, 2> effect{};
  for (const int direction : {0, 1}) {
    const Vector image =
        pencil.apply({mode.k, 1.0, -mode.omega}, pencil.outer_shell(direction, mode.right));
    const Vector left = pencil.outer_shell(direction, mode.left);
    double sum = 0;
    for (std::size_t i = 0; i < left.size(); ++i) sum += std::sqrt(std::norm(left[i] * image[i]));
    effect[direction] = weights[direction] * pencil.space().sum(sum).real() / mode.rate();
  }
  return effect;
}

}  // namespace onset::analysis
