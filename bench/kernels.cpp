// As lines of JSON, the time and rate of the annulus's main kernels on the grids given; with none,
// those of zgemm and of a dense complex LU factorisation of order 858.
//   build/bench/kernels 16 8 32 32

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <ctime>
#include <random>
#include <string>

#include "onset/flows/annulus/annulus.hpp"
#include "onset/parallel/session.hpp"

namespace {

using namespace onset;

/// The CPU time of one call, in the quickest of several batches.
template <class Work>
double seconds(const Work& work) {
  double least = HUGE_VAL;
  for (int batch = 0; batch < 5; ++batch) {
    const std::clock_t start = std::clock();
    int calls = 0;
    for (; std::clock() - start < CLOCKS_PER_SEC / 100; ++calls) work();
    least = std::min(least, static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC / calls);
  }
  return least;
}

void report(const std::string& name, double time, double flops) {
  fmt::print("{{\"kernel\": \"{}\", \"seconds\": {:.4g}, \"gflops\": {:.4g}}}\n", name, time,
             1e-9 * flops / time);
}

void time_dense() {
  constexpr int kOrder = 858;
  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  linalg::ComplexMatrix a(kOrder, kOrder);
  std::generate_n(a.data(), kOrder * kOrder, [&] { return normal(random) + kI * normal(random); });
  linalg::ComplexMatrix c = a;
  const double cube = std::pow(kOrder, 3);
  report("zgemm", seconds([&] {
           linalg::gemm<Complex>(linalg::Op::none, linalg::Op::none, kOrder, kOrder, kOrder, 1.0,
                                 a.data(), kOrder, a.data(), kOrder, 0.0, c.data(), kOrder);
         }),
         8 * cube);
  const double copy = seconds([&] { c = linalg::ComplexMatrix(a); });
  report("lu", seconds([&] { const linalg::DenseLu<Complex> lu(a); }) - copy, 8 * cube / 3);
}

void time_annulus(model::Grid grid) {
  const annulus::Annulus flow(MPI_COMM_SELF);
  const model::Parameters parameters{0.5, 0.5, 150, 50, 0};
  const model::PencilPtr pencil = flow.pencil(parameters, {grid, std::nullopt, 1e-6}, nullptr);
  const auto& spaces = dynamic_cast<const annulus::AnnulusPencil&>(*pencil).base_flow();
  const std::string name = fmt::format("{}x{} ", grid[0], grid[1]);
  const linalg::Vector x(pencil->space().size(), 1.0);
  linalg::Vector y = x;
  const Complex k = 3;
  const Complex shift(1.2, 0.1);

  // Two radial products, 5 N log2 N for each of the 14 transforms, and the work at each point.
  const double blocks = 2 * grid[1] + 1;
  const double radii = spaces.discretisation().own_radii();
  const double angles = spaces.discretisation().angles;
  report(name + "pencil product", seconds([&] {
           pencil->apply({k, 1.0, -shift}, x, y);
         }),
         radii * (8 * blocks * (5 * grid[0] - 16) + angles * (70 * std::log2(angles) + 180)));

  const double size = 2 * grid[0] - 6;
  const int width =
      annulus::choose_band(annulus::Annulus::geometry(parameters), grid, 1, 0).bandwidth;
  double products = 0;
  double stored = 0;
  for (int below = 0; below < blocks; ++below) {
    const int reach = std::min(width, below);
    products += reach * reach + reach + 1;
    stored += 2 * reach + 1;
  }
  linalg::Factors factors;
  report(name + "band assembly and LU", seconds([&] { factors = pencil->factorise(k, shift, 0); }),
         8 * products * std::pow(size, 3));
  for (const bool transposed : {false, true}) {
    report(name + (transposed ? "transposed band solve" : "band solve"),
           seconds([&] { factors->solve(x, y, transposed); }), 8 * stored * size * size);
  }
}

}  // namespace

int main(int argc, char** argv) {
  const Session session;
  if (argc == 1) time_dense();
  for (int i = 2; i < argc; i += 2) time_annulus({std::stoi(argv[i - 1]), std::stoi(argv[i])});
}
