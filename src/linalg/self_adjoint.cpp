#include "onset/linalg/self_adjoint.hpp"

#include <slepceps.h>

#include <algorithm>
#include <exception>

#include "onset/parallel/error.hpp"
#include "shell.hpp"
#include "synchronised.hpp"

namespace onset::linalg {

using parallel::check;

Eigenpair largest_eigenpair(const VectorSpace& space, const Operator& map, Operator gram,
                            Vector start, bool close, double tolerance) {
  // An exception must not pass through SLEPc: the identity stands in until the solver has ended.
  std::exception_ptr thrown;
  Operator guarded = [&](ConstView x, View y) {
    try {
      if (!thrown) map(x, y);
    } catch (...) {
      thrown = std::current_exception();
    }
    if (thrown) std::ranges::copy(x, y.begin());
  };
  const MatHandle product = shell_matrix(space, guarded);
  const MatHandle inner_product = shell_matrix(space, gram);
  const VecHandle vector = hollow_vec(space.comm(), space.local_size());

  // Convergence is tested only when the basis is full, so a small one is tried first.
  for (const auto& [basis, restarts] : {std::pair{3, 1}, {7, 6}, {40, 100}}) {
    if (restarts == 1 && !close) continue;
    parallel::Handle<EPS, EPSDestroy> handle;
    check(EPSCreate(space.comm(), handle.out()));
    EPS solver = handle.get();
    check(EPSSetOptionsPrefix(solver, "gain_"));
    // SLEPc iterates on B^-1 A in the inner product of B. The first matrix is that product already,
    // so the solve with B is left out.
    check(EPSSetOperators(solver, product.get(), inner_product.get()));
    check(EPSSetProblemType(solver, EPS_GHEP));
    check(EPSSetPurify(solver, PETSC_FALSE));
    check(EPSSetWhichEigenpairs(solver, EPS_LARGEST_REAL));
    check(EPSSetTolerances(solver, tolerance, restarts));
    check(EPSSetDimensions(solver, 1, std::min(basis, space.size()), PETSC_DEFAULT));
    ST transform = nullptr;
    check(EPSGetST(solver, &transform));
    check(STSetMatMode(transform, ST_MATMODE_SHELL));
    KSP inverse = nullptr;
    PC identity = nullptr;
    check(STGetKSP(transform, &inverse));
    check(KSPSetType(inverse, KSPPREONLY));
    check(KSPGetPC(inverse, &identity));
    check(PCSetType(identity, PCNONE));
    synchronise(solver);
    check(EPSSetFromOptions(solver));

    const Lent lent(vector, start);
    Vec first = lent.get();
    check(EPSSetInitialSpace(solver, 1, &first));
    const PetscErrorCode outcome = EPSSolve(solver);
    if (thrown) std::rethrow_exception(thrown);
    check(outcome);
    PetscInt converged = 0;
    check(EPSGetConverged(solver, &converged));
    if (converged > 0) {
      Complex value;
      check(EPSGetEigenpair(solver, 0, &value, nullptr, lent.get(), nullptr));
      return {value, start};
    }
    BV ritz_vectors = nullptr;
    check(EPSGetBV(solver, &ritz_vectors));
    check(BVCopyVec(ritz_vectors, 0, lent.get()));
  }
  throw SolverError("the Lanczos iteration for the largest gain did not converge");
}

Vector exponential_column(ComplexMatrix matrix) {
  const ComplexMatrix whole = exponential(std::move(matrix));
  return {whole.column(0).begin(), whole.column(0).end()};
}

ComplexMatrix exponential(ComplexMatrix matrix) {
  const int order = matrix.rows();
  parallel::Handle<FN, FNDestroy> function;
  check(FNCreate(PETSC_COMM_SELF, function.out()));
  check(FNSetType(function.get(), FNEXP));
  ComplexMatrix result(order, order);
  MatHandle given;
  MatHandle returned;
  check(MatCreateSeqDense(PETSC_COMM_SELF, order, order, matrix.data(), given.out()));
  check(MatCreateSeqDense(PETSC_COMM_SELF, order, order, result.data(), returned.out()));
  check(FNEvaluateFunctionMat(function.get(), given.get(), returned.get()));
  return result;
}

}  // namespace onset::linalg
