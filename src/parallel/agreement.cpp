#include "onset/parallel/agreement.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>

#include "onset/parallel/communicator.hpp"

namespace onset {

void take_bytes_from_first(MPI_Comm comm, void* bytes, std::size_t size) {
  if (size_of(comm) == 1) return;
  constexpr std::size_t kPiece = 1U << 30U;  // MPI counts are 32-bit
  for (std::size_t at = 0; at < size; at += kPiece) {
    MPI_Bcast(static_cast<char*>(bytes) + at, static_cast<int>(std::min(kPiece, size - at)),
              MPI_BYTE, 0, comm);
  }
}

bool same_elementary_functions(MPI_Comm comm) {
  if (size_of(comm) == 1) return true;
  // The variants differ in about one result of a thousand.
  std::uint64_t sum = 0;
  for (int i = 1; i <= 20000; ++i) {
    const double x = 1e-3 * i;
    for (const double y : {std::exp(x), std::log(x), std::pow(x, 0.35), std::sin(x)}) {
      sum = 3 * sum + std::bit_cast<std::uint64_t>(y);
    }
  }
  return !any_rank(comm, sum != as_on_first(comm, sum));
}

}  // namespace onset
