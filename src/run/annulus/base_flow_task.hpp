#pragma once

#include "onset/run/task.hpp"

namespace onset::annulus {

/// The steady flow, and its loads on the inner cylinder.
TaskSpec base_flow_task();

}  // namespace onset::annulus
