// Solves points of the annulus one after another with no files, and prints a line of JSON for each:
// its first row, and what it cost once the program had started. A lone + begins the next point,
// which keeps the settings of the last. All ranks solve each point together.
//   build/bench/points convective-threshold eta=0.5 e=0.5 m=1 re_z=40 + re_z=45

#include <fmt/format.h>
#include <sys/resource.h>

#include <cstdio>
#include <ctime>
#include <stdexcept>
#include <string>

#include "onset/parallel/communicator.hpp"
#include "onset/parallel/error.hpp"
#include "onset/parallel/session.hpp"
#include "onset/run/direct.hpp"

namespace {

using namespace onset;

/// The largest peak memory of a rank so far, and the sum over the ranks, in MB.
std::pair<double, double> peak_memory() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  const double own = static_cast<double>(usage.ru_maxrss) * 1024e-6;
  std::pair<double, double> memory;
  MPI_Allreduce(&own, &memory.first, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
  MPI_Allreduce(&own, &memory.second, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  return memory;
}

void set(Values& settings, const std::string& word) {
  const std::size_t equals = word.find('=');
  if (equals == std::string::npos) throw std::runtime_error("expected KEY=NUMBER, not " + word);
  const std::string text = word.substr(equals + 1);
  const bool whole = text.find_first_of(".e") == std::string::npos;
  settings.set(word.substr(0, equals),
               whole ? Value(std::int64_t{std::stol(text)}) : Value(std::stod(text)));
}

void solve(Task& task, const Point& point, double idle_memory) {
  DirectContext context(MPI_COMM_WORLD);
  const std::clock_t start = std::clock();
  const double wall_start = MPI_Wtime();
  Row row;
  try {
    row = task.solve(point, context).rows.front();
  } catch (const SolverError& error) {
    row.status = Status::failed;
    row.message = error.what();
  }
  const double seconds = static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
  const double wall = MPI_Wtime() - wall_start;
  const auto [rank_memory, memory] = peak_memory();
  if (rank_of(MPI_COMM_WORLD) != 0) return;
  fmt::print("{{");
  for (const auto& [name, value] : row) {
    const std::string text = is_missing(value) ? "nan" : to_toml(value);
    if (!text.ends_with("inf") && !text.ends_with("nan")) fmt::print(R"("{}": {}, )", name, text);
  }
  if (!row.message.empty()) fmt::print(R"("message": {}, )", to_toml(row.message));
  fmt::print(R"("status": "{}", "seconds": {}, "wall": {}, )", name_of(row.status), seconds, wall);
  fmt::print("\"memory\": {}, \"rank_memory\": {}, \"idle_memory\": {}}}\n", memory, rank_memory,
             idle_memory);
  std::fflush(stdout);
}

}  // namespace

int main(int argc, char** argv) {
  const Session session;
  try {
    const Registry registry = builtin_tasks();
    const TaskSpec* spec = argc > 1 ? registry.find("annulus", argv[1]) : nullptr;
    if (spec == nullptr) throw std::runtime_error("usage: points TASK KEY=NUMBER... [+ ...]");
    const auto task = spec->make(MPI_COMM_WORLD);
    const double idle_memory = peak_memory().second;
    Values settings;
    for (int i = 2; i <= argc; ++i) {
      if (i < argc && std::string(argv[i]) != "+") {
        set(settings, argv[i]);
      } else {
        solve(*task, make_point(*spec, settings), idle_memory);
      }
    }
  } catch (const std::exception& error) {
    abort_job(error.what());
  }
}
