#include "onset/analysis/sensitivity.hpp"

#include <algorithm>

namespace onset::analysis {
namespace {

/// A derivative is as accurate as the vectors, whose error is the square root of omega's.
constexpr double kAccuracy = 1e-11;

Mode polished(Mode mode) {
  polish(mode, 1e-10);
  return mode;
}

Complex partial(const Mode& mode, int parameter) {
  // The parameter that breaks the symmetry couples a sector only to others.
  if (mode.resolution().sector && parameter == mode.relation().symmetry()->parameter) return 0;
  const model::Pencil& pencil = *mode.pencil;
  return pencil.space().dot(mode.left,
                            pencil.apply({mode.k, 1.0, -mode.omega, 0, parameter}, mode.right));
}

// The shift of k leaves the growth rate of a peak, and all of a saddle's omega, as they are.
std::vector<Derivative> on_own_grid(const Stationary& point, const std::vector<int>& parameters) {
  const Mode mode = polished(mode_at(point));
  const int control = point.goal.control;
  if (control != model::kNoParameter && is_long_wave(mode)) {
    throw SolverError("a wave of k = 0 is neutral at all parameters");
  }
  // It does move a peak's frequency. Differences give it more digits than a mode's own omega_kk.
  std::vector<Mode> sides;
  if (point.goal.wavenumber == Wavenumber::real) {
    const double scale = mode.relation().outline(point.parameters, 0).least_wavenumber;
    const double h = 1e-3 * std::max(std::abs(mode.k), scale);
    for (const double by : {-h, h}) {
      differentiate(sides.emplace_back(polished(step(mode, mode.pencil, mode.k + by))));
    }
  }
  const auto total = [&](int parameter) {
    if (sides.empty()) return partial(mode, parameter);
    const double k = -(partial(sides[1], parameter) - partial(sides[0], parameter)).imag() /
                     (sides[1].omega_k - sides[0].omega_k).imag();
    return partial(mode, parameter) + k * mode.omega_k.real();
  };
  const Complex of_control = control != model::kNoParameter ? total(control) : 0.0;
  std::vector<Derivative> values;
  for (const int parameter : parameters) {
    const Complex own = total(parameter);
    const double change = control != model::kNoParameter ? -own.imag() / of_control.imag() : 0;
    values.push_back({own + change * of_control, change + 0.0});
  }
  return values;
}

}  // namespace

Derivatives derivatives(const Stationary& point, const std::vector<int>& parameters) {
  model::Resolution resolution = point.mode.resolution();
  resolution.accuracy = std::min(resolution.accuracy, kAccuracy);
  const std::vector<Derivative> coarse = on_own_grid(regrid(point, resolution), parameters);
  const model::Grid step = point.mode.relation().outline(point.parameters, 0).grid_step;
  for (const int d : {0, 1}) {
    if (step[d] == 0 || (d == 1 && resolution.sector)) continue;
    resolution.grid[d] += std::max(2 * step[d], resolution.grid[d] / 5);
  }
  // The differences in k and in the geometry are the same on both grids, hence the floor.
  Derivatives result{on_own_grid(regrid(point, resolution), parameters), 1e-5};
  for (std::size_t i = 0; i < parameters.size(); ++i) {
    const double unit = std::max(std::abs(point.parameters[parameters[i]]), 1.0);
    const auto change = [&](auto fine, auto rough, double quantity) {
      return std::abs(fine - rough) / std::max(std::abs(fine), quantity / unit);
    };
    const Derivative& fine = result.values[i];
    const double size = std::max(std::abs(point.omega), point.mode.rate());
    result.error =
        std::max(result.error, point.goal.control == model::kNoParameter
                                   ? change(fine.omega, coarse[i].omega, size)
                                   : change(fine.control, coarse[i].control, point.control()));
  }
  return result;
}

// The test functions are the conjugates of the trial functions at conj(k).
Mode adjoint_of(const Mode& mode) {
  Mode adjoint;
  adjoint.pencil = mode.pencil;
  if (model::Resolution dual = mode.resolution(); dual.weight) {
    dual.weight = dual.weight->conjugate(-1);
    adjoint.pencil = mode.relation().pencil(mode.parameters(), dual, mode.pencil.get());
  }
  adjoint.k = std::conj(mode.k);
  adjoint.omega = std::conj(mode.omega);
  const Complex product =
      mode.pencil->space().dot(mode.left, mode.pencil->apply({mode.k, 0.0, 1.0}, mode.right));
  for (const Complex value : mode.left) adjoint.right.push_back(std::conj(value / product));
  return adjoint;
}

}  // namespace onset::analysis
