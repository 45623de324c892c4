#include "onset/parallel/launcher.hpp"

#include <unistd.h>

#include <cstdlib>
#include <fstream>

namespace onset {
namespace {

long number_in(const char* variable) {
  const char* value = std::getenv(variable);
  return value != nullptr ? std::strtol(value, nullptr, 10) : 0;
}

}  // namespace

bool started_by_launcher() {
  return std::getenv("OMPI_COMM_WORLD_RANK") != nullptr || std::getenv("PMIX_RANK") != nullptr ||
         std::getenv("PMI_RANK") != nullptr;
}

std::optional<Launch> launch_of_several() {
  // The innermost launcher counts: mpirun may itself have been started by srun.
  for (const auto& [size, rank] : {std::pair{"OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"},
                                   {"PMI_SIZE", "PMI_RANK"},
                                   {"SLURM_STEP_NUM_TASKS", "SLURM_PROCID"}}) {
    if (std::getenv(size) == nullptr) continue;
    const bool shell = size[0] == 'S' && std::getenv("SLURM_PTY_PORT") != nullptr;
    if (number_in(size) < 2 || shell) break;
    return Launch{size, number_in(size), number_in(rank) == 0};
  }
  return std::nullopt;
}

MemoryLimit memory_limit(const std::string& root) {
  MemoryLimit limit{
      static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE)),
      "the node"};
  const auto lower_to = [&](double bytes, const char* source) {
    if (bytes > 0 && bytes < limit.bytes) limit = {bytes, source};
  };
  constexpr double kSlurmUnit = 1 << 20;
  lower_to(kSlurmUnit * static_cast<double>(number_in("SLURM_MEM_PER_NODE")), "the SLURM job");
  lower_to(kSlurmUnit * static_cast<double>(number_in("SLURM_MEM_PER_CPU") *
                                            number_in("SLURM_CPUS_ON_NODE")),
           "the SLURM job");

  // A line is "0::/PATH" in version 2, and "N:memory:/PATH" in version 1. Every parent binds too.
  std::ifstream groups(root + "/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const bool unified = line.starts_with("0::");
    const std::size_t start = line.find(":/");
    if (start == std::string::npos || (!unified && line.find(":memory:") == std::string::npos))
      continue;
    for (std::string group = line.substr(start + 1);; group.erase(group.rfind('/'))) {
      std::string path = root;
      path.append(unified ? "/sys/fs/cgroup" : "/sys/fs/cgroup/memory").append(group);
      std::ifstream file(path.append(unified ? "/memory.max" : "/memory.limit_in_bytes"));
      if (double bytes = 0; file >> bytes) lower_to(bytes, "its control group");
      if (group.empty()) break;
    }
  }
  return limit;
}

}  // namespace onset
