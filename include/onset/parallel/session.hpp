#pragma once

#include <string>
#include <vector>

namespace onset {

/// Starts MPI, PETSc and SLEPc, and ends them. A program has one, which outlives every handle.
///
/// BLAS is held to one thread a rank unless the environment names a number (`OMP_NUM_THREADS`,
/// or the variable of the BLAS in use). Collective over `MPI_COMM_WORLD`.
class Session {
 public:
  /// `petsc_options` are words as on a PETSc command line: {"-eps_monitor", "-eps_ncv", "40"}.
  explicit Session(std::vector<std::string> petsc_options = {});
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;
  ~Session();

 private:
  // PETSc keeps pointers to its command line.
  std::vector<std::string> words_;
  std::vector<char*> argv_;
};

/// Not collective. Prints the message and ends every rank with exit code 1: the answer to a
/// failure that the ranks have not agreed on.
[[noreturn]] void abort_job(const std::string& message);

}  // namespace onset
