#include "onset/linalg/agreed.hpp"

#include <utility>

#include "onset/parallel/communicator.hpp"
#include "onset/parallel/error.hpp"

namespace onset::linalg {

Eigensystem eigensystem(MPI_Comm comm, ComplexMatrix matrix, bool with_vectors) {
  const int n = matrix.rows();
  Eigensystem system;
  agree_on<SolverError>(comm, [&] {
    system = rank_of(comm) == 0
                 ? eigensystem(std::move(matrix), with_vectors)
                 : Eigensystem{std::vector<Complex>(n), ComplexMatrix(n, with_vectors ? n : 0)};
  });
  take_from_first(comm, system.values);
  take_matrix_from_first(comm, system.vectors);
  return system;
}

}  // namespace onset::linalg
