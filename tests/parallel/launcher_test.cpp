#include "onset/parallel/launcher.hpp"

#include <gtest/gtest.h>

#include <filesystem>
#include <fstream>

#include "onset/io/work_folder.hpp"
#include "onset/run/time_limit.hpp"

namespace onset {
namespace {

TEST(MemoryLimit, IsTheLeastOfAControlGroupAndItsParents) {
  const std::string root = testing::TempDir() + new_run_id();
  const auto write = [&](const std::string& name, const std::string& text) {
    std::filesystem::create_directories(std::filesystem::path(root + name).parent_path());
    std::ofstream(root + name) << text << '\n';
  };
  write("/proc/self/cgroup", "0::/slurm/job_7/step_0");
  write("/sys/fs/cgroup/slurm/job_7/step_0/memory.max", "max");
  write("/sys/fs/cgroup/slurm/job_7/memory.max", "3000");
  write("/sys/fs/cgroup/slurm/memory.max", "5000");
  EXPECT_EQ(memory_limit(root).bytes, 3000);

  write("/proc/self/cgroup", "3:cpuset:/other\n2:memory:/job_7");
  write("/sys/fs/cgroup/memory/other/memory.limit_in_bytes", "1000");
  write("/sys/fs/cgroup/memory/job_7/memory.limit_in_bytes", "2000");
  EXPECT_EQ(memory_limit(root).bytes, 2000);
  std::filesystem::remove_all(root);
}

TEST(Duration, TakesEveryFormOfSlurm) {
  EXPECT_EQ(parse_duration("1-12"), 36 * 3600);
  EXPECT_EQ(parse_duration("1-12:30"), 36.5 * 3600);
  EXPECT_EQ(parse_duration("1-12:30:05"), 36.5 * 3600 + 5);
  EXPECT_EQ(parse_duration("12:30"), 750);
  EXPECT_EQ(parse_duration("12"), 12);
}

}  // namespace
}  // namespace onset
