#include "onset/linalg/arnoldi.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

#include "onset/parallel/agreement.hpp"
#include "onset/parallel/error.hpp"

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" void zlahqr_(const int*, const int*, const int*, const int*, const int*, void*,
                        const int*, void*, const int*, const int*, void*, const int*, int*);

namespace onset::linalg {
namespace {

/// A vector that one pass of Gram and Schmidt's method shortens this much gets a second.
constexpr double kShortening = 0.1;

double length_of(const Vector& x) {
  double sum = 0;
  for (const Complex value : x) sum += std::norm(value);
  return std::sqrt(sum);
}

}  // namespace

Arnoldi::Arnoldi(const VectorSpace& space, Operator matrix, Vector start, int most_steps)
    : space_(space),
      matrix_(std::move(matrix)),
      most_steps_(std::min(most_steps, space.size())),
      basis_(std::move(start)),
      hessenberg_(most_steps_ + 1, most_steps_) {
  scale(basis_, 1 / space.norm(basis_));
}

Vector Arnoldi::random_vector(const VectorSpace& space) {
  Vector x = space.zero();
  for (int i = 0; i < space.local_size(); ++i) {
    // The finaliser of Steele, Lea and Flood's SplitMix.
    std::uint64_t bits = (space.offset() + i + 1) * 0x9e3779b97f4a7c15ULL;
    bits = (bits ^ (bits >> 30U)) * 0xbf58476d1ce4e5b9ULL;
    bits = (bits ^ (bits >> 27U)) * 0x94d049bb133111ebULL;
    x[i] = Complex(static_cast<double>(bits >> 48U), static_cast<double>((bits >> 32U) & 0xffffU)) -
           Complex(0x8000, 0x8000);
  }
  return x;
}

void Arnoldi::extend(int steps) {
  const int n = space_.local_size();
  const int stride = std::max(n, 1);
  basis_.resize(static_cast<std::size_t>(n) * (std::clamp(steps, steps_, most_steps_) + 1));
  for (Vector parts; steps_ < std::min(steps, most_steps_); ++steps_) {
    const int count = steps_ + 1;
    const View next(basis_.data() + static_cast<std::size_t>(n) * count, n);
    matrix_({next.data() - n, next.size()}, next);
    double length = 0;
    for (int pass = 0; pass < 2; ++pass) {
      parts.assign(count, 0.0);
      gemv<Complex>(Op::adjoint, n, count, 1.0, basis_.data(), stride, next.data(), 0.0,
                    parts.data());
      MPI_Allreduce(MPI_IN_PLACE, parts.data(), count, MPI_C_DOUBLE_COMPLEX, MPI_SUM,
                    space_.comm());
      gemv<Complex>(Op::none, n, count, -1.0, basis_.data(), stride, parts.data(), 1.0,
                    next.data());
      for (int i = 0; i < count; ++i) hessenberg_(i, steps_) += parts[i];
      length = space_.norm(next);
      if (length > kShortening * length_of(parts)) break;
    }
    if (!std::isfinite(length)) throw SolverError("Arnoldi's method broke down");
    // The space is invariant.
    if (length == 0) most_steps_ = count;
    hessenberg_(count, steps_) = std::max(length, 1e-100);
    scale(next, 1.0 / hessenberg_(count, steps_).real());
  }
}

std::vector<Complex> Arnoldi::ritz_values() const {
  ComplexMatrix square(steps_, steps_);
  for (int j = 0; j < steps_; ++j) std::copy_n(&hessenberg_(0, j), steps_, &square(0, j));
  std::vector<Complex> values(steps_ + 1);
  const int no = 0;
  const int one = 1;
  int info = 0;
  zlahqr_(&no, &no, &steps_, &one, &steps_, square.data(), &steps_, values.data(), &one, &steps_,
          nullptr, &one, &info);
  values.back() = info;
  take_from_first(space_.comm(), values);
  if (values.back() != 0.0) throw SolverError("the QR algorithm did not converge");
  values.pop_back();
  return values;
}

// Two steps of inverse iteration. Column operations from the last one make H - z triangular.
Arnoldi::Approximation Arnoldi::approximate(Complex z) const {
  const int d = steps_;
  ComplexMatrix upper(d, d);
  for (int j = 0; j < d; ++j) {
    std::copy_n(&hessenberg_(0, j), std::min(d, j + 2), &upper(0, j));
    upper(j, j) -= z;
  }
  std::vector<std::pair<bool, Complex>> operations(d);
  for (int j = d - 1; j > 0; --j) {
    const bool exchanged = std::norm(upper(j, j - 1)) > std::norm(upper(j, j));
    if (exchanged) std::swap_ranges(&upper(0, j - 1), &upper(j, j - 1) + 1, &upper(0, j));
    const Complex factor = upper(j, j - 1) / upper(j, j);
    for (int i = 0; i < j; ++i) upper(i, j - 1) -= factor * upper(i, j);
    operations[j] = {exchanged, factor};
  }
  if (std::norm(upper(0, 0)) < 1e-40 * std::norm(z)) upper(0, 0) = 1e-20 * z;
  Vector x(d);
  x[0] = 1;
  for (int pass = 0; pass < 2; ++pass) {
    for (int j = d - 1; j >= 0; --j) {
      x[j] /= upper(j, j);
      for (int i = 0; i < j; ++i) x[i] -= x[j] * upper(i, j);
    }
    for (int j = 1; j < d; ++j) {
      x[j] -= operations[j].second * x[j - 1];
      if (operations[j].first) std::swap(x[j - 1], x[j]);
    }
    const double length = length_of(x);
    for (Complex& value : x) value /= length;
  }
  Vector residual(d + 1);
  for (int j = 0; j < d; ++j) {
    for (int i = 0; i <= j + 1; ++i) residual[i] += hessenberg_(i, j) * x[j];
    residual[j] -= z * x[j];
  }
  return {std::move(x), length_of(residual)};
}

Vector Arnoldi::vector_of(const Approximation& approximation) const {
  Vector x = space_.zero();
  const int n = space_.local_size();
  gemv<Complex>(Op::none, n, static_cast<int>(approximation.coefficients.size()), 1.0,
                basis_.data(), std::max(n, 1), approximation.coefficients.data(), 0.0, x.data());
  return x;
}

// Basis vector j is q_j(M) times the start, so its product with the left vector is q_j(z) times
// that of the start.
double Arnoldi::largest_share(Complex z) const {
  constexpr double kEnough = 1e24;
  Vector q{1.0};
  double sum = 1;
  for (int j = 0; j < steps_ && sum < kEnough; ++j) {
    Complex next = z * q[j];
    for (int i = 0; i <= j; ++i) next -= hessenberg_(i, j) * q[i];
    sum += std::norm(q.emplace_back(next / hessenberg_(j + 1, j).real()));
  }
  return 1 / std::sqrt(sum);
}

}  // namespace onset::linalg
