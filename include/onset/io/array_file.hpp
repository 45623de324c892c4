#pragma once

#include <mpi.h>

#include "onset/io/result.hpp"

namespace onset {

/// Collective. Writes a point's arrays to the group "arrays" of a new HDF5 file at `path`, by way
/// of `draft`, which it replaces and whose own name is short and plain; both names are taken from
/// rank 0. Each rank writes its own slabs of the distributed arrays through MPI-IO, and nothing is
/// gathered.
///
/// Every rank throws `WriteError` if any could not write. An array whose data do not fill its
/// shape is a `std::logic_error`.
void write_arrays(MPI_Comm comm, const std::vector<Array>& arrays, std::string draft,
                  const std::string& path);

}  // namespace onset
