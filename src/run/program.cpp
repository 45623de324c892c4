#include "onset/run/program.hpp"

#include <fmt/format.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstdlib>
#include <fstream>

#include "onset/parallel/clock.hpp"
#include "onset/parallel/communicator.hpp"
#include "onset/parallel/launcher.hpp"
#include "onset/parallel/session.hpp"
#include "onset/parallel/signals.hpp"
#include "onset/run/commands.hpp"
#include "onset/run/progress.hpp"

namespace onset {
namespace {

// Under the launcher of another MPI, each process takes itself for a whole job.
bool refuse_foreign_launcher() {
  const std::optional<Launch> launch = launch_of_several();
  if (!launch || size_of(MPI_COMM_WORLD) > 1) return false;
  if (!launch->is_first) {
    sleep(3);  // The launcher ends all once one exits, and the first has yet to speak.
    return true;
  }
  std::string library(MPI_MAX_LIBRARY_VERSION_STRING, '\0');
  int length = 0;
  MPI_Get_library_version(library.data(), &length);
  library.resize(std::min<std::size_t>(library.find_first_of(",\n"), length));
  std::ranges::replace(library, '\t', ' ');
  tell(
      fmt::format("the launcher started {} processes, but MPI sees each alone: it does not belong "
                  "to the MPI of this "
                  "build ({}). Use that MPI's own mpirun, or srun with the right --mpi. If they "
                  "are meant to be separate runs, unset {}",
                  launch->processes, library.c_str(), launch->variable));
  return true;
}

// A launcher that kills the other ranks once one has left may report their end, and not the code.
void record_exit_code(int code) {
  const char* path = std::getenv("ONSET_EXIT_FILE");
  if (path != nullptr) std::ofstream(path) << code << '\n';
}

// A reader holds the journal of every group open, and a merge every part.
void allow_many_open_files() {
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);
}

int serial_command(const Request& request, const Registry& registry) {
  for (const std::string& remark : request.remarks) tell(remark);
  if (request.command == Request::Command::check) return check_command(request, registry);
  if (request.command == Request::Command::show) return show_command(request);
  if (request.command == Request::Command::merge) return merge_command(request);
  print_text(request.text, stdout);
  return kExitSettled;
}

// Turns an expected failure, which all ranks have agreed on, into its message and exit code.
template <class Command>
int exit_code_of(bool speaks, Command command) {
  try {
    return command();
  } catch (const InputError& error) {
    if (speaks) tell(error.what());
    return kExitBadInput;
  } catch (const WriteError& error) {
    if (speaks) {
      tell(fmt::format(
          "{}. What was saved before is kept; mend that, and run the same command again",
          error.what()));
    }
    return kExitUnsettled;
  } catch (const std::exception& error) {
    abort_job(fmt::format("internal error: {}", error.what()));
  }
}

}  // namespace

int run_program(int argc, char** argv, const Registry& registry) {
  const double started = seconds_now();
  Request request;
  std::optional<std::string> complaint;
  try {
    request = parse_command_line({argv + 1, argv + argc}, registry);
  } catch (const InputError& error) {
    complaint = error.what();
  }
  const bool runs = request.command == Request::Command::run;
  if (runs) catch_stop_signals();
  // A file past its size limit is then a failed write, with a message, as on a full disk.
  std::signal(SIGXFSZ, SIG_IGN);
  allow_many_open_files();
  start_hdf5();

  const auto speak_for_all = [&] {
    if (complaint) throw InputError(*complaint);
    return serial_command(request, registry);
  };
  // Without MPI, these commands also work on a login node that does not let it start.
  if (!runs && !started_by_launcher()) return exit_code_of(true, speak_for_all);

  const Session session(request.petsc_options);
  std::signal(SIGPIPE, SIG_IGN);  // PETSc would report `onset run | head` as a crash
  if (runs && refuse_foreign_launcher()) return kExitBadInput;
  const bool first = rank_of(MPI_COMM_WORLD) == 0;
  int code = 0;
  if (runs) {
    for (const std::string& remark : request.remarks) {
      if (first) tell(remark);
    }
    code = exit_code_of(first,
                        [&] { return run_command(MPI_COMM_WORLD, request, registry, started); });
  } else if (first) {
    code = exit_code_of(true, speak_for_all);
  }
  // A launcher ends all ranks once one exits with a failure, so none may leave before rank 0 is
  // done.
  std::fflush(stdout);
  if (runs && first) record_exit_code(code);
  MPI_Bcast(&code, 1, MPI_INT, 0, MPI_COMM_WORLD);
  return code;
}

}  // namespace onset
