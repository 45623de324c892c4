#pragma once

namespace onset {

/// While it lives, what libraries print on standard output goes to standard error, as LAPACK's
/// complaints do. What the user asks of PETSc by its options stays where it was. Not collective.
class StandardOutputGuard {
 public:
  StandardOutputGuard();
  StandardOutputGuard(const StandardOutputGuard&) = delete;
  StandardOutputGuard& operator=(const StandardOutputGuard&) = delete;
  ~StandardOutputGuard();
};

}  // namespace onset
