#include "onset/parallel/session.hpp"

#include <dlfcn.h>
#include <fmt/format.h>
#include <slepcsys.h>
#include <unistd.h>

#include <complex>
#include <cstdio>
#include <cstdlib>
#include <random>
#include <string_view>
#include <type_traits>

static_assert(std::is_same_v<PetscScalar, std::complex<double>>,
              "onset needs PETSc configured with --with-scalar-type=complex, in double precision");

namespace onset {
namespace {

// BLAS reads its environment when it is loaded, before main, so it has to be told by a call.
// Which BLAS stands behind libblas is known only at run time.
void use_one_blas_thread() {
  for (const char* name : {"OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "GOTO_NUM_THREADS",
                           "MKL_NUM_THREADS", "BLIS_NUM_THREADS"}) {
    const char* value = std::getenv(name);
    if (value != nullptr && *value != '\0') return;
  }
  for (const char* name : {"openblas_set_num_threads", "MKL_Set_Num_Threads",
                           "flexiblas_set_num_threads", "omp_set_num_threads"}) {
    if (void* set = dlsym(RTLD_DEFAULT, name)) reinterpret_cast<void (*)(int)>(set)(1);
  }
}

// Started without a launcher, Open MPI would fork a daemon that only MPI_Comm_spawn needs. With no
// daemon, all such processes of a user share one scratch folder, and one that ends removes it from
// under one that starts; so each gets its own.
void isolate_single_process() {
  for (const char* name : {"OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK"}) {
    if (std::getenv(name) != nullptr) return;
  }
  const char* const tasks = std::getenv("SLURM_STEP_NUM_TASKS");
  if (tasks != nullptr && std::string_view(tasks) != "1") return;
  setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
  // Nor has it any use for a network, and the search for one takes a third of a second.
  setenv("OMPI_MCA_pml", "ob1", 0);
  setenv("OMPI_MCA_btl", "self", 0);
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
  use_one_blas_thread();
  isolate_single_process();
  words_.insert(words_.begin(), "onset");
  for (auto& word : words_) argv_.push_back(word.data());
  argv_.push_back(nullptr);
  int argc = static_cast<int>(words_.size());
  char** argv = argv_.data();
  MPI_Init(nullptr, nullptr);
  if (SlepcInitialize(&argc, &argv, nullptr, nullptr) != 0) {
    abort_job("PETSc could not start: check the options after --");
  }
}

Session::~Session() {
  SlepcFinalize();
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
