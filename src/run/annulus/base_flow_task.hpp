#pragma once

#include "onset/run/task.hpp"

namespace onset::annulus {

/// The steady flow, and its loads on the inner cylinder.
TaskSpec base_flow_task();

/// Adds to the row's message, unless the note is empty.
void add_note(Row& row, const std::string& note);

}  // namespace onset::annulus
