#include "onset/analysis/evolution.hpp"

#include <algorithm>
#include <cmath>
#include <random>
#include <utility>

#include "onset/linalg/self_adjoint.hpp"
#include "onset/parallel/agreement.hpp"
#include "onset/parallel/communicator.hpp"
#include "onset/parallel/error.hpp"

namespace onset::analysis {

using linalg::ConstView;
using linalg::Op;
using linalg::Vector;
using linalg::View;
using model::kNoParameter;

namespace {

/// Up to this order exact factors are cheaper than iterations, over the solves that a gain takes.
constexpr int kDirectOrder = 1000;
/// The largest Krylov space, beyond which the time is split.
constexpr int kMostVectors = 120;

void conjugate(Vector& x) {
  for (Complex& value : x) value = std::conj(value);
}

Vector noise(const linalg::VectorSpace& space) {
  std::mt19937 generator(1 + space.offset());
  Vector x = space.zero();
  for (Complex& value : x) value = std::polar(1.0, 1e-6 * static_cast<double>(generator()));
  return x;
}

/// exp(factor (shift + H^-1)) e_1, for the leading block of a Hessenberg matrix H.
Vector projected_state(const linalg::ComplexMatrix& hessenberg, int order, Complex shift,
                       Complex factor) {
  linalg::ComplexMatrix matrix(order, order);
  for (int j = 0; j < order; ++j) std::copy_n(&hessenberg(0, j), order, &matrix(0, j));
  if (!linalg::invert(order, matrix.data())) throw SolverError("a Krylov matrix is singular");
  for (int j = 0; j < order; ++j) {
    matrix(j, j) += shift;
    linalg::scale(matrix.column(j), factor);
  }
  return linalg::exponential_column(std::move(matrix));
}

/// |a - b| / |a|, where b is the shorter.
double relative_change(const Vector& a, const Vector& b) {
  const double largest = std::abs(std::ranges::max(a, {}, [](Complex z) { return std::abs(z); }));
  double change = 0;
  double size = 0;
  for (std::size_t i = 0; i < a.size(); ++i) {
    change += std::norm((a[i] - (i < b.size() ? b[i] : 0.0)) / largest);
    size += std::norm(a[i] / largest);
  }
  return std::sqrt(change / size);
}

}  // namespace

Evolution::Evolution(model::PencilPtr pencil, double k, const Weights& weights)
    : pencil_(std::move(pencil)),
      k_(k),
      accuracy_(pencil_->resolution().accuracy),
      weights_(pencil_->space().local_size(), 1.0) {
  if (weights) weights(*pencil_, k, weights_);
  const auto unfit = std::ranges::count_if(weights_, [](Complex w) { return !(w.real() > 0); });
  if (space().sum(static_cast<double>(unfit)) != 0.0) {
    throw SolverError("the energy is no norm here: some disturbances have none");
  }
}

Vector Evolution::gram(ConstView x) const {
  Vector y = pencil_->apply({k_, 0.0, 1.0}, x);
  for (std::size_t i = 0; i < y.size(); ++i) y[i] *= weights_[i].real();
  return y;
}

double Evolution::energy(ConstView x) const { return space().inner(x, gram(x)).real(); }

double Evolution::energy_rate(ConstView x) const {
  Vector y = pencil_->apply({k_, 1.0, 0.0}, x);
  for (std::size_t i = 0; i < y.size(); ++i) y[i] *= weights_[i].real();
  return 2 * space().inner(x, y).imag() / energy(x);
}

void Evolution::tighten(double factor) {
  constexpr double kRounding = 1e-13;
  accuracy_ = std::max(kRounding, factor * accuracy_);
}

void Evolution::set_shift(Complex shift, double tolerance) {
  if (shift == shift_ && tolerance == tolerance_) return;
  shift_ = shift;
  tolerance_ = tolerance;
  solver_ = {};
  exact_.reset();
  if (space().size() > kDirectOrder) return;
  const Vector probe = noise(space());
  const Vector image = pencil_->apply({k_, 1.0, -shift}, probe);
  Vector error = space().zero();
  for (int effort = linalg::kMostEffort - 1; effort <= linalg::kMostEffort; ++effort) {
    exact_ = pencil_->factorise(k_, shift, effort);
    exact_->solve(image, error, false);
    linalg::add(error, -1.0, probe);
    if (space().norm(error) <= tolerance * space().norm(probe)) return;
  }
  exact_.reset();
}

// With the weights W, the Gram matrix is G = W B. The resolvent is T^-1 W^-1 G, where
// T = A - shift B, and so its adjoint is W^-1 T^-H G.
Vector Evolution::solve(Vector rhs, bool adjoint, double slack) {
  pencil_->relation().poll();
  const auto unweigh = [&](Vector& x) {
    for (std::size_t i = 0; i < x.size(); ++i) x[i] /= weights_[i].real();
  };
  adjoint ? conjugate(rhs) : unweigh(rhs);
  Vector x = space().zero();
  if (exact_) {
    exact_->solve(rhs, x, adjoint);
  } else {
    const linalg::LinearSystem system{
        [&](ConstView in, View out) {
          pencil_->apply({k_, 1.0, -shift_, 0, kNoParameter, adjoint}, in, out);
        },
        [&](int effort) { return pencil_->factorise(k_, shift_, effort); }, adjoint};
    x = solver_.solve(space(), system, rhs, {slack * tolerance_, 0});
  }
  if (adjoint) {
    conjugate(x);
    unweigh(x);
  }
  return x;
}

Vector Evolution::resolve(Complex shift, ConstView x, bool adjoint) {
  set_shift(shift, std::max(1e-13, 0.1 * accuracy_));
  return solve(gram(x), adjoint, 1);
}

Vector Evolution::any_state() const {
  const model::Scales scales = pencil_->scales(k_);
  const double spread = scales.highest_frequency - scales.lowest_frequency;
  Vector x = space().zero();
  pencil_->factorise(k_, {0, std::abs(scales.highest_growth) + spread + scales.rate}, 0)
      ->solve(noise(space()), x, false);
  linalg::scale(x, 1 / std::sqrt(energy(x)));
  return x;
}

double Evolution::advance(double time, Vector& x, bool adjoint) {
  const int n = space().local_size();
  const int stride = std::max(n, 1);
  const int most = std::min(kMostVectors, space().size());
  // The basis is orthonormal in the energy; `images` is the Gram matrix times it.
  Vector basis;
  Vector images;
  const auto extend = [&](const Vector& vector) {
    const Vector image = gram(vector);
    const double size = std::sqrt(std::abs(space().inner(vector, image)));
    for (int i = 0; i < n; ++i) {
      basis.push_back(vector[i] / size);
      images.push_back(image[i] / size);
    }
    return size;
  };
  const double size = extend(x);
  linalg::ComplexMatrix hessenberg(most + 1, most);
  const auto state = [&](int order, double t) {
    Vector coefficients;
    agree_on<SolverError>(space().comm(), [&] {
      coefficients = adjoint ? projected_state(hessenberg, order, std::conj(shift_), kI * t)
                             : projected_state(hessenberg, order, shift_, -kI * t);
    });
    take_from_first(space().comm(), coefficients);
    return coefficients;
  };

  Vector now;
  Vector before;
  // The last change of the state. Later vectors add less than that, so their solves may be rougher.
  double change = 1;
  for (int order = 1, next_check = 4, last_check = 1;; ++order) {
    const double slack = std::clamp(0.1 / change, 1.0, std::max(1.0, 1e-3 / tolerance_));
    Vector next = solve(Vector(images.end() - n, images.end()), adjoint, slack);
    for (int pass = 0; pass < 2; ++pass) {
      Vector parts(order);
      linalg::gemv<Complex>(Op::adjoint, n, order, 1.0, images.data(), stride, next.data(), 0.0,
                            parts.data());
      MPI_Allreduce(MPI_IN_PLACE, parts.data(), 2 * order, MPI_DOUBLE, MPI_SUM, space().comm());
      linalg::gemv<Complex>(Op::none, n, order, -1.0, basis.data(), stride, parts.data(), 1.0,
                            next.data());
      linalg::add(hessenberg.column(order - 1).first(order), 1.0, parts);
    }
    const double rest = extend(next);
    hessenberg(order, order - 1) = rest;
    const bool closed = order == space().size() || rest <= 1e-14 * std::abs(hessenberg(0, 0));
    if (!closed && order < std::min(next_check, most)) continue;

    before = std::exchange(now, state(order, time));
    const auto settled = [&] {
      change = relative_change(now, before);
      if (!(change < 1)) change = 1;
      return change <= 3 * accuracy_;
    };
    if (closed || settled()) break;
    if (order == most) {
      for (int halvings = 0; !settled(); ++halvings) {
        if (halvings == 20) throw SolverError("the propagator's Krylov series did not converge");
        time /= 2;
        now = state(order, time);
        before = state(last_check, time);
      }
      break;
    }
    last_check = order;
    next_check = order + std::max(2, order / 8);
    if (next_check + 3 > most) next_check = most;
  }
  linalg::gemv<Complex>(Op::none, n, static_cast<int>(now.size()), size, basis.data(), stride,
                        now.data(), 0.0, x.data());
  return time;
}

Vector Evolution::propagate(double time, Vector x, bool adjoint) {
  // Some e-foldings above the spectrum suit the damped modes. Waves of many periods need a shift
  // as far above it as their frequencies are spread.
  const model::Scales scales = pencil_->scales(k_);
  const double spread = scales.highest_frequency - scales.lowest_frequency;
  const double height = std::max(0.0, scales.highest_growth) + 20 / time + 0.3 * spread;
  set_shift({scales.lowest_frequency + 0.5 * spread, height},
            std::max(1e-13, accuracy_ / (time * height)));
  for (double left = time; left > 0;) {
    left -= advance(left, x, adjoint);
    const double size = space().norm(x);
    if (!(size > 1e-70 && size < 1e70)) {
      throw SolverError("the gain is too far from 1 for the arithmetic: choose a shorter time");
    }
  }
  return x;
}

}  // namespace onset::analysis
