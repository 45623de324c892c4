#pragma once

#include <slepceps.h>

#include "onset/parallel/agreement.hpp"
#include "onset/parallel/petsc.hpp"

namespace onset::linalg {

/// Makes all ranks take rank 0's Schur form and its verdicts on convergence. By default each rank
/// computes its own, and unlike nodes then part ways. Call it before `EPSSetFromOptions`.
inline void synchronise(EPS solver) {
  DS projected = nullptr;
  parallel::check(EPSGetDS(solver, &projected));
  parallel::check(DSSetParallel(projected, DS_PARALLEL_SYNCHRONIZED));
  const auto relative = [](EPS self, PetscScalar real, PetscScalar imaginary, PetscReal residual,
                           PetscReal* error, void* context) {
    const PetscErrorCode code =
        EPSConvergedRelative(self, real, imaginary, residual, error, context);
    *error = as_on_first(PetscObjectComm(reinterpret_cast<PetscObject>(self)), *error);
    return code;
  };
  parallel::check(EPSSetConvergenceTestFunction(solver, relative, nullptr, nullptr));
}

}  // namespace onset::linalg
