// Makes a local folder behave like a cluster's, for LD_PRELOAD.
//   FAULT_NO_LOCKS=1     flock finds no locks.
//   FAULT_STALE=FILE     FILE leads to FILE.stale until a folder has been opened, as it does on an
//                        NFS client that remembers the file which had that name.
#undef _FORTIFY_SOURCE

#include <dlfcn.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <cerrno>
#include <cstdarg>
#include <cstdlib>
#include <cstring>
#include <string>

namespace {

template <class Function>
Function* original(const char* name) {
  return reinterpret_cast<Function*>(dlsym(RTLD_NEXT, name));
}

std::string resolved(const char* path) {
  static bool refreshed = false;
  const char* stale = std::getenv("FAULT_STALE");
  if (stale == nullptr) return path;
  const std::string folder(stale, std::strrchr(stale, '/'));
  refreshed = refreshed || path == folder || path == folder + "/.";
  return !refreshed && std::strcmp(path, stale) == 0 ? std::string(path) + ".stale" : path;
}

int open_resolved(const char* path, int flags, va_list rest) {
  const bool creates = (flags & O_CREAT) != 0 || (flags & O_TMPFILE) == O_TMPFILE;
  const int mode = creates ? va_arg(rest, int) : 0;
  return original<int(const char*, int, ...)>("open64")(resolved(path).c_str(), flags, mode);
}

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name,
// modernize-avoid-variadic-functions)
extern "C" {

int flock(int file, int operation) noexcept {
  if (std::getenv("FAULT_NO_LOCKS") == nullptr)
    return original<int(int, int)>("flock")(file, operation);
  errno = ENOLCK;
  return -1;
}

int open(const char* path, int flags, ...) {
  va_list rest;
  va_start(rest, flags);
  const int file = open_resolved(path, flags, rest);
  va_end(rest);
  return file;
}

[[gnu::alias("open")]] int open64(const char* path, int flags, ...);

int stat(const char* path, struct stat* status) noexcept {
  return fstatat(AT_FDCWD, resolved(path).c_str(), status, 0);
}
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name,
// modernize-avoid-variadic-functions)
