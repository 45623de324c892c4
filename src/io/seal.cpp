#include "seal.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <ctime>
#include <tuple>

#include "hdf5_tree.hpp"
#include "onset/io/bytes.hpp"
#include "onset/io/files.hpp"
#include "onset/io/key.hpp"

namespace onset {
namespace {

constexpr std::string_view kMark = "onsetcrc";
constexpr std::uint64_t kSealSize = 16;
// Processor time for one object or one megabyte, which take milliseconds.
constexpr int kLoopSeconds = 2;

std::string seal_of(const File& file, std::uint64_t size) {
  constexpr std::uint64_t kPiece = 1U << 20U;
  uLong sum = 0;
  for (std::uint64_t at = 0; at < size; at += kPiece) {
    const std::string bytes = file.read(at, std::min(kPiece, size - at));
    sum = crc32(sum, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
  }
  return fmt::format("{}{:08x}", kMark, sum);
}

// The size that HDF5's superblock gives the file.
std::uint64_t declared_size(const File& file) {
  const std::string head = file.read(0, 52);
  if (head.size() < 52) return 0;
  const std::size_t place = head[8] == 0 ? 40 : head[8] == 1 ? 44 : 28;
  return Unpacker(std::string_view(head).substr(place)).get<std::uint64_t>();
}

// The child's part. It answers "ok", or with HDF5's complaint, or dies.
[[noreturn]] void read_and_exit(const std::string& path, int answer_to) {
  // The handlers of PETSc and MPI would end the whole job.
  for (const int number : {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, SIGTRAP, SIGPROF}) {
    std::signal(number, SIG_DFL);
  }
  const rlimit no_core{0, 0};
  setrlimit(RLIMIT_CORE, &no_core);
  close(STDERR_FILENO);
  const auto allow_a_step = [] {
    const itimerval timer{{}, {kLoopSeconds, 0}};
    setitimer(ITIMER_PROF, &timer, nullptr);
  };
  std::string answer = "ok";
  try {
    allow_a_step();
    h5::read_tree(h5::open_object(h5::open_file(path), "/"), allow_a_step);
  } catch (const std::exception& error) {
    answer = std::string(error.what()).substr(0, 200);
  }
  _exit(write(answer_to, answer.data(), answer.size()) < 0 ? 1 : 0);
}

std::optional<std::string> read_in_a_child(const std::string& path) {
  std::array<int, 2> ends{};
  const pid_t child = pipe(ends.data()) == 0 ? fork() : -1;
  if (child < 0) {
    throw InputError(
        fmt::format("cannot start a process to check {}: {}", path, std::strerror(errno)));
  }
  if (child == 0) read_and_exit(path, ends[1]);
  close(ends[1]);
  std::string answer(256, '\0');
  ssize_t size = 0;
  while ((size = read(ends[0], answer.data(), answer.size())) < 0 && errno == EINTR) {
  }
  close(ends[0]);
  waitpid(child, nullptr, 0);
  if (size <= 0) return "HDF5 crashes or loops on it";
  answer.resize(size);
  return answer == "ok" ? std::nullopt : std::optional(answer);
}

std::optional<std::string> examine(const File& file, const std::string& path) {
  const std::uint64_t size = file.size();
  const std::uint64_t end = size - std::min(size, kSealSize);
  const std::string tail = file.read(end, kSealSize);
  if (tail.starts_with(kMark)) {
    if (tail == seal_of(file, end)) return std::nullopt;
    return "its bytes do not match its checksum";
  }
  if (const std::uint64_t declared = declared_size(file); declared >= end && declared < size) {
    return "the checksum at its end is lost";
  }
  return read_in_a_child(path);
}

}  // namespace

void seal(const std::string& path) {
  const File file(path, O_RDWR | O_APPEND);
  if (!file.is_open()) fail_to_write(path, errno);
  try {
    file.write(seal_of(file, file.size()));
  } catch (const InputError& error) {
    throw WriteError(error.what());
  }
  file.sync();
}

std::optional<std::string> damage_of(const std::string& path) {
  const File file(path, O_RDONLY | O_NONBLOCK);
  struct stat status {};
  if (!file.is_open() || fstat(file.get(), &status) != 0) return std::nullopt;
  // Each point of a sweep may start from one file. A file that has only just changed may change
  // again within the same tick of its clock, so that one is not remembered.
  static std::tuple<dev_t, ino_t, off_t, time_t> last_intact;
  const std::tuple version{status.st_dev, status.st_ino, status.st_size, status.st_ctime};
  if (version == last_intact) return std::nullopt;
  const bool settled = status.st_ctime + 2 < std::time(nullptr);
  auto damage = examine(file, path);
  if (!damage && settled) last_intact = version;
  return damage;
}

}  // namespace onset
