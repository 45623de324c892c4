// One transient gain of the annulus on the grid 32 x 32, as `onset run` computes it with its error,
// against the dense exponential and singular values of the same pencil. The dense side takes about
// four minutes and 2 GB; an argument gives another size of grid.
//   cmake --build build --target bench_gain && build/bench/gain

#include <fmt/format.h>
#include <sys/resource.h>

#include <ctime>
#include <string>

#include "../tests/support/dense_gain.hpp"
#include "onset/flows/annulus/annulus.hpp"
#include "onset/parallel/session.hpp"
#include "onset/run/direct.hpp"

namespace {

double cpu_seconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

double peak_gigabytes() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return static_cast<double>(usage.ru_maxrss) * 1024e-9;
}

}  // namespace

int main(int argc, char** argv) {
  using namespace onset;
  const Session session;
  const int size = argc > 1 ? std::stoi(argv[1]) : 32;
  const Values given{{"eta", 0.5},
                     {"e", 0.3},
                     {"re_omega", 60.0},
                     {"re_z", 40.0},
                     {"k", 2.0},
                     {"time", 5.0},
                     {"radial", std::int64_t{size}},
                     {"harmonics", std::int64_t{size}}};

  const Registry registry = builtin_tasks();
  const TaskSpec& spec = *registry.find("annulus", "transient-growth");
  DirectContext context(MPI_COMM_SELF);
  double start = cpu_seconds();
  const double gain =
      spec.make(MPI_COMM_SELF)->solve(make_point(spec, given), context).rows.front().real("gain");
  const double seconds = cpu_seconds() - start;
  const double memory = peak_gigabytes();
  fmt::print("onset  gain {:.8f}  {:6.1f} s  {:.2f} GB (target: under 1)\n", gain, seconds, memory);
  std::fflush(stdout);

  start = cpu_seconds();
  const annulus::Annulus annulus(MPI_COMM_SELF);
  const auto pencil = annulus.pencil({0.5, 0.3, 60, 40, 0}, {{size, size}, {}, 2e-7}, nullptr);
  const double reference = dense::transient_gain(dense::generator(*pencil, 2), 5);
  const double dense_seconds = cpu_seconds() - start;
  fmt::print("dense  gain {:.8f}  {:6.1f} s  {:.2f} GB\n", reference, dense_seconds,
             peak_gigabytes());
  fmt::print("ratio of CPU times {:.0f} (target: at least 20); the gains differ by {:.0e}\n",
             dense_seconds / seconds, std::abs(gain / reference - 1));
  return std::abs(gain / reference - 1) < 1e-5 ? 0 : 1;
}
