#pragma once

#include "onset/linalg/shift_invert.hpp"

namespace onset::linalg {

/// The largest eigenvalue of a positive operator that is self-adjoint in the inner product
/// x^H gram y, with its eigenvector. Its relative residual in that norm is within the tolerance.
///
/// By SLEPc's Krylov-Schur method from `start`, which may be `close` to the answer, unless the
/// run-time options (-gain_eps_ncv and the like) say otherwise. The operator may throw, on all
/// ranks. Collective; throws SolverError.
Eigenpair largest_eigenpair(const VectorSpace& space, const Operator& map, Operator gram,
                            Vector start, bool close, double tolerance);

/// The first column of the exponential of a small matrix, by SLEPc. Not collective.
Vector exponential_column(ComplexMatrix matrix);
/// The whole exponential, likewise.
ComplexMatrix exponential(ComplexMatrix matrix);

}  // namespace onset::linalg
