#pragma once

#include "onset/run/modal_flow.hpp"

namespace onset::annulus {

/// The key `local` of a convective threshold, with its columns.
ModalFlow::Addition local_threshold();

}  // namespace onset::annulus
