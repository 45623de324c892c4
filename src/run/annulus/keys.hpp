#pragma once

#include "onset/run/modal_flow.hpp"

// The keys that the annulus's tasks share, and what follows from them before anything is solved.

namespace onset::annulus {

/// In the order of annulus::Parameter.
std::vector<Key> flow_keys();
std::vector<Key> grid_keys();
Key fields_key();

/// The value of a key of [grid], if the case gives it.
std::optional<int> fixed_size(const Point& point, const char* name);
/// Without a fixed grid, the sizes are a fit to what thresholds need.
ModalFlow::Size size(const Point& point);
/// As TaskSpec::validate.
void validate(const Point& point);

}  // namespace onset::annulus
