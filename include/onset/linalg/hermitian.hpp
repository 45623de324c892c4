#pragma once

#include <optional>

#include "onset/linalg/shift_invert.hpp"

// Small Hermitian matrices on one rank, over LAPACK. Only their lower triangles are read. Nothing
// here is collective.

namespace onset::linalg {

/// The lower triangular L with L L^H = matrix, if that is positive definite.
std::optional<ComplexMatrix> cholesky(ComplexMatrix matrix);

/// The largest eigenvalue, with an eigenvector of unit length. Throws SolverError.
Eigenpair largest_eigenpair(ComplexMatrix matrix);

}  // namespace onset::linalg
