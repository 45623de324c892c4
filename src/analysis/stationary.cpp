#include "onset/analysis/stationary.hpp"

#include <algorithm>
#include <utility>

namespace onset::analysis {
namespace {

/// The longest step in the logarithm of the control.
constexpr double kControlStep = 0.35;

struct Step {
  Complex k = 0;
  double control = 0;  ///< In the logarithm.
  Complex omega = 0;
  double growth_slope = 0;
  bool newton = true;  ///< Neither shortened nor replaced by a safe step.
};

double k_scale(const Mode& mode) {
  const model::Outline outline = mode.relation().outline(mode.parameters(), 0);
  const double least = 0.05 * outline.wavenumber;
  return std::max(std::abs(mode.k), mode.relation().neutral_at_zero()
                                        ? std::min(least, outline.least_wavenumber)
                                        : least);
}

/// Newton's step on Im omega_kk, whose derivative is a difference.
Step long_wave_step(const Mode& mode, int control, bool falling) {
  constexpr double kChange = 1e-4;
  const auto changed = [&](double logarithm) {
    model::Parameters parameters = mode.parameters();
    parameters[control] *= std::exp(logarithm);
    model::Resolution tight = mode.resolution();
    tight.accuracy = 1e-16;
    return step(mode, mode.relation().pencil(parameters, tight, mode.pencil.get()), 0.0);
  };
  const Mode below = changed(-kChange);
  const Mode above = changed(kChange);
  const double growth = 0.5 * (above.omega_kk + below.omega_kk).imag();
  Step step;
  step.growth_slope = (above.omega_kk - below.omega_kk).imag() / (2 * kChange);
  const double wanted = (step.growth_slope > 0) != falling
                            ? -growth / step.growth_slope
                            : std::copysign(1.0, falling ? growth : -growth);
  step.control = std::clamp(wanted, -kControlStep, kControlStep);
  step.newton = step.control == wanted;
  step.omega = (above.omega - below.omega) / (2 * kChange) * step.control;
  return step;
}

Step newton_step(const Mode& mode, const Goal& goal) {
  if (goal.wavenumber == Wavenumber::fixed && goal.control != model::kNoParameter &&
      is_long_wave(mode)) {
    return long_wave_step(mode, goal.control, goal.falling);
  }
  const bool real = goal.wavenumber == Wavenumber::real;
  // The step in k that cancels a given change of omega_k.
  const auto cancel = [&](Complex change) -> Complex {
    if (goal.wavenumber == Wavenumber::fixed) return 0.0;
    return real ? -change.imag() / mode.omega_kk.imag() : -change / mode.omega_kk;
  };
  const Complex slope = mode.omega_k - goal.velocity;
  const double longest = (real ? 0.3 : 0.15) * k_scale(mode);
  Step step;
  step.k = goal.wavenumber == Wavenumber::spatial ? (goal.frequency - mode.omega) / mode.omega_k
                                                  : cancel(slope);
  const bool uphill = real && !(mode.omega_kk.imag() < 0);
  if (uphill) step.k = std::copysign(2 * longest, slope.imag());
  if (!(std::abs(step.k) <= longest)) {
    step.k *= longest / std::abs(step.k);
    step.newton = false;
    return step;
  }
  step.omega = (mode.omega_k + 0.5 * mode.omega_kk * step.k) * step.k;
  if (goal.control == model::kNoParameter) return step;

  const double control = mode.parameters()[goal.control];
  const auto [omega_p, omega_kp] = sensitivity(mode, goal.control);
  const double growth = (mode.omega + step.omega - goal.velocity * (mode.k + step.k)).imag();
  const Complex change = control * (omega_p + omega_kp * step.k);
  step.growth_slope = change.imag();
  // Dissipation makes the growth rate about a - b / control, which this step solves exactly.
  const double ratio = 1 + growth / step.growth_slope;
  if (goal.falling) {
    step.control = step.growth_slope < 0 ? 1 - ratio : std::copysign(1.0, growth);
  } else if (step.growth_slope > 0) {
    step.control = ratio > 0 ? -std::log(ratio) : HUGE_VAL;
  } else {
    // Where growth falls with the control, only a zero close by is one to stop at.
    step.control = std::abs(ratio - 1) < 0.02 && !real ? 1 - ratio : std::copysign(1.0, -growth);
  }
  if (std::abs(step.control) > kControlStep) {
    step.control = std::copysign(kControlStep, step.control);
    step.newton = false;
  }
  const Complex drift = cancel(control * omega_kp) * step.control;
  if (std::abs(drift) > longest) {
    step.control *= longest / std::abs(drift);
    step.newton = false;
  }
  const Complex shift = cancel(control * omega_kp) * step.control;
  step.k += shift;
  step.omega += change * -std::expm1(-step.control) + goal.velocity * shift +
                (real ? mode.omega_k.real() * shift : 0.0);
  return step;
}

}  // namespace

bool is_long_wave(const Mode& mode) {
  return mode.k == 0.0 && mode.relation().neutral_at_zero() &&
         std::abs(mode.omega.imag()) < std::max(mode.resolution().accuracy, 1e-9) * mode.rate();
}

Stationary find_stationary(Mode mode, const Goal& goal, const Limits& limits) {
  const Complex first_k = mode.k;
  // A step leaves an error of about its square. Saddles have finer features than peaks.
  const double last_step =
      std::sqrt(mode.resolution().accuracy) * (goal.wavenumber >= Wavenumber::complex ? 0.3 : 1.0);
  Complex previous = 0;
  for (int iteration = 0; iteration < limits.most_steps; ++iteration) {
    Step step = newton_step(mode, goal);
    // Safe steps that go back and forth have the point between them.
    if (!step.newton && (step.k * std::conj(previous)).real() < 0 &&
        std::abs(step.k) > 0.5 * std::abs(previous)) {
      step.k *= 0.5 * std::abs(previous) / std::abs(step.k);
    }
    previous = step.k;

    Stationary point{Outcome::found,          goal, mode.parameters(), mode.k + step.k,
                     mode.omega + step.omega, {},   step.growth_slope};
    if (goal.control != model::kNoParameter)
      point.parameters[goal.control] *= std::exp(step.control);
    // Where two modes meet, omega_kk is so large that the step is short though omega_k is not
    // small.
    const bool singular = goal.wavenumber == Wavenumber::complex &&
                          std::abs(mode.omega_k - goal.velocity) * k_scale(mode) > 2 * mode.rate();
    const bool done = step.newton && !singular && std::abs(step.k) <= last_step * k_scale(mode) &&
                      std::abs(step.control) <= last_step;
    // A step beyond a limit stops on it; the next one beyond it ends the search.
    const auto confine = [&](double wanted, double now, double least, double most, Outcome low,
                             Outcome high) {
      if (wanted < least && (done || now <= least)) point.outcome = low;
      if (wanted > most && (done || now >= most)) point.outcome = high;
      return std::clamp(wanted, least, most);
    };
    if (goal.wavenumber != Wavenumber::fixed) {
      point.k.real(confine(point.k.real(), mode.k.real(), limits.least_k, limits.most_k,
                           Outcome::k_too_small, Outcome::k_too_large));
    }
    if (goal.control != model::kNoParameter) {
      point.parameters[goal.control] =
          confine(point.control(), mode.parameters()[goal.control], limits.least_control,
                  limits.most_control, Outcome::control_too_small, Outcome::control_too_large);
    }
    if (std::abs(point.k - first_k) > limits.radius) break;
    if (done || !point.found()) {
      if (!point.found()) {
        point.parameters = mode.parameters();
        point.k = mode.k;
        point.omega = mode.omega;
      }
      point.mode = std::move(mode);
      return point;
    }
    mode = follow(mode, point.parameters, point.k);
  }
  throw SolverError("Newton's method did not converge on k");
}

Stationary regrid(const Stationary& point, const model::Resolution& resolution) {
  const Mode& mode = point.mode;
  Limits limits{-HUGE_VAL};
  limits.radius = 0.3 * k_scale(mode);
  limits.most_steps = 12;
  Stationary moved = find_stationary(
      step(mode, mode.relation().pencil(point.parameters, resolution, mode.pencil.get()), point.k),
      point.goal, limits);
  if (distance(moved, point) > 0.3) throw ModeLost();
  return moved;
}

double growth_slope(const Mode& mode) {
  const model::Pencil& pencil = *mode.pencil;
  const int control = mode.relation().outline(mode.parameters(), 0).control;
  const linalg::Vector change = pencil.apply({mode.k, 1.0, -mode.omega, 0, control}, mode.right);
  return mode.parameters()[control] * pencil.space().dot(mode.left, change).imag();
}

Mode mode_at(const Stationary& point) { return follow(point.mode, point.parameters, point.k); }

double distance(const Stationary& a, const Stationary& b) {
  double largest =
      std::max(std::abs(a.k - b.k) / k_scale(a.mode),
               std::abs(a.omega - b.omega) / std::max(std::abs(a.omega), a.mode.rate()));
  if (a.goal.control != model::kNoParameter) {
    largest = std::max(largest, std::abs(b.parameters[a.goal.control] / a.control() - 1));
  }
  return largest;
}

}  // namespace onset::analysis
