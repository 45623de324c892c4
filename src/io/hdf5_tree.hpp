#pragma once

#include <functional>

#include "hdf5.hpp"

// All that lies under an HDF5 group: groups, datasets and attributes. Both calls throw `Error`.

namespace onset::h5 {

/// Copies the group to `name` under `parent`, a piece at a time, and stores its numbers with
/// checksums. H5Ocopy would crash when a write fails.
void copy_tree(hid_t group, hid_t parent, const std::string& name);

/// Reads it all and keeps nothing. `step` is called for each object and each piece.
void read_tree(hid_t group, const std::function<void()>& step);

}  // namespace onset::h5
