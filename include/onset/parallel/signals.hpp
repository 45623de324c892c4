#pragma once

#include <functional>

namespace onset {

/// From now on SIGUSR1, SIGTERM and SIGINT are noted instead of ending the process. A second
/// SIGINT, a second or more after the first, still ends it. Not collective.
void catch_stop_signals();

/// Makes a call that may take these signals over, as starting or ending PETSc does under MPICH, and
/// takes them back if they were caught.
void keep_stop_signals(const std::function<void()>& call);

/// The first such signal that reached this process, or 0. Not collective.
int stop_signal();

}  // namespace onset
