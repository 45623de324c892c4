#pragma once

#include <petscksp.h>

#include "onset/linalg/vector_space.hpp"
#include "onset/parallel/petsc.hpp"

// Operators as PETSc objects. Private to linalg/, so that no other part needs PETSc's headers.

namespace onset::linalg {

using MatHandle = parallel::Handle<Mat, MatDestroy>;
using VecHandle = parallel::Handle<Vec, VecDestroy>;

inline PetscErrorCode apply_to_vec(const Operator& map, Vec x, Vec y) {
  const PetscScalar* in = nullptr;
  PetscScalar* out = nullptr;
  PetscInt size = 0;
  parallel::check(VecGetLocalSize(x, &size));
  parallel::check(VecGetArrayRead(x, &in));
  parallel::check(VecGetArrayWrite(y, &out));
  map(ConstView(in, size), View(out, size));
  parallel::check(VecRestoreArrayWrite(y, &out));
  return VecRestoreArrayRead(x, &in);
}

/// A matrix-free Mat that calls `map`, which must outlive it.
inline MatHandle shell_matrix(const VectorSpace& space, Operator& map) {
  MatHandle matrix;
  parallel::check(MatCreateShell(space.comm(), space.local_size(), space.local_size(), space.size(),
                                 space.size(), &map, matrix.out()));
  PetscErrorCode (*multiply)(Mat, Vec, Vec) = [](Mat self, Vec x, Vec y) {
    Operator* context = nullptr;
    parallel::check(MatShellGetContext(self, static_cast<void*>(&context)));
    return apply_to_vec(*context, x, y);
  };
  // PETSc 3.24 changed the type that stands for any function.
#if PETSC_VERSION_GE(3, 24, 0)
  using Any = PetscErrorCodeFn;
#else
  using Any = void();
#endif
  auto* const erased = reinterpret_cast<void (*)()>(multiply);
  parallel::check(MatShellSetOperation(matrix.get(), MATOP_MULT, reinterpret_cast<Any*>(erased)));
  return matrix;
}

/// Makes `map`, which must outlive the solver, its preconditioner.
inline void set_shell_preconditioner(KSP solver, Operator& map) {
  PC pc = nullptr;
  parallel::check(KSPGetPC(solver, &pc));
  parallel::check(PCSetType(pc, PCSHELL));
  parallel::check(PCShellSetName(pc, "factors of the nearest block diagonals"));
  parallel::check(PCShellSetContext(pc, &map));
  parallel::check(PCShellSetApply(pc, [](PC self, Vec x, Vec y) {
    Operator* context = nullptr;
    parallel::check(PCShellGetContext(self, static_cast<void*>(&context)));
    return apply_to_vec(*context, x, y);
  }));
}

/// A Vec without storage of its own, for `Lent`.
inline VecHandle hollow_vec(MPI_Comm comm, PetscInt local_size) {
  int ranks = 1;
  MPI_Comm_size(comm, &ranks);
  VecHandle vec;
  parallel::check(
      ranks == 1 ? VecCreateSeqWithArray(comm, 1, local_size, nullptr, vec.out())
                 : VecCreateMPIWithArray(comm, 1, local_size, PETSC_DECIDE, nullptr, vec.out()));
  return vec;
}

/// Lends an array to a hollow Vec for one scope.
class Lent {
 public:
  Lent(const VecHandle& vec, ConstView values) : vec_(vec.get()) {
    parallel::check(VecPlaceArray(vec_, values.data()));
  }
  Lent(const Lent&) = delete;
  Lent& operator=(const Lent&) = delete;
  ~Lent() { VecResetArray(vec_); }

  [[nodiscard]] Vec get() const { return vec_; }

 private:
  Vec vec_;
};

}  // namespace onset::linalg
