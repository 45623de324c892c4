#include "band_petsc.hpp"

#include <algorithm>
#include <array>
#include <string_view>

#include "onset/parallel/error.hpp"
#include "shell.hpp"

namespace onset::linalg {
namespace {

using parallel::check;

MatHandle assemble(const BandMatrix& band) {
  int rank = 0;
  int ranks = 1;
  MPI_Comm_rank(band.comm, &rank);
  MPI_Comm_size(band.comm, &ranks);
  // PETSc numbers the rows rank after rank.
  const auto index = [&](int block) -> PetscInt {
    const int owner = block % ranks;
    return owner * (band.blocks / ranks) + std::min(owner, band.blocks % ranks) + block / ranks;
  };
  const int own = (band.blocks - rank + ranks - 1) / ranks;
  const int width = std::min(2 * band.bandwidth + 1, band.blocks);
  const PetscInt rows = own * band.block_size;
  MatHandle matrix;
  check(MatCreate(band.comm, matrix.out()));
  check(MatSetSizes(matrix.get(), rows, rows, PETSC_DETERMINE, PETSC_DETERMINE));
  check(MatSetType(matrix.get(), MATAIJ));
  const std::vector<PetscInt> near(own, std::min(own, 2 * (band.bandwidth / ranks) + 1));
  const std::vector<PetscInt> far(own, std::min(width, band.blocks - own));
  check(MatXAIJSetPreallocation(matrix.get(), band.block_size, near.data(), far.data(), nullptr,
                                nullptr));
  check(MatSetOption(matrix.get(), MAT_ROW_ORIENTED, PETSC_FALSE));
  Vector block(static_cast<std::size_t>(band.block_size) * band.block_size);
  for (int offset = -band.bandwidth; offset <= band.bandwidth; ++offset) {
    for (int i = rank; i < band.blocks; i += ranks) {
      if (i + offset < 0 || i + offset >= band.blocks) continue;
      band.fill(i, i + offset, block);
      const PetscInt row = index(i);
      const PetscInt column = index(i + offset);
      check(MatSetValuesBlocked(matrix.get(), 1, &row, 1, &column, block.data(), INSERT_VALUES));
    }
  }
  check(MatAssemblyBegin(matrix.get(), MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix.get(), MAT_FINAL_ASSEMBLY));
  return matrix;
}

class PetscFactors final : public Factorisation {
 public:
  PetscFactors(const BandMatrix& band, const char* prefix) : matrix_(assemble(band)) {
    PetscInt rows = 0;
    check(MatGetLocalSize(matrix_.get(), &rows, nullptr));
    rhs_ = hollow_vec(band.comm, rows);
    solution_ = hollow_vec(band.comm, rows);
    check(PCCreate(band.comm, pc_.out()));
    check(PCSetOptionsPrefix(pc_.get(), prefix));
    check(PCSetOperators(pc_.get(), matrix_.get(), matrix_.get()));
    check(PCSetFromOptions(pc_.get()));
    check(PCSetUp(pc_.get()));
    PCFailedReason reason = PC_NOERROR;
    check(PCGetFailedReason(pc_.get(), &reason));
    int failed = reason != PC_NOERROR ? 1 : 0;
    MPI_Allreduce(MPI_IN_PLACE, &failed, 1, MPI_INT, MPI_MAX, band.comm);
    if (failed != 0) throw SolverError("the preconditioner named by -pc_type could not be set up");
  }

  void solve(ConstView rhs, View x, bool transposed) const override {
    const Lent in(rhs_, rhs);
    const Lent out(solution_, x);
    check((transposed ? PCApplyTranspose : PCApply)(pc_.get(), in.get(), out.get()));
  }

 private:
  MatHandle matrix_;
  VecHandle rhs_;
  VecHandle solution_;
  parallel::Handle<PC, PCDestroy> pc_;
};

}  // namespace

Factors factorise_by_options(const BandMatrix& matrix) {
  for (const char* prefix : {static_cast<const char*>(nullptr), "st_"}) {
    std::array<char, 64> type{};
    PetscBool given = PETSC_FALSE;
    check(PetscOptionsGetString(nullptr, prefix, "-pc_type", type.data(), type.size(), &given));
    if (given == PETSC_TRUE && std::string_view(type.data()) != PCSHELL) {
      return std::make_shared<PetscFactors>(matrix, prefix);
    }
  }
  return nullptr;
}

}  // namespace onset::linalg
