#include "onset/analysis/impulse.hpp"

#include <algorithm>
#include <utility>

namespace onset::analysis {
namespace {

/// The same saddle on another ray, in steps over which it moves little.
Stationary on_ray(Stationary saddle, double velocity) {
  for (int steps = 0; steps < 100; ++steps) {
    const double longest = 0.1 * wavenumber_scale(saddle.mode) * std::abs(saddle.mode.omega_kk);
    const double left = velocity - saddle.goal.velocity;
    const double next =
        std::abs(left) <= longest ? velocity : saddle.goal.velocity + std::copysign(longest, left);
    saddle =
        find_stationary(saddle.mode, {Wavenumber::complex, model::kNoParameter, next}, {-HUGE_VAL});
    if (next == velocity) return saddle;
  }
  throw ModeLost();
}

/// Newton's method for the ray on which a saddle is neutral: the growth rate's slope is -k_i.
/// It stays between the velocities of a ray inside the packet and of one outside it.
Stationary to_front(Stationary saddle, double inside, double outside) {
  for (int steps = 0; steps < 20; ++steps) {
    const double growth = saddle.growth();
    if (std::abs(growth) < saddle.mode.resolution().accuracy * saddle.mode.rate()) return saddle;
    (growth > 0 ? inside : outside) = saddle.goal.velocity;
    const double next = saddle.goal.velocity + growth / saddle.k.imag();
    const bool between = (next - inside) * (next - outside) <= 0;
    saddle = on_ray(saddle, between ? next : 0.5 * (inside + outside));
  }
  throw SolverError("Newton's method did not converge on the speed of a front");
}

class Packet {
 public:
  Packet(const Stationary& peak, const GridRequest& grid)
      : peak_(peak), grid_(grid), ceiling_(growth_ceiling(peak)) {}

  /// The rays beyond `saddle`, outwards.
  std::vector<Ray> side(Stationary saddle, double spacing, int count) {
    std::vector<Ray> rays;
    const bool unstable = saddle.growth() > 0;
    const double finest = 0.1 * std::abs(spacing);
    for (int index = 1; index <= (unstable ? 6 * count + 12 : count); ++index) {
      Ruling ruling = rule(on_ray(saddle, saddle.goal.velocity + spacing));
      const bool beyond = unstable && ruling.pinches[0].growth() < 0;
      try {
        if (beyond) rays.push_back(front(ruling.pinches[0], saddle.goal.velocity, spacing));
      } catch (const SolverError&) {
        // Another saddle has taken over beyond the front, so the rays must be closer.
        if (std::abs(spacing) < finest) throw;
        spacing /= 2;
        continue;
      }
      saddle = ruling.pinches[0];
      rays.push_back(finish(ruling, Ray::Kind::regular));
      if (beyond) return rays;
    }
    if (unstable && !rays.empty())
      rays.back().doubt = "the rays ran out before they reached a front";
    return rays;
  }

 private:
  Ruling rule(const Stationary& saddle) const {
    Ruling ruling = find_ruling(peak_, saddle.goal.velocity, ceiling_, &saddle);
    if (ruling.pinches.empty()) ruling.pinches = {saddle};
    return ruling;
  }

  Ray finish(const Ruling& ruling, Ray::Kind kind) const {
    Ray ray{kind, {}, ruling.verified, ruling.why_unverified()};
    Journal unsaved;
    for (const Stationary& pinch : ruling.pinches) {
      Refined refined = refine(pinch, grid_, unsaved);
      if (&pinch == ruling.pinches.data() || refined.point.growth() > ray.refined.point.growth()) {
        ray.refined = std::move(refined);
      }
    }
    ray.refined.point.mode.solver.release();
    return ray;
  }

  /// From a saddle on the ray after the `last` inside the packet, until the neutral one rules.
  Ray front(Stationary saddle, double last, double spacing) const {
    const double inside = last - 0.1 * spacing;
    const double outside = last + 1.1 * spacing;
    Ruling ruling;
    for (int pass = 0;; ++pass) {
      ruling = rule(to_front(std::move(saddle), inside, outside));
      saddle = ruling.pinches[0];
      if (std::abs(saddle.growth()) < 1e-3 * saddle.mode.rate()) break;
      if (pass == 5) throw SolverError("no neutral ray was found on which the saddle is the pinch");
    }
    Ray ray = finish(ruling, spacing < 0 ? Ray::Kind::trailing_front : Ray::Kind::leading_front);
    ray.refined.point = to_front(std::move(ray.refined.point), inside, outside);
    return ray;
  }

  const Stationary& peak_;
  const GridRequest& grid_;
  double ceiling_;
};

}  // namespace

std::vector<Ray> impulse_response(const Stationary& peak, int count, const GridRequest& grid) {
  Journal unsaved;
  Ray top{Ray::Kind::peak, refine(peak, grid, unsaved), true};
  const auto speed = [](const Stationary& point) {
    return (point.mode.omega_k + point.mode.omega_kk * (point.k - point.mode.k)).real();
  };
  top.refined.point.goal.velocity = speed(top.refined.point);
  Stationary centre = peak;
  centre.goal = {Wavenumber::complex, model::kNoParameter, speed(peak)};
  // Near the peak the growth rate falls by Im((velocity - group velocity)^2 / 2 omega_kk).
  const double drop = peak.growth() > 0 ? peak.growth() : 0.5 * peak.mode.rate();
  const double half_width = std::sqrt(2 * drop / std::abs((1.0 / peak.mode.omega_kk).imag()));
  const double spacing = half_width / (count - 0.5);

  Packet packet(peak, grid);
  std::vector<Ray> rays = packet.side(centre, -spacing, count);
  std::ranges::reverse(rays);
  rays.push_back(std::move(top));
  for (Ray& ray : packet.side(centre, spacing, count)) rays.push_back(std::move(ray));
  return rays;
}

}  // namespace onset::analysis
