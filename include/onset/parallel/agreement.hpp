#pragma once

#include <mpi.h>

#include <cstddef>
#include <iterator>
#include <type_traits>

// The ranks of one point may be on unlike nodes, whose BLAS, LAPACK and vector kernels round
// differently, and order and scale eigenvectors differently. Ranks hold the same bits only after a
// reduction or a broadcast, and in plain arithmetic on what those gave. Whatever else several ranks
// compute, and then branch on or combine, has to pass through one of these. All are collective.

namespace onset {

void take_bytes_from_first(MPI_Comm comm, void* bytes, std::size_t size);

/// Overwrites a contiguous range of plain values, as long on every rank, with rank 0's.
template <class Range>
void take_from_first(MPI_Comm comm, Range&& values) {
  static_assert(std::is_trivially_copyable_v<std::remove_pointer_t<decltype(std::data(values))>>);
  take_bytes_from_first(comm, std::data(values), std::size(values) * sizeof(*std::data(values)));
}

/// Rank 0's plain value.
template <class T>
T as_on_first(MPI_Comm comm, T value) {
  static_assert(std::is_trivially_copyable_v<T>);
  take_bytes_from_first(comm, &value, sizeof value);
  return value;
}

/// Whether the C library's exp, log, pow and trigonometric functions round alike on all ranks. They
/// do not if only some processors have FMA.
bool same_elementary_functions(MPI_Comm comm);

}  // namespace onset
