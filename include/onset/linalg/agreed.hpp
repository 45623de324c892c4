#pragma once

#include "onset/linalg/dense.hpp"
#include "onset/parallel/agreement.hpp"

// Small dense results that are the same, bit for bit, on every rank. All are collective.

namespace onset::linalg {

/// Overwrites a matrix, which has one shape on every rank, with rank 0's.
template <class T>
void take_matrix_from_first(MPI_Comm comm, Dense<T>& matrix) {
  take_from_first(
      comm, std::span(matrix.data(), static_cast<std::size_t>(matrix.rows()) * matrix.cols()));
}

/// The `eigensystem` of rank 0's matrix, or its SolverError.
Eigensystem eigensystem(MPI_Comm comm, ComplexMatrix matrix, bool with_vectors);

}  // namespace onset::linalg
