#include "onset/linalg/dense.hpp"

#include <algorithm>
#include <type_traits>
#include <utility>

#include "onset/parallel/error.hpp"

// The Fortran interface is the one that every BLAS and LAPACK has. Each trailing size is the
// hidden length of a character argument.
// NOLINTBEGIN(readability-identifier-naming)
extern "C" {
using Gemm = void(const char*, const char*, const int*, const int*, const int*, const void*,
                  const void*, const int*, const void*, const int*, const void*, void*, const int*,
                  std::size_t, std::size_t);
using Gemv = void(const char*, const int*, const int*, const void*, const void*, const int*,
                  const void*, const int*, const void*, void*, const int*, std::size_t);
using Getrf = void(const int*, const int*, void*, const int*, int*, int*);
using Getri = void(const int*, void*, const int*, const int*, void*, const int*, int*);
using Getrs = void(const char*, const int*, const int*, const void*, const int*, const int*, void*,
                   const int*, int*, std::size_t);
Gemm sgemm_, dgemm_, cgemm_, zgemm_;
Gemv dgemv_, cgemv_, zgemv_;
Getrf dgetrf_, cgetrf_, zgetrf_;
Getri dgetri_, cgetri_, zgetri_;
Getrs dgetrs_, cgetrs_, zgetrs_;
void zgeev_(const char*, const char*, const int*, void*, const int*, void*, void*, const int*,
            void*, const int*, void*, const int*, double*, int*, std::size_t, std::size_t);
}
// NOLINTEND(readability-identifier-naming)

namespace onset::linalg {
namespace {

using Single = std::complex<float>;

/// The routine for the scalar type T.
template <class T, class Routine>
Routine* pick(Routine* real, Routine* single, Routine* complex) {
  if constexpr (std::is_same_v<T, double>) return real;
  return std::is_same_v<T, Single> ? single : complex;
}

constexpr int kLargestPlainOrder = 12;

/// As getrf; returns false at a zero pivot.
template <class T>
bool factorise_plainly(Dense<T>& a, std::vector<int>& pivots) {
  const auto size = [](T z) { return std::abs(std::real(z)) + std::abs(std::imag(z)); };
  const int n = a.rows();
  for (int k = 0; k < n; ++k) {
    int p = k;
    for (int i = k + 1; i < n; ++i) p = size(a(i, k)) > size(a(p, k)) ? i : p;
    if (a(p, k) == T{}) return false;
    pivots[k] = p;
    for (int j = 0; j < n; ++j) std::swap(a(k, j), a(p, j));
    // Scaled, since a complex division squares its divisor.
    const double scale = size(a(k, k));
    a(k, k) = T{1} / (a(k, k) / scale) / scale;
    for (int i = k + 1; i < n; ++i) {
      a(i, k) *= a(k, k);
      for (int j = k + 1; j < n; ++j) a(i, j) -= a(i, k) * a(k, j);
    }
  }
  return true;
}

/// As getrs, for those factors, whose diagonal is inverted.
template <class T>
void solve_plainly(const Dense<T>& a, const std::vector<int>& pivots, Op op, T* x) {
  const int n = a.rows();
  const bool plain = op == Op::none;
  const auto at = [&](int i, int j) -> T {
    if constexpr (std::is_same_v<T, Complex>) {
      if (op == Op::adjoint) return std::conj(a(j, i));
    }
    return plain ? a(i, j) : a(j, i);
  };
  for (int k = 0; plain && k < n; ++k) std::swap(x[k], x[pivots[k]]);
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j < i; ++j) x[i] -= at(i, j) * x[j];
    if (!plain) x[i] *= at(i, i);
  }
  for (int i = n - 1; i >= 0; --i) {
    for (int j = i + 1; j < n; ++j) x[i] -= at(i, j) * x[j];
    if (plain) x[i] *= at(i, i);
  }
  for (int k = n - 1; !plain && k >= 0; --k) std::swap(x[k], x[pivots[k]]);
}

}  // namespace

template <class T>
void gemm(Op op_a, Op op_b, int m, int n, int k, T alpha, const T* a, int lda, const T* b, int ldb,
          T beta, T* c, int ldc) {
  if (m == 0 || n == 0) return;
  const auto trans_a = static_cast<char>(op_a);
  const auto trans_b = static_cast<char>(op_b);
  Gemm* const routine = std::is_same_v<T, float> ? sgemm_ : pick<T>(dgemm_, cgemm_, zgemm_);
  routine(&trans_a, &trans_b, &m, &n, &k, &alpha, a, &lda, b, &ldb, &beta, c, &ldc, 1, 1);
}

template <class T>
void gemv(Op op, int m, int n, T alpha, const T* a, int lda, const T* x, T beta, T* y) {
  if (m == 0 || n == 0) return;
  const auto trans = static_cast<char>(op);
  const int one = 1;
  pick<T>(dgemv_, cgemv_, zgemv_)(&trans, &m, &n, &alpha, a, &lda, x, &one, &beta, y, &one, 1);
}

