#include "onset/parallel/session.hpp"

#include <dlfcn.h>
#include <fmt/format.h>
#include <slepcsys.h>
#include <unistd.h>

#include <algorithm>
#include <complex>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <random>
#include <string_view>
#include <type_traits>

#include "onset/parallel/launcher.hpp"
#include "onset/parallel/signals.hpp"

static_assert(std::is_same_v<PetscScalar, std::complex<double>>,
              "onset needs PETSc configured with --with-scalar-type=complex, in double precision");

namespace onset {
namespace {

// The first positive number that one of these variables holds, or else OMP_NUM_THREADS, or else 1.
int threads_named_by(std::vector<const char*> variables) {
  variables.push_back("OMP_NUM_THREADS");
  for (const char* name : variables) {
    const char* value = std::getenv(name);
    const long count = value != nullptr ? std::strtol(value, nullptr, 10) : 0;
    if (count > 0) return static_cast<int>(std::min(count, 4096L));
  }
  return 1;
}

template <class Count>
void set_threads(const char* function, Count count) {
  if (void* set = dlsym(RTLD_DEFAULT, function)) reinterpret_cast<void (*)(Count)>(set)(count);
}

// BLAS reads its environment when it is loaded, before main, and an OpenMP build ignores its own
// variable, so it has to be told by a call. Which BLAS stands behind libblas is known only at run
// time.
void limit_threads() {
  set_threads("omp_set_num_threads", threads_named_by({}));
  set_threads("flexiblas_set_num_threads",
              threads_named_by({"FLEXIBLAS_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS",
                                "BLIS_NUM_THREADS"}));
  set_threads("openblas_set_num_threads",
              threads_named_by({"OPENBLAS_NUM_THREADS", "GOTO_NUM_THREADS"}));
  set_threads("MKL_Set_Num_Threads", threads_named_by({"MKL_NUM_THREADS"}));
  set_threads<std::int64_t>("bli_thread_set_num_threads", threads_named_by({"BLIS_NUM_THREADS"}));
}

// Started without a launcher, Open MPI would fork a daemon that only MPI_Comm_spawn needs. With no
// daemon, all such processes of a user share one scratch folder, and one that ends removes it from
// under one that starts; so each gets its own.
void isolate_single_process() {
  if (started_by_launcher()) return;
  const char* const tasks = std::getenv("SLURM_STEP_NUM_TASKS");
  if (tasks != nullptr && std::string_view(tasks) != "1") return;
  setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
  // Nor has it any use for a network, and the search for one takes a third of a second.
  setenv("OMPI_MCA_pml", "ob1", 0);
  setenv("OMPI_MCA_btl", "self", 0);
  setenv("UCX_TLS", "self", 0);
  setenv("HWLOC_COMPONENTS", "-pci,-linuxio,-opencl,-gl", 0);
  const char* base = "/tmp";
  for (const char* name : {"TMP", "TEMP", "TMPDIR", "OMPI_MCA_orte_tmpdir_base"}) {
    const char* value = std::getenv(name);
    if (value != nullptr && *value != '\0') base = value;
  }
  // Containers that share the folder may have the same process numbers.
  const std::string own =
      fmt::format("{}/ompi.onset.{}.{:x}", base, getpid(), std::random_device()());
  setenv("OMPI_MCA_orte_top_session_dir", own.c_str(), 0);
}

}  // namespace

Session::Session(std::vector<std::string> petsc_options) : words_(std::move(petsc_options)) {
  isolate_single_process();
  words_.insert(words_.begin(), "onset");
  for (auto& word : words_) argv_.push_back(word.data());
  argv_.push_back(nullptr);
  int argc = static_cast<int>(words_.size());
  char** argv = argv_.data();
  MPI_Init(nullptr, nullptr);
  keep_stop_signals([&] {
    if (SlepcInitialize(&argc, &argv, nullptr, nullptr) != 0) {
      abort_job("PETSc could not start: check the options after --");
    }
  });
  limit_threads();
}

Session::~Session() {
  keep_stop_signals([] { static_cast<void>(SlepcFinalize()); });
  MPI_Finalize();
}

void abort_job(const std::string& message) {
  std::fprintf(stderr, "onset: %s\n", message.c_str());
  std::fflush(nullptr);
  int started = 0;
  int size = 1;
  MPI_Initialized(&started);
  if (started != 0) MPI_Comm_size(MPI_COMM_WORLD, &size);
  if (size > 1) MPI_Abort(MPI_COMM_WORLD, 1);
  std::_Exit(1);
}

}  // namespace onset
