#include "onset/io/work_folder.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstring>
#include <ctime>
#include <filesystem>

#include "onset/io/journal.hpp"
#include "onset/io/key.hpp"

namespace onset {
namespace {

std::string this_process() {
  std::array<char, 256> host{};
  gethostname(host.data(), host.size() - 1);
  return fmt::format("process {} on {}", getpid(), host.data());
}

[[noreturn]] void refuse_place(const std::string& result_path, int error_number) {
  if (error_number == ENOSPC || error_number == EDQUOT) fail_to_write(result_path, error_number);
  throw InputError(
      fmt::format("{}: cannot write there: {}; name a file in a writable folder with -o",
                  result_path, std::strerror(error_number)));
}

}  // namespace

std::string new_run_id() {
  timespec now{};
  clock_gettime(CLOCK_REALTIME, &now);
  return fmt::format("{:016x}",
                     checksum(fmt::format("{} {}.{}", this_process(), now.tv_sec, now.tv_nsec)));
}

WorkFolder::WorkFolder(const std::string& result_path)
    : path_(follow_link(result_path) + ".work") {}

std::string WorkFolder::journal(const std::string& run_id, int group) const {
  return fmt::format("{}/journal-{}-{}", path_, run_id, group);
}

std::vector<std::string> WorkFolder::journals(const std::string& run_id) const {
  std::vector<std::string> paths;
  for (const auto& name : list_folder(path_)) {
    if (name.starts_with("journal-" + run_id)) paths.push_back(path_ + '/' + name);
  }
  return paths;
}

std::string WorkFolder::arrays(const std::string& run_id, std::uint64_t point) const {
  return fmt::format("{}/arrays-{}-{}", path_, run_id, point);
}

std::string WorkFolder::draft() const { return fmt::format("{}/draft-{}", path_, new_run_id()); }

std::string WorkFolder::state_path(const std::string& identity) const {
  return fmt::format("{}/state-{:016x}", path_, checksum(identity));
}

void WorkFolder::save_state(const std::string& identity, const Bytes& state) const {
  const Draft name(draft());
  const File file(name.path(), O_WRONLY | O_CREAT | O_TRUNC);
  if (!file.is_open()) fail_to_write(name.path(), errno);
  append_frame(file, identity);
  append_frame(file, state);
  const Generations states(state_path(identity));
  publish(name.path(), states.incoming);
  states.advance();
}

std::optional<Bytes> WorkFolder::load_state(const std::string& identity) const {
  std::optional<Bytes> state;
  Generations(state_path(identity)).newest_intact([&](const std::string& name) {
    const File file(name, O_RDONLY);
    std::uint64_t offset = 0;
    if (read_frame(file, offset) == identity) state = read_frame(file, offset);
    if (!state) throw InputError(name + ": the file is truncated or damaged");
  });
  return state;
}

void WorkFolder::remove_state(const std::string& identity) const {
  Generations(state_path(identity)).remove();
  Generations(checkpoint(identity)).remove();
}

bool WorkFolder::has_states() const {
  return std::ranges::any_of(list_folder(path_),
                             [](const auto& name) { return name.starts_with("state-"); });
}

void WorkFolder::remove_states() const { remove_all_of("state-"); }

void WorkFolder::remove_journals() const {
  for (const char* prefix : {"journal-", "arrays-", "draft-"}) remove_all_of(prefix);
}

void WorkFolder::remove_all_of(std::string_view prefix) const {
  for (const auto& name : list_folder(path_)) {
    if (name.starts_with(prefix)) unlink((path_ + '/' + name).c_str());
  }
}

void Generations::advance() const {
  if (rename(current.c_str(), before.c_str()) != 0 && errno != ENOENT) fail_to_write(before, errno);
  if (rename(incoming.c_str(), current.c_str()) != 0) fail_to_write(current, errno);
}

std::optional<std::string> Generations::newest_intact(
    const std::function<void(const std::string&)>& load) const {
  for (const std::string& name : {incoming, current, before}) {
    if (!file_size(name)) continue;
    try {
      load(name);
      return name;
    } catch (const InputError& error) {
      fmt::print(
          stderr, "onset: warning: {}; going back to {}\n", error.what(),
          name != before && file_size(before) ? "the checkpoint before" : "the point's start");
      // It would push an intact one out. Under this name it goes when the run is finished.
      rename(name.c_str(), (current + ".damaged").c_str());
    }
  }
  return std::nullopt;
}

void Generations::remove() const {
  for (const std::string& name : {incoming, current, before}) unlink(name.c_str());
}

void require_writable(const std::string& result_path) {
  struct stat status {};
  if (stat(result_path.c_str(), &status) == 0) {
    if (!S_ISREG(status.st_mode)) {
      throw InputError(result_path + ": this is a folder or a device; name a file with -o");
    }
    if (access(result_path.c_str(), W_OK) != 0) refuse_place(result_path, errno);
  }
  const auto folder = std::filesystem::path(follow_link(result_path)).parent_path() / ".";
  if (access(folder.c_str(), W_OK) != 0) refuse_place(result_path, errno);
}

WriteLock::WriteLock(const std::string& result_path)
    : folder_(WorkFolder(result_path).path()), path_(folder_ + "/lock") {
  require_writable(result_path);
  // The ranks of a job that was just killed take a moment to go.
  for (int attempt = 0; attempt < 30; ++attempt) {
    if (try_to_lock(result_path)) return;
    usleep(50'000);
  }
  const File held(path_, O_RDONLY);
  const std::string holder = held.is_open() ? held.read(0, 300) : "";
  throw InputError(
      fmt::format("{}: another run is writing this file ({}); wait for it, stop it, or "
                  "name another file with -o",
                  result_path, holder.empty() ? "unknown process" : holder));
}

// A POSIX lock, since flock holds only within one node on some cluster file systems.
bool WriteLock::try_to_lock(const std::string& result_path) {
  if (mkdir(folder_.c_str(), 0777) != 0 && errno != EEXIST) refuse_place(result_path, errno);
  File file(path_, O_RDWR | O_CREAT);
  if (!file.is_open() && errno == ENOENT) return false;
  if (!file.is_open()) refuse_place(result_path, errno);
  struct flock whole {};
  whole.l_type = F_WRLCK;
  if (fcntl(file.get(), F_SETLK, &whole) != 0) {
    if (errno == EACCES || errno == EAGAIN) return false;
    fmt::print(stderr,
               "onset: warning: the file system of {} has no locks, so a second run on it "
               "would not be noticed\n",
               result_path);
  }
  // The last holder may have removed the file between our open and our lock.
  if (!file.is_still_named()) return false;

  std::string holder = this_process();
  if (const char* job = std::getenv("SLURM_JOB_ID")) holder += fmt::format(", SLURM job {}", job);
  if (ftruncate(file.get(), 0) != 0 || write(file.get(), holder.data(), holder.size()) < 0) {
    errno = 0;  // The note is a courtesy. A full disk shows at the first real write.
  }
  file_ = std::move(file);
  return true;
}

WriteLock::~WriteLock() {
  unlink(path_.c_str());
  file_.reset();
  rmdir(folder_.c_str());
}

}  // namespace onset
