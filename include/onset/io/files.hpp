#pragma once

#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

// Files that survive a kill. Nothing here is collective.

namespace onset {

/// Results could not be written, as on a full disk. The program exits with 1.
class WriteError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Whether a reader must check a file for damage, which reads all of it, or a rank just has.
enum class Integrity { unknown, checked };

/// Throws the `WriteError` for `path` and an errno.
[[noreturn]] void fail_to_write(const std::string& path, int error_number);

/// Owns a file descriptor.
class File {
 public:
  /// `flags` are those of open(2). On failure the file is not open, and errno says why.
  File(std::string path, int flags);
  File(File&& other) noexcept : path_(std::move(other.path_)), fd_(std::exchange(other.fd_, -1)) {}
  File& operator=(File&& other) noexcept {
    std::swap(path_, other.path_);
    std::swap(fd_, other.fd_);
    return *this;
  }
  ~File();

  bool is_open() const { return fd_ >= 0; }
  int get() const { return fd_; }
  std::uint64_t size() const;

  /// Whether its path still leads to it: it has been neither removed nor replaced.
  bool is_still_named() const;

  /// Shorter than `count` at the end of the file. Throws `InputError` if the read fails.
  std::string read(std::uint64_t offset, std::uint64_t count) const;

  /// These throw `WriteError`.
  void write(std::string_view bytes) const;
  void sync() const;

 private:
  std::string path_;
  int fd_;
};

/// The name of a file in the making. What is left under it is removed, to free a full disk.
class Draft {
 public:
  explicit Draft(std::string path) : path_(std::move(path)) {}
  Draft(const Draft&) = delete;
  Draft& operator=(const Draft&) = delete;
  ~Draft();

  const std::string& path() const { return path_; }

 private:
  std::string path_;
};

/// Puts the finished file `draft` on the disk and then, in one step, in the place of `path`, whose
/// permissions it takes. A reader of the old file keeps it. Throws `WriteError`.
void publish(const std::string& draft, const std::string& path);

/// Makes a network file system look again at which file has this name, if any. Its clients
/// otherwise remember that for up to a minute.
void refresh_name(const std::string& path);

/// The names in a folder, sorted. None if it cannot be read.
std::vector<std::string> list_folder(const std::string& folder);

/// The size of a file, if there is one.
std::optional<std::uint64_t> file_size(const std::string& path);

bool is_regular_file(const std::string& path);

/// Whether both paths lead to one existing file.
bool same_file(const std::string& a, const std::string& b);

/// The file that a symbolic link leads to, or else `path` itself.
std::string follow_link(const std::string& path);

/// 64-bit FNV-1a.
std::uint64_t checksum(std::string_view bytes);

}  // namespace onset
