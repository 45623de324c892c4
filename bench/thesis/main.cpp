// One step along a critical curve by the thesis's method (section 3.5), as a line of JSON.
//   build/bench/thesis absolute 16 8 1e-6  0.5 0.7 50  280  283 6.49 -4.84 0.673
// The arguments: the kind (convective, absolute), M + 1, K and Newton's tolerance; eta, e and Re_z;
// the Re_Omega of the last point, whose base flow is at hand before the clock starts; and the
// guess of Re_Omega, k_r, k_i and omega_r. With a tolerance of 0, one eigen-solve at the guess is
// timed, and `miss` is its relative distance from the guessed frequency.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <ctime>
#include <stdexcept>
#include <string>

#include "thesis.hpp"

namespace thesis {
namespace {

double cpu_seconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

void run(bool absolute, const std::vector<double>& given) {
  const Grid grid(given[3], given[4], static_cast<int>(given[0]), static_cast<int>(given[1]));
  const double tolerance = given[2];
  const double re_z = given[5];
  double reynolds = given[7];
  Complex k(given[8], given[9]);
  Complex omega = given[10];
  TimeMarcher marcher(grid);
  Eigenproblem problem(grid);
  marcher.steady_flow(given[6]);
  marcher.steps = 0;

  const double start = cpu_seconds();
  double marching = 0;
  int solves = 0;
  const auto move_to = [&](double re_omega) {
    marching -= cpu_seconds();
    const PlaneFlow& flow = marcher.steady_flow(re_omega);
    marching += cpu_seconds();
    problem.set_flow(flow, re_omega, re_z);
  };
  const auto at = [&](double offset) {
    ++solves;
    // A shift on the eigenvalue to all digits would leave Arnoldi's method no second direction.
    return problem.frequency(k + offset, omega + 1e-4 * kI);
  };
  if (tolerance == 0) {
    move_to(reynolds);
    const double before = cpu_seconds();
    const double miss = std::abs(at(0) / omega - 1.0);
    fmt::print("{{\"miss\": {}, \"seconds\": {}}}\n", miss, cpu_seconds() - before);
    return;
  }
  // The step in Re_Omega is relative, so that the marching's tolerance does not hide its effect.
  constexpr double kStep = 1e-4;
  for (int iteration = 0;; ++iteration) {
    if (iteration == 12) throw std::runtime_error("Newton's method did not converge");
    move_to(reynolds);
    omega = at(0);
    const Complex above = at(kStep);
    const Complex below = at(-kStep);
    const Complex omega_k = (above - below) / (2 * kStep);
    if (std::max({std::abs(omega.imag()), std::abs(omega_k.imag()),
                  absolute ? std::abs(omega_k.real()) : 0.0}) <= tolerance) {
      break;
    }
    const Complex omega_kk = (above - 2.0 * omega + below) / (kStep * kStep);
    move_to(reynolds * (1 + kStep));
    const Complex rise_above = (at(kStep) - above) / (kStep * reynolds);
    const Complex rise_below = (at(-kStep) - below) / (kStep * reynolds);
    const Complex omega_r = (rise_above + rise_below) / 2.0;
    const Complex omega_kr = (rise_above - rise_below) / (2 * kStep);

    // (3.45) or (3.49), with the step in k eliminated.
    const auto cancel = [&](Complex slope) -> Complex {
      return absolute ? -slope / omega_kk : -slope.imag() / omega_kk.imag();
    };
    const double step_r =
        -(omega + omega_k * cancel(omega_k)).imag() / (omega_r + omega_k * cancel(omega_kr)).imag();
    const Complex step_k = cancel(omega_k + omega_kr * step_r);
    reynolds += step_r;
    k += step_k;
    omega += omega_k * step_k + omega_r * step_r;
  }
  fmt::print(
      R"({{"re_omega": {}, "k_r": {}, "k_i": {}, "omega_r": {}, "seconds": {}, "marching": {}, )"
      R"("solves": {}, "time_steps": {}}})"
      "\n",
      reynolds, k.real(), k.imag(), omega.real(), cpu_seconds() - start, marching, solves,
      marcher.steps);
}

}  // namespace
}  // namespace thesis

int main(int argc, char** argv) try {
  const std::string kind = argc > 1 ? argv[1] : "";
  if (argc != 13 || (kind != "convective" && kind != "absolute")) {
    throw std::runtime_error(
        "usage: thesis convective|absolute RADIAL HARMONICS TOLERANCE ETA E RE_Z LAST_RE_OMEGA "
        "RE_OMEGA K_R K_I OMEGA_R");
  }
  std::vector<double> given;
  for (int i = 2; i < argc; ++i) given.push_back(std::stod(argv[i]));
  if (!(given[0] >= 6 && given[1] >= 2)) throw std::runtime_error("the least grid is 6 x 2");
  thesis::run(kind == "absolute", given);
  return 0;
} catch (const std::exception& error) {
  fmt::print(stderr, "thesis: {}\n", error.what());
  return 1;
}
