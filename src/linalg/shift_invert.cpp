#include "onset/linalg/shift_invert.hpp"

#include <slepceps.h>

#include <algorithm>

#include "onset/parallel/error.hpp"
#include "shell.hpp"
#include "synchronised.hpp"

namespace onset::linalg {

using parallel::check;

std::vector<Eigenpair> nearest_eigenpairs(const VectorSpace& space, ShiftedProblem problem,
                                          int count, double tolerance, int most_restarts) {
  Operator inverse = [&](ConstView x, View y) { problem.factors->solve(x, y, false); };
  const MatHandle a = shell_matrix(space, problem.a);
  const MatHandle b = shell_matrix(space, problem.b);
  parallel::Handle<EPS, EPSDestroy> handle;
  check(EPSCreate(space.comm(), handle.out()));
  EPS solver = handle.get();
  check(EPSSetOperators(solver, a.get(), b.get()));
  check(EPSSetProblemType(solver, EPS_GNHEP));
  check(EPSSetType(solver, EPSKRYLOVSCHUR));
  check(EPSSetTarget(solver, problem.shift));
  check(EPSSetWhichEigenpairs(solver, EPS_TARGET_MAGNITUDE));
  check(EPSSetTolerances(solver, tolerance, most_restarts));
  // The relative test is on the inverted eigenvalue, so on the distance from the shift.
  count = std::min(count, space.size());
  check(EPSSetDimensions(solver, count, std::min(2 * count + 18, space.size()), PETSC_DEFAULT));

  ST transform = nullptr;
  KSP inner = nullptr;
  check(EPSGetST(solver, &transform));
  check(STSetType(transform, STSINVERT));
  check(STSetMatMode(transform, ST_MATMODE_SHELL));
  check(STGetKSP(transform, &inner));
  check(KSPSetType(inner, problem.direct ? KSPPREONLY : KSPGMRES));
  check(KSPSetTolerances(inner, 0.1 * tolerance, PETSC_DEFAULT, PETSC_DEFAULT, 200));
  set_shell_preconditioner(inner, inverse);
  synchronise(solver);
  check(EPSSetFromOptions(solver));
  set_shell_preconditioner(inner, inverse);
  check(EPSSetUp(solver));  // Before the next line, which it would undo.
  // An inner solve that stalls shows in the residual of the pairs, which the caller checks.
  check(KSPSetErrorIfNotConverged(inner, PETSC_FALSE));
  check(EPSSolve(solver));

  PetscInt converged = 0;
  check(EPSGetConverged(solver, &converged));
  std::vector<Eigenpair> pairs(converged);
  const VecHandle vector = hollow_vec(space.comm(), space.local_size());
  for (PetscInt i = 0; i < converged; ++i) {
    pairs[i].vector = space.zero();
    const Lent lent(vector, pairs[i].vector);
    check(EPSGetEigenpair(solver, i, &pairs[i].value, nullptr, lent.get(), nullptr));
  }
  std::ranges::stable_sort(
      pairs, {}, [&](const Eigenpair& pair) { return std::abs(pair.value - problem.shift); });
  return pairs;
}

}  // namespace onset::linalg
