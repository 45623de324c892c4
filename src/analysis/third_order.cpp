#include "onset/analysis/third_order.hpp"

#include <algorithm>
#include <numbers>
#include <utility>

#include "onset/analysis/ruling.hpp"
#include "trace.hpp"

namespace onset::analysis {
namespace {

/// The direction in which branch j leaves the saddle as omega_i rises.
Complex direction_of(Complex omega_kkk, int j) {
  return std::polar(1.0, (std::arg(kI / omega_kkk) + 2 * std::numbers::pi * j) / 3);
}

/// Steps in a parameter are measured by its size, though it may pass through zero.
double scale_of(double parameter) { return std::max(std::abs(parameter), 0.2); }

/// The update of (k_r, k_i, free parameters) for omega_k = omega_kk = 0 and omega_i = 0.
std::vector<double> newton_update(const Mode& mode, const std::vector<int>& free) {
  const double h = 0.005 * wavenumber_scale(mode);
  const Mode beside = follow(mode, mode.parameters(), mode.k + h);
  const Complex third = (beside.omega_kk - mode.omega_kk) / h;
  const int order = 2 + static_cast<int>(free.size());
  linalg::RealMatrix jacobian(order, order);
  const auto put = [&](std::span<double> column, Complex slope, Complex curvature, Complex omega) {
    const std::array values{slope.real(), slope.imag(), curvature.real(), curvature.imag(),
                            omega.imag()};
    std::copy_n(values.begin(), order, column.begin());
  };
  put(jacobian.column(0), mode.omega_kk, third, mode.omega_k);
  put(jacobian.column(1), kI * mode.omega_kk, kI * third, kI * mode.omega_k);
  for (int j = 2; j < order; ++j) {
    const auto [omega_p, omega_kp] = sensitivity(mode, free[j - 2]);
    put(jacobian.column(j), omega_kp, (sensitivity(beside, free[j - 2]).omega_kp - omega_kp) / h,
        omega_p);
  }
  std::vector<double> update(order);
  put(update, -mode.omega_k, -mode.omega_kk, -mode.omega);
  linalg::DenseLu<double>(std::move(jacobian)).solve(update);
  return update;
}

/// With `on_saddle`, the saddle itself is followed until its partner is near.
Stationary converge_on(Mode mode, const std::vector<int>& free, double tolerance,
                       bool on_saddle = false) {
  for (int iteration = 0; iteration < 60; ++iteration) {
    trace(1, "towards a third-order saddle", mode);
    const bool far = on_saddle && std::abs(to_partner(mode)) > 0.15 * wavenumber_scale(mode);
    const std::vector<double> update = newton_update(mode, free);
    const Complex k_step(update[0], update[1]);
    double size = std::abs(k_step) / wavenumber_scale(mode);
    for (std::size_t j = 0; j < free.size(); ++j) {
      size = std::max(size, std::abs(update[2 + j]) / scale_of(mode.parameters()[free[j]]));
    }
    const double fraction = std::min(far ? 0.5 : 1.0, 0.08 / size);
    model::Parameters parameters = mode.parameters();
    for (std::size_t j = 0; j < free.size(); ++j) parameters[free[j]] += fraction * update[2 + j];
    mode = follow(mode, parameters, mode.k + fraction * k_step);
    if (far) mode = mode_at(find_stationary(mode, {Wavenumber::complex}, {-HUGE_VAL}));
    if (size < tolerance)
      return {Outcome::found, {Wavenumber::fixed}, parameters, mode.k, mode.omega, mode};
  }
  throw SolverError("no third-order saddle was found from this pinch");
}

}  // namespace

ThirdOrderSaddle find_third_order(const Ruling& ruling, const std::vector<int>& free,
                                  const GridRequest& grid) {
  const Stationary& start = ruling.pinches.at(0);
  const model::Outline outline = start.mode.relation().outline(start.parameters, 0);
  // Second derivatives are only as good as the vectors, whose error is the root of the accuracy.
  model::Resolution resolution{start.mode.resolution().grid,
                               {},
                               std::clamp(std::pow(0.1 * grid.tolerance, 2), 1e-14, 1e-8),
                               start.mode.resolution().weight};
  const double floor = 3 * std::sqrt(resolution.accuracy);
  const double tolerance = std::max(floor, 0.1 * grid.tolerance);
  const auto solve_on = [&](const Mode& mode, model::Grid sizes) {
    resolution.grid = sizes;
    resolution.weight = mode.resolution().weight;
    return converge_on(regrid(mode, resolution), free, tolerance);
  };
  const auto difference = [&](const Stationary& a, const Stationary& b) {
    double largest = std::max(floor, distance(a, b));
    for (const int p : free)
      largest = std::max(largest,
                         std::abs(a.parameters[p] - b.parameters[p]) / scale_of(a.parameters[p]));
    return largest;
  };
  const Mode first = regrid(start.mode, {resolution.grid, {}, 1e-6, resolution.weight});
  Stationary rough;
  try {
    rough = converge_on(first, free, 5e-3);
  } catch (const SolverError&) {
    rough = converge_on(first, free, 5e-3, true);
  }
  Refined refined{solve_on(rough.mode, resolution.grid), HUGE_VAL, {}};
  while (refined.error > std::max(floor, grid.tolerance)) {
    const model::Grid finer =
        finer_grid(resolution.grid, truncation(refined.point.mode), 0.1 * grid.tolerance, outline);
    if (finer == resolution.grid && finer != model::Grid{}) break;
    Stationary next = solve_on(refined.point.mode, finer);
    refined.error = difference(next, refined.point);
    refined.point = std::move(next);
  }
  if (grid.fixes_any()) {
    Stationary fixed = solve_on(refined.point.mode, grid.constrain(resolution.grid));
    refined.error += difference(refined.point, fixed);
    refined.point = std::move(fixed);
  }

  ThirdOrderSaddle saddle{refined, third_derivative(refined.point.mode), {}};
  const Mode survey = regrid(refined.point.mode, rough.mode.resolution());
  const double ceiling = growth_ceiling(move_peak(ruling.peak, refined.point.parameters));
  for (int j = 0; j < 3; ++j) {
    const Complex k = survey.k + 0.1 * wavenumber_scale(survey) * direction_of(saddle.omega_kkk, j);
    saddle.branches[j] = ascend(follow(survey, survey.parameters(), k), 0, ceiling);
    saddle.branches[j].path.insert(saddle.branches[j].path.begin(), survey.k);
  }
  return saddle;
}

// The saddles are at (k - k0)^2 = -2 B / c, and share the branch that leaves at right angles to
// them: B is c u^2 times a positive number in the middle of that branch's domain. At a frontier,
// 60 degrees on in B, their frequencies are equal, and one's branch runs into the other.
std::array<ThirdOrderSaddle::Domain, 3> ThirdOrderSaddle::domains(int first, int second) const {
  const Complex a = sensitivity(refined.point.mode, first).omega_kp;
  const Complex b = sensitivity(refined.point.mode, second).omega_kp;
  std::array<Domain, 3> all{};
  for (int j = 0; j < 3; ++j) {
    for (const int side : {0, 1}) {
      const Complex target = omega_kkk * std::pow(direction_of(omega_kkk, j), 2) *
                             std::polar(1.0, (2 * side - 1) * std::numbers::pi / 3);
      const double along_first = (target * std::conj(b)).imag() / (a * std::conj(b)).imag();
      const double along_second = (target * std::conj(a)).imag() / (b * std::conj(a)).imag();
      const double length = std::hypot(along_first / scale_of(refined.point.parameters[first]),
                                       along_second / scale_of(refined.point.parameters[second]));
      all[j].frontiers[side] = {along_first / length, along_second / length};
    }
  }
  return all;
}

}  // namespace onset::analysis
