#pragma once

#include "onset/io/print.hpp"
#include "onset/run/resolve.hpp"
#include "onset/run/schedule.hpp"

// The commands of the program. Each returns its exit code, or throws `InputError` or `WriteError`.

namespace onset {

inline constexpr int kExitSettled = 0;
inline constexpr int kExitUnsettled = 1;
inline constexpr int kExitBadInput = 2;
/// EX_TEMPFAIL of sysexits.h.
inline constexpr int kExitStopped = 75;

/// What the command line asks for.
struct Request {
  enum class Command { help, run, check, show, merge };

  Command command = Command::help;
  /// What `help` prints.
  std::string text;
  /// The case file, or the result files.
  std::vector<std::string> files;
  std::string output;
  std::vector<std::string> overrides;
  bool fresh = false;
  bool retry = false;
  int ranks_per_point = 1;
  std::optional<double> time_limit;
  std::string seed;
  std::optional<Part> part;
  Format format = Format::table;
  std::vector<std::string> petsc_options;
  std::optional<double> point_time_limit;
  /// How words that could be misread were read.
  std::vector<std::string> remarks;
};

/// Reads the words after the program's name. Not collective.
Request parse_command_line(std::vector<std::string> words, const Registry& registry);

/// The general help (no words), or that on the tasks of a flow, or on one task. Not collective.
std::string describe_tasks(const Registry& registry, const std::vector<std::string>& words);

/// Collective: every rank returns or throws the same. The time limit counts from `started`.
int run_command(MPI_Comm comm, const Request& request, const Registry& registry, double started);

/// Not collective.
int check_command(const Request& request, const Registry& registry);
int show_command(const Request& request);
int merge_command(const Request& request);

/// The result file that a run writes.
std::string output_path(const Request& request);

/// Throws the `InputError` of a run whose result file or seed file is the wrong one.
void check_files(const Request& request, const std::string& output, const Study& study);

/// Tells how many points of the file are failed or unresolved, and gives the exit code for that.
int report_unsettled(const ResultReader& results);

/// The bytes that one group takes at the case's most demanding point, idle ranks included, if the
/// task can tell.
std::optional<double> memory_needed(const Study& study, int ranks_per_point);

/// "310 MB" or "5.2 GB".
std::string format_bytes(double bytes);

}  // namespace onset
