#include "standard_output.hpp"

#include <petscsys.h>
#include <unistd.h>

#include <cstdio>

namespace onset {
namespace {

/// A second stream on the first standard output, or null. It is never closed, since PETSc's
/// viewers keep it.
std::FILE* original() {
  static std::FILE* const stream = fdopen(dup(STDOUT_FILENO), "w");
  return stream;
}

}  // namespace

StandardOutputGuard::StandardOutputGuard() {
  if (original() == nullptr) return;
  std::fflush(stdout);
  if (PETSC_STDOUT == stdout) PETSC_STDOUT = original();
  dup2(STDERR_FILENO, STDOUT_FILENO);
}

StandardOutputGuard::~StandardOutputGuard() {
  if (original() == nullptr) return;
  std::fflush(stdout);
  std::fflush(original());
  dup2(fileno(original()), STDOUT_FILENO);
  if (PETSC_STDOUT == original()) PETSC_STDOUT = stdout;
}

}  // namespace onset
