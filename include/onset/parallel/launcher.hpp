#pragma once

#include <optional>
#include <string>

// What the environment says of how this process was started. Nothing here is collective.

namespace onset {

bool started_by_launcher();

/// A launcher's own account of a job of several processes.
struct Launch {
  /// Such as "OMPI_COMM_WORLD_SIZE".
  std::string variable;
  long processes = 0;
  bool is_first = false;
};

/// Nothing for a single process, or in an interactive shell of SLURM.
std::optional<Launch> launch_of_several();

/// The bytes that the job may use on this node, and what sets that limit: the node's memory, a
/// control group, or SLURM.
struct MemoryLimit {
  double bytes = 0;
  std::string source;
};

/// `root` stands for the root of the file system.
MemoryLimit memory_limit(const std::string& root = "");

}  // namespace onset
