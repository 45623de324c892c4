#pragma once

#include <complex>
#include <cstddef>
#include <span>
#include <vector>

// Small dense matrices on one rank, over BLAS and LAPACK. Nothing here is collective.
// The templates exist for double and Complex; `gemm`, `gemv` and `invert` also for complex<float>.

namespace onset {

using Complex = std::complex<double>;

/// The imaginary unit.
inline constexpr Complex kI{0.0, 1.0};

}  // namespace onset

namespace onset::linalg {

/// A column-major matrix, zero when new.
template <class T>
class Dense {
 public:
  Dense() = default;
  Dense(int rows, int cols)
      : rows_(rows), cols_(cols), values_(static_cast<std::size_t>(rows) * cols) {}

  [[nodiscard]] int rows() const { return rows_; }
  [[nodiscard]] int cols() const { return cols_; }
  T& operator()(int i, int j) { return values_[offset(i, j)]; }
  const T& operator()(int i, int j) const { return values_[offset(i, j)]; }
  T* data() { return values_.data(); }
  [[nodiscard]] const T* data() const { return values_.data(); }
  std::span<T> column(int j) { return {data() + offset(0, j), offset(0, 1)}; }
  [[nodiscard]] std::span<const T> column(int j) const {
    return {data() + offset(0, j), offset(0, 1)};
  }

 private:
  [[nodiscard]] std::size_t offset(int i, int j) const {
    return i + static_cast<std::size_t>(rows_) * j;
  }

  int rows_ = 0;
  int cols_ = 0;
  std::vector<T> values_;
};

using RealMatrix = Dense<double>;
using ComplexMatrix = Dense<Complex>;

/// How a matrix enters a product or a solve.
enum class Op : char { none = 'N', transpose = 'T', adjoint = 'C' };

/// C = alpha op(A) op(B) + beta C, with C of m x n and the inner dimension k, as in BLAS.
template <class T>
void gemm(Op op_a, Op op_b, int m, int n, int k, T alpha, const T* a, int lda, const T* b, int ldb,
          T beta, T* c, int ldc);

/// y = alpha op(A) x + beta y, with A of m x n, as in BLAS.
template <class T>
void gemv(Op op, int m, int n, T alpha, const T* a, int lda, const T* x, T beta, T* y);

/// Replaces the contiguous n x n matrix by its inverse; false if it is singular.
template <class T>
bool invert(int n, T* a);

/// op(A) op(B).
template <class T>
Dense<T> product(const Dense<T>& a, const Dense<T>& b, Op op_a = Op::none, Op op_b = Op::none);

/// op(A) x.
template <class T>
std::vector<T> product(const Dense<T>& a, const std::vector<T>& x, Op op = Op::none);

/// LU factors with partial pivoting. Up to order 12 they take only plain arithmetic, so ranks that
/// hold the same system get the same bits.
template <class T>
class DenseLu {
 public:
  /// Throws SolverError if a pivot is exactly zero.
  explicit DenseLu(Dense<T> matrix);

  /// Overwrites the right-hand sides, stored one after another, by the solutions.
  void solve(std::span<T> rhs, Op op = Op::none) const;
  void solve(Dense<T>& rhs, Op op = Op::none) const;

 private:
  Dense<T> factors_;
  std::vector<int> pivots_;
};

/// Eigenvalues, and on request the right eigenvectors as columns of unit length.
struct Eigensystem {
  std::vector<Complex> values;
  ComplexMatrix vectors;
};

/// Every eigenvalue of a square matrix, by the QR algorithm.
Eigensystem eigensystem(ComplexMatrix matrix, bool with_vectors);

}  // namespace onset::linalg
