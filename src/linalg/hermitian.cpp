#include "onset/linalg/hermitian.hpp"

#include <algorithm>
#include <cmath>

#include "onset/parallel/error.hpp"

// NOLINTBEGIN(readability-identifier-naming)
extern "C" {
void zpotrf_(const char*, const int*, void*, const int*, int*, std::size_t);
void zheevx_(const char*, const char*, const char*, const int*, void*, const int*, const double*,
             const double*, const int*, const int*, const double*, int*, double*, void*, const int*,
             void*, const int*, double*, int*, int*, int*, std::size_t, std::size_t, std::size_t);
}
// NOLINTEND(readability-identifier-naming)

namespace onset::linalg {

std::optional<ComplexMatrix> cholesky(ComplexMatrix matrix) {
  const int n = matrix.rows();
  int info = 0;
  zpotrf_("L", &n, matrix.data(), &n, &info, 1);
  if (info != 0) return std::nullopt;
  for (int j = 1; j < n; ++j) std::fill_n(&matrix(0, j), j, 0.0);
  return matrix;
}

Eigenpair largest_eigenpair(ComplexMatrix matrix) {
  const int n = matrix.rows();
  const auto size = static_cast<std::size_t>(n);
  if (!std::all_of(matrix.data(), matrix.data() + size * size,
                   [](Complex z) { return std::isfinite(z.real() + z.imag()); })) {
    throw SolverError("a Hermitian matrix is not finite");
  }
  // Equal eigenvalues may all be returned, though one was asked for.
  std::vector<double> values(size);
  ComplexMatrix vectors(n, n);
  const int room = 34 * n;
  Vector work(room);
  std::vector<double> reals(7 * size);
  std::vector<int> integers(5 * size);
  std::vector<int> failed(size);
  const double zero = 0;
  int found = 0;
  int info = 0;
  zheevx_("V", "I", "L", &n, matrix.data(), &n, &zero, &zero, &n, &n, &zero, &found, values.data(),
          vectors.data(), &n, work.data(), &room, reals.data(), integers.data(), failed.data(),
          &info, 1, 1, 1);
  if (info != 0 || found < 1) throw SolverError("a Hermitian eigenvalue did not converge");
  const ConstView vector = vectors.column(found - 1);
  return {values[found - 1], {vector.begin(), vector.end()}};
}

}  // namespace onset::linalg
