// The ten least stable modes of a panel in an open channel, with no shift given, at the size of
// Pitman and Lucey's problem and up to ten times its length; against one dense complex LU of the
// first order, which their method needs. Times are CPU seconds on one rank.
//   build/bench/channel          the LU is timed at a third of the order, and scaled by 27
//   build/bench/channel --full   at the whole order: 2.5 GB and some minutes

#include <fmt/format.h>
#include <sys/resource.h>

#include <ctime>
#include <random>
#include <string_view>

#include "onset/analysis/global_modes.hpp"
#include "onset/flows/channel/panel.hpp"
#include "onset/parallel/session.hpp"

namespace {

using namespace onset;

double seconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

double peak_megabytes() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return static_cast<double>(usage.ru_maxrss) * 1024e-6;
}

struct Cost {
  int order;
  double seconds, megabytes;
};

/// The panel stays as it is, and the elements keep their size.
Cost ten_modes(int times) {
  const double length = 40.0 * times;
  const channel::Panel panel{300, {2, 0.1, 1, 1}, length, 0.5 * length - 12, 24, true, false};
  const double start = seconds();
  const channel::PanelSystem system(MPI_COMM_SELF, {}, panel, {31, 38, 66 * times - 42});
  const auto modes = analysis::least_stable(system, 10);
  const auto [fluid, wall] = system.unknowns();
  const Cost cost{fluid + wall, seconds() - start, peak_megabytes()};
  double residual = 0;
  for (const auto& mode : modes) residual = std::max(residual, analysis::residual(system, mode));
  fmt::print(
      "length {:3}: {:6} + {} unknowns, {:5.2f} s, {:4.0f} MB; {} modes from s = {:.7f}{:+.7f}i, "
      "residual {:.0e}\n",
      length, fluid, wall, cost.seconds, cost.megabytes, modes.size(), modes[0].s.real(),
      modes[0].s.imag(), residual);
  return cost;
}

double dense_lu(int order) {
  linalg::ComplexMatrix matrix(order, order);
  std::mt19937 generator(static_cast<unsigned>(order));
  std::uniform_real_distribution<double> entry(-1, 1);
  for (int j = 0; j < order; ++j) {
    for (Complex& value : matrix.column(j)) value = {entry(generator), entry(generator)};
  }
  const double start = seconds();
  const linalg::DenseLu<Complex> factors(std::move(matrix));
  return seconds() - start;
}

}  // namespace

int main(int argc, char** argv) {
  const Session session;
  const int divisor = argc > 1 && std::string_view(argv[1]) == "--full" ? 1 : 3;
  const Cost first = ten_modes(1);
  ten_modes(3);
  const Cost longest = ten_modes(10);
  const int order = first.order / divisor;
  const double dense = dense_lu(order) * std::pow(1.0 * first.order / order, 3);
  fmt::print("dense LU of order {}: {:.0f} s, from order {}\n", first.order, dense, order);
  fmt::print("dense LU over ten modes: {:.0f} (target: at least 50)\n", dense / first.seconds);
  fmt::print("memory: {:.0f} MB (target: under 1000)\n", first.megabytes);
  fmt::print(
      "ten times the length: {:.1f} times the time, {:.1f} times the memory (target: about 10 or "
      "less)\n",
      longest.seconds / first.seconds, longest.megabytes / first.megabytes);
}
