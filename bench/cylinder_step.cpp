// As JSON, the cost of a time step of the cylinder's simulation, and on one rank that of the bare
// matrix products and Fourier transforms of the same sizes. bench/cylinder.py reads it.
//   build/bench/cylinder_step RADIAL AXIAL HARMONICS SYMMETRY

#include <fftw3.h>
#include <fmt/format.h>
#include <sys/resource.h>

#include <algorithm>
#include <cmath>
#include <ctime>
#include <string>

#include "onset/flows/cylinder/simulation.hpp"
#include "onset/parallel/clock.hpp"
#include "onset/parallel/communicator.hpp"
#include "onset/parallel/session.hpp"

namespace {

using namespace onset;

struct Cost {
  double cpu = HUGE_VAL;
  double wall = HUGE_VAL;
};

/// Of the quickest of several calls.
template <class Work>
Cost cost(const Work& work) {
  Cost least;
  for (int call = 0; call < 30; ++call) {
    const double start = seconds_now();
    const std::clock_t ticks = std::clock();
    work();
    least.cpu = std::min(least.cpu, static_cast<double>(std::clock() - ticks) / CLOCKS_PER_SEC);
    least.wall = std::min(least.wall, seconds_now() - start);
  }
  return least;
}

/// The bulk's products and transforms, all on the same few operands. The film's are left out.
Cost bare_cost(const cylinder::SpectralGrid& grid) {
  const int harmonics = grid.harmonics + 1;
  const int radii = grid.radii();
  const int levels = grid.levels();
  const int angles = grid.angles();
  const int longest = 2 * std::max({radii, levels, harmonics});
  const std::vector<double> factors(static_cast<std::size_t>(longest) * longest, 0.5);
  std::vector<double> result = factors;
  const auto multiply = [&](int times, int m, int n, int k) {
    for (int i = 0; i < times; ++i) {
      linalg::gemm(linalg::Op::none, linalg::Op::none, m, n, k, 1.0, factors.data(), m,
                   factors.data(), k, 0.0, result.data(), m);
    }
  };
  const std::size_t points = static_cast<std::size_t>(angles) * levels;
  fftw_complex* from = fftw_alloc_complex(points);
  fftw_complex* to = fftw_alloc_complex(points);
  fftw_plan plan = fftw_plan_many_dft(1, &angles, levels, from, nullptr, levels, 1, to, nullptr,
                                      levels, 1, FFTW_FORWARD, FFTW_MEASURE);
  for (std::size_t i = 0; i < points; ++i) from[i][0] = from[i][1] = 1;
  const Cost bare = cost([&] {
    // Three velocities to the points, seven sets of fluxes back, two gradients and a divergence.
    multiply(3 * harmonics, 2 * grid.axial, radii, grid.radial);
    multiply(3 * radii, levels, 2 * harmonics, grid.axial);
    for (int i = 0; i < 5 * radii; ++i) fftw_execute(plan);
    multiply(7 * radii, grid.axial, 2 * harmonics, levels);
    multiply(8 * harmonics, 2 * grid.axial, grid.radial, radii);
    multiply(9 * harmonics, grid.axial, 2 * grid.radial, grid.axial);
    multiply(9 * harmonics, 2 * grid.axial, grid.radial, grid.radial);
  });
  fftw_destroy_plan(plan);
  fftw_free(from);
  fftw_free(to);
  return bare;
}

}  // namespace

int main(int argc, char** argv) {
  const Session session;
  cylinder::SpectralGrid grid{128, 32, 15, 1};
  if (argc == 5) {
    grid = {std::stoi(argv[1]), std::stoi(argv[2]), std::stoi(argv[3]), std::stoi(argv[4])};
  }
  const cylinder::Physics physics;
  cylinder::SimulationState start{0, cylinder::zero_field(MPI_COMM_WORLD, grid)};
  for (cylinder::Harmonic& harmonic : start.now) {
    harmonic.u[0](0, 0) = harmonic.u[1](0, 0) = 1e-3;
    if (harmonic.m == 0) harmonic.c(0, 0) = physics.c0 * std::sqrt(0.5);
  }
  cylinder::Simulation simulation(MPI_COMM_WORLD, physics, grid, 1e-3, start);
  const Cost step = cost([&] { simulation.step(); });
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  double bytes = 1024.0 * static_cast<double>(usage.ru_maxrss);
  MPI_Allreduce(MPI_IN_PLACE, &bytes, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  const double bare = size_of(MPI_COMM_WORLD) == 1 ? bare_cost(grid).cpu : 0;
  if (rank_of(MPI_COMM_WORLD) != 0) return 0;
  fmt::print("{{\"cpu\": {}, \"wall\": {}, \"bare\": {}, \"bytes\": {}}}\n", step.cpu, step.wall,
             bare, bytes);
}