template <class T>
bool invert(int n, T* a) {
  std::vector<int> pivots(n);
  int info = 0;
  pick<T>(dgetrf_, cgetrf_, zgetrf_)(&n, &n, a, &n, pivots.data(), &info);
  if (info != 0) return false;
  const int size = n * std::min(n, 64);
  std::vector<T> work(size);
  pick<T>(dgetri_, cgetri_, zgetri_)(&n, a, &n, pivots.data(), work.data(), &size, &info);
  return info == 0;
}

template <class T>
Dense<T> product(const Dense<T>& a, const Dense<T>& b, Op op_a, Op op_b) {
  Dense<T> c(op_a == Op::none ? a.rows() : a.cols(), op_b == Op::none ? b.cols() : b.rows());
  gemm<T>(op_a, op_b, c.rows(), c.cols(), op_a == Op::none ? a.cols() : a.rows(), 1.0, a.data(),
          std::max(1, a.rows()), b.data(), std::max(1, b.rows()), 0.0, c.data(), c.rows());
  return c;
}

template <class T>
std::vector<T> product(const Dense<T>& a, const std::vector<T>& x, Op op) {
  std::vector<T> y(op == Op::none ? a.rows() : a.cols());
  gemv<T>(op, a.rows(), a.cols(), 1.0, a.data(), a.rows(), x.data(), 0.0, y.data());
  return y;
}

template <class T>
DenseLu<T>::DenseLu(Dense<T> matrix) : factors_(std::move(matrix)), pivots_(factors_.rows()) {
  const int n = factors_.rows();
  int info = 0;
  if (n <= kLargestPlainOrder) {
    info = factorise_plainly(factors_, pivots_) ? 0 : 1;
  } else {
    pick<T>(dgetrf_, cgetrf_, zgetrf_)(&n, &n, factors_.data(), &n, pivots_.data(), &info);
  }
  if (info != 0) throw SolverError("a dense matrix is singular");
}

template <class T>
void DenseLu<T>::solve(std::span<T> rhs, Op op) const {
  const int n = factors_.rows();
  const int count = static_cast<int>(rhs.size() / n);
  if (n <= kLargestPlainOrder) {
    for (int j = 0; j < count; ++j) solve_plainly(factors_, pivots_, op, &rhs[j * n]);
    return;
  }
  const auto trans = static_cast<char>(op);
  int info = 0;
  pick<T>(dgetrs_, cgetrs_, zgetrs_)(&trans, &n, &count, factors_.data(), &n, pivots_.data(),
                                     rhs.data(), &n, &info, 1);
}

template <class T>
void DenseLu<T>::solve(Dense<T>& rhs, Op op) const {
  solve(std::span<T>(rhs.data(), static_cast<std::size_t>(rhs.rows()) * rhs.cols()), op);
}

Eigensystem eigensystem(ComplexMatrix matrix, bool with_vectors) {
  const int n = matrix.rows();
  Eigensystem result{std::vector<Complex>(n), ComplexMatrix(n, with_vectors ? n : 0)};
  if (n == 0) return result;
  const int size = 66 * n;
  std::vector<Complex> work(size);
  std::vector<double> real_work(2 * static_cast<std::size_t>(n));
  int info = 0;
  zgeev_("N", with_vectors ? "V" : "N", &n, matrix.data(), &n, result.values.data(), nullptr, &n,
         result.vectors.data(), &n, work.data(), &size, real_work.data(), &info, 1, 1);
  if (info != 0) throw SolverError("the QR algorithm did not converge");
  return result;
}

template void gemm(Op, Op, int, int, int, float, const float*, int, const float*, int, float,
                   float*, int);
template void gemm(Op, Op, int, int, int, double, const double*, int, const double*, int, double,
                   double*, int);
template void gemm(Op, Op, int, int, int, Single, const Single*, int, const Single*, int, Single,
                   Single*, int);
template void gemm(Op, Op, int, int, int, Complex, const Complex*, int, const Complex*, int,
                   Complex, Complex*, int);
template void gemv(Op, int, int, double, const double*, int, const double*, double, double*);
template void gemv(Op, int, int, Single, const Single*, int, const Single*, Single, Single*);
template void gemv(Op, int, int, Complex, const Complex*, int, const Complex*, Complex, Complex*);
template bool invert(int, double*);
template bool invert(int, Single*);
template bool invert(int, Complex*);
template RealMatrix product(const RealMatrix&, const RealMatrix&, Op, Op);
template ComplexMatrix product(const ComplexMatrix&, const ComplexMatrix&, Op, Op);
template std::vector<double> product(const RealMatrix&, const std::vector<double>&, Op);
template std::vector<Complex> product(const ComplexMatrix&, const std::vector<Complex>&, Op);
template class DenseLu<double>;
template class DenseLu<Complex>;

}  // namespace onset::linalg
