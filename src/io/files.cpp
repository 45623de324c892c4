#include "onset/io/files.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <filesystem>

#include "onset/io/key.hpp"

namespace onset {

namespace fs = std::filesystem;

void fail_to_write(const std::string& path, int error_number) {
  throw WriteError(fmt::format("cannot write {}: {}", path, std::strerror(error_number)));
}

File::File(std::string path, int flags)
    : path_(std::move(path)), fd_(open(path_.c_str(), flags | O_CLOEXEC, 0666)) {}

File::~File() {
  if (is_open()) close(fd_);
}

std::uint64_t File::size() const {
  struct stat status {};
  return fstat(fd_, &status) == 0 ? status.st_size : 0;
}

bool File::is_still_named() const {
  struct stat ours {};
  struct stat named {};
  refresh_name(path_);
  return fstat(fd_, &ours) == 0 && stat(path_.c_str(), &named) == 0 && ours.st_ino == named.st_ino;
}

std::string File::read(std::uint64_t offset, std::uint64_t count) const {
  std::string bytes(count, '\0');
  std::size_t done = 0;
  while (done < count) {
    const ssize_t got = pread(fd_, &bytes[done], count - done, static_cast<off_t>(offset + done));
    if (got == 0) break;
    if (got > 0) done += got;
    if (got < 0 && errno != EINTR) {
      throw InputError(fmt::format("cannot read {}: {}", path_, std::strerror(errno)));
    }
  }
  bytes.resize(done);
  return bytes;
}

void File::write(std::string_view bytes) const {
  while (!bytes.empty()) {
    const ssize_t put = ::write(fd_, bytes.data(), bytes.size());
    if (put < 0 && errno != EINTR) fail_to_write(path_, errno);
    if (put > 0) bytes.remove_prefix(put);
  }
}

void File::sync() const {
  if (fsync(fd_) != 0 && errno != EINVAL) fail_to_write(path_, errno);
}

Draft::~Draft() { unlink(path_.c_str()); }

void publish(const std::string& draft, const std::string& path) {
  const File file(draft, O_RDONLY);
  if (!file.is_open()) fail_to_write(draft, errno);
  struct stat old {};
  if (stat(path.c_str(), &old) == 0) fchmod(file.get(), old.st_mode & 0777U);
  file.sync();
  if (rename(draft.c_str(), path.c_str()) != 0) fail_to_write(path, errno);
  // The new name must be on the disk before the journals that it replaces are removed.
  const File folder((fs::path(path).parent_path() / ".").string(), O_RDONLY);
  if (folder.is_open()) folder.sync();
}

// NFS asks its server whenever a folder is opened, and drops the names in one that has changed.
void refresh_name(const std::string& path) {
  const File folder((fs::path(follow_link(path)).parent_path() / ".").string(), O_RDONLY);
}

std::vector<std::string> list_folder(const std::string& folder) {
  std::vector<std::string> names;
  std::error_code error;
  for (fs::directory_iterator it(folder, error), end; !error && it != end; it.increment(error)) {
    names.push_back(it->path().filename().string());
  }
  std::sort(names.begin(), names.end());
  return names;
}

std::optional<std::uint64_t> file_size(const std::string& path) {
  struct stat status {};
  if (stat(path.c_str(), &status) != 0) return std::nullopt;
  return status.st_size;
}

bool is_regular_file(const std::string& path) {
  std::error_code error;
  return fs::is_regular_file(path, error);
}

bool same_file(const std::string& a, const std::string& b) {
  std::error_code error;
  return fs::equivalent(a, b, error);
}

std::string follow_link(const std::string& path) {
  std::error_code error;
  fs::path at = path;
  for (int depth = 0; depth < 40 && fs::is_symlink(at, error); ++depth) {
    at = at.parent_path() / fs::read_symlink(at, error);
  }
  return at.string();
}

std::uint64_t checksum(std::string_view bytes) {
  std::uint64_t hash = 0xcbf29ce484222325U;
  for (const unsigned char byte : bytes) hash = (hash ^ byte) * 0x100000001b3U;
  return hash;
}

}  // namespace onset
