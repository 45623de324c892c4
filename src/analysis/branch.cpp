#include "onset/analysis/branch.hpp"

#include <algorithm>
#include <utility>

#include "onset/analysis/spectrum.hpp"
#include "roots.hpp"
#include "trace.hpp"

namespace onset::analysis {
namespace {

/// Steps in k, over the wavenumber scale.
constexpr double kLongest = 0.3;
constexpr double kShortest = 3e-4;
/// How far Omega may end from where a step aimed, over the step's length in Omega.
constexpr double kMiss = 0.12;

/// The error allowed in Omega, over the same.
constexpr double kRoughness = 3e-3;

double noise(const Mode& mode) { return mode.resolution().accuracy * mode.rate(); }

/// A branch followed with k as the eigenvalue. That passes where omega(k) is singular: where two
/// modes meet, and towards a pole, at which a branch stands still.
struct Root {
  const Mode& start;
  double velocity;
  Complex frequency;
  Complex stride;
  Complex k = start.k;

  /// Tries one stride, and adapts its length.
  void advance() {
    const auto roots = roots_near(*start.pencil, frequency + stride, velocity, k, 2);
    const double moved = roots.empty() ? HUGE_VAL : std::abs(roots[0].value - k);
    const double room = std::min(0.2 * wavenumber_scale(start),
                                 roots.size() < 2 ? HUGE_VAL : 0.3 * std::abs(roots[1].value - k));
    if (moved < room) {
      k = roots[0].value;
      frequency += stride;
    }
    stride *= std::clamp(0.6 * room / moved, 0.3, 2.0);
  }
};

Ascent climb(Branch branch, double velocity, double ceiling, Ascent ascent) {
  double nearest = HUGE_VAL;
  try {
    for (int steps = 0; steps < 200; ++steps) {
      const Mode& mode = branch.mode();
      trace(2, "    ascent", mode);
      ascent.path.push_back(mode.k);
      if (branch.frequency().imag() > ceiling) {
        ascent.side = mode.k.imag() > 0 ? 1 : -1;
        return ascent;
      }
      // The branch hardly moves any more.
      if (std::abs(mode.omega_k - velocity) * wavenumber_scale(mode) >
          60 * std::max(mode.rate(), std::abs(ceiling)))
        break;
      if (std::abs(branch.to_saddle()) < nearest) {
        nearest = std::abs(branch.to_saddle());
        ascent.nearest_saddle = mode;
      }
      branch.advance();
      if (steps % 3 == 2) branch.keep_resolved();
    }
  } catch (const SolverError&) {
    trace(2, "    the mode is lost after", branch.mode());
  }
  try {
    Root root{branch.mode(), velocity, branch.frequency(), 0.1 * kI * branch.mode().rate()};
    for (int steps = 0; steps < 60 && ascent.side == 0; ++steps) {
      root.advance();
      ascent.path.push_back(root.k);
      if (root.frequency.imag() > ceiling) ascent.side = root.k.imag() > 0 ? 1 : -1;
    }
  } catch (const SolverError&) {
    ascent.side = 0;
  }
  return ascent;
}

/// The direction in which one of the two branches rises from a saddle.
Complex uphill(const Mode& mode, int which) {
  return (which == 0 ? 1.0 : -1.0) *
         std::sqrt(kI * std::conj(mode.omega_kk) / std::abs(mode.omega_kk));
}

/// One of the two branches that rise from a saddle, after its first step: the longest over which
/// the saddle still looks quadratic.
std::optional<Branch> leave(const Stationary& saddle, int which) {
  const Mode& mode = saddle.mode;
  const double velocity = saddle.goal.velocity;
  const Complex offset = (velocity - mode.omega_k) / mode.omega_kk;
  const Complex origin = mode.omega - velocity * mode.k + 0.5 * (mode.omega_k - velocity) * offset;
  const double scale = wavenumber_scale(mode);
  for (int tries = 0; tries < 7; ++tries) {
    const double length = 0.1 * scale / std::pow(2.5, tries);
    const Complex aimed = 0.5 * kI * std::abs(mode.omega_kk) * length * length;
    try {
      Branch branch(step(mode, mode.pencil, mode.k + offset + length * uphill(mode, which)),
                    velocity, origin, kI);
      if (std::abs(branch.frequency() - origin - aimed) <=
          2 * kMiss * std::abs(aimed) + noise(mode))
        return branch;
    } catch (const ModeLost&) {
      continue;
    }
  }
  return std::nullopt;
}

}  // namespace

double wavenumber_scale(const Mode& mode) {
  const model::Outline outline = mode.relation().outline(mode.parameters(), 0);
  return std::max(std::abs(mode.k), std::min(0.5 * outline.wavenumber, outline.long_wave_scale));
}

Complex to_partner(const Mode& saddle) {
  const double h = 0.02 * wavenumber_scale(saddle);
  const Complex change =
      follow(saddle, saddle.parameters(), saddle.k + h).omega_kk - saddle.omega_kk;
  return change == 0.0 ? HUGE_VAL : -2 * h * saddle.omega_kk / change;
}

Complex third_derivative(const Mode& mode) {
  const double h = 0.01 * wavenumber_scale(mode);
  return (follow(mode, mode.parameters(), mode.k + h).omega_kk -
          follow(mode, mode.parameters(), mode.k - h).omega_kk) /
         (2 * h);
}

Branch::Branch(Mode mode, double velocity, Complex origin, Complex direction)
    : mode_(std::move(mode)),
      velocity_(velocity),
      origin_(origin),
      direction_(direction),
      length_(0.5 * kLongest * wavenumber_scale(mode_)) {}

bool Branch::advance(double last_t) {
  if (mode_.roughness > 0) {
    try {
      return try_advance(last_t, 2);
    } catch (const ModeLost&) {
      mode_ = step(mode_, mode_.pencil, mode_.k);
    }
  }
  return try_advance(last_t, 100);
}

bool Branch::try_advance(double last_t, int tries) {
  const double scale = wavenumber_scale(mode_);
  const Complex slope = mode_.omega_k - velocity_;
  const Complex curvature = mode_.omega_kk;
  const double distance = std::abs(to_saddle());
  const bool approaching = (curvature * direction_ / (slope * slope)).real() < 0;
  // Symmetry can aim the line exactly at a saddle. Either side will then do.
  const bool head_on = approaching && distance < 4 * kShortest * scale;
  if (head_on)
    origin_ += kI * direction_ * std::abs(curvature) * std::pow(8 * kShortest * scale, 2);
  // Before a saddle, a point that is off the line goes back to it first, or it may pass on the
  // wrong side.
  const double off_line = std::abs(((frequency() - origin_) / direction_).imag());
  const bool astray =
      approaching && !head_on && off_line > 0.1 * std::abs(slope) * distance + noise(mode_);
  for (length_ = std::min(length_, kLongest * scale); length_ > kShortest * scale && tries-- > 0;
       length_ /= 2) {
    const double length = std::min(length_, (astray ? 0 : approaching ? 0.42 : 1.2) * distance);
    const double target_t = std::min(last_t, t() + std::abs(slope) * length);
    const Complex change = origin_ + target_t * direction_ - frequency();
    Complex k_step = 2.0 * change /
                     (slope * (1.0 + std::sqrt(1.0 + 2.0 * curvature * change / (slope * slope))));
    const bool shortened = std::abs(k_step) > 1.5 * length_;
    if (shortened) k_step *= 1.5 * length_ / std::abs(k_step);
    const Complex aimed = (slope + 0.5 * curvature * k_step) * k_step;
    try {
      // The next step may be much shorter, if it is the last or a saddle is near.
      const double ahead = target_t == last_t ? 0 : std::min(1.0, distance / std::abs(k_step) / 2);
      Mode next = step(mode_, mode_.pencil, mode_.k + k_step,
                       kRoughness * ahead * std::min(1.0, std::abs(aimed) / mode_.rate()));
      const double miss = std::abs(next.omega - velocity_ * next.k - frequency() - aimed) /
                          (kMiss * std::abs(aimed) + noise(mode_));
      if (miss > 1) {
        length_ = std::min(length_, std::abs(k_step));
        continue;
      }
      // The miss grows as the square of the step, and the doubt as its fourth power.
      const double room =
          std::min(0.7 / std::sqrt(miss + 1e-9), 0.55 / std::pow(next.doubt + 1e-9, 0.25));
      length_ = std::max(std::abs(k_step), 2 * kShortest * scale) * std::clamp(room, 0.7, 2.5);
      mode_ = keep_balanced(std::move(next));
      return target_t == last_t && !shortened;
    } catch (const ModeLost&) {
      length_ = std::min(length_, std::abs(k_step));
    }
  }
  throw ModeLost();
}

bool Branch::is_near_singularity() const {
  const double scale = wavenumber_scale(mode_);
  return std::abs(to_saddle()) < 0.02 * scale &&
         std::abs(mode_.omega_k - velocity_) * scale > 3 * mode_.rate();
}

void Branch::leap() {
  const double clear = 0.04 * wavenumber_scale(mode_);
  Root root{mode_, velocity_, origin_ + t() * direction_, 0.1 * mode_.rate() * direction_};
  for (int steps = 0; std::abs(root.k - mode_.k) < clear; ++steps) {
    if (steps == 12) throw ModeLost();
    root.advance();
  }
  mode_ = mode_near(mode_.pencil, root.k, root.frequency + velocity_ * root.k);
  length_ = 0.5 * clear;
}

void Branch::keep_resolved() {
  constexpr double kCoarsest = 0.05;
  const auto tails = truncation(mode_);
  if (std::max(tails[0], tails[1]) < kCoarsest) return;
  model::Resolution resolution = mode_.resolution();
  const model::Outline outline = mode_.relation().outline(mode_.parameters(), 0);
  const model::Grid finer = finer_grid(resolution.grid, {}, 1, outline);
  for (const int d : {0, 1}) {
    if (tails[d] >= kCoarsest) resolution.grid[d] = finer[d];
  }
  try {
    if (resolution.grid != mode_.resolution().grid) mode_ = regrid(mode_, resolution);
  } catch (const ModeLost&) {
    // Another mode is close here. The next step will be a better place.
    trace(2, "    not regridded", mode_);
  }
}

Ascent ascend(const Mode& mode, double velocity, double ceiling) {
  return climb({mode, velocity, mode.omega - velocity * mode.k, kI}, velocity, ceiling, {});
}

std::array<Ascent, 2> ascend_from(const Stationary& saddle, double ceiling) {
  std::array<Ascent, 2> ascents;
  for (const int which : {0, 1}) {
    ascents[which].path = {saddle.k};
    const Foot* foot = saddle.foot.get();
    const bool begun = foot != nullptr && foot->first &&
                       ((foot->first->mode().k - saddle.k) / uphill(saddle.mode, which)).real() > 0;
    if (begun) ascents[which].path = foot->path;
    if (std::optional<Branch> branch = begun ? foot->last : leave(saddle, which)) {
      ascents[which] =
          climb(std::move(*branch), saddle.goal.velocity, ceiling, std::move(ascents[which]));
    }
  }
  return ascents;
}

std::shared_ptr<const Foot> find_foot(const Stationary& saddle) {
  const double height = saddle.mode.k.imag();
  if (std::abs(height) < 0.05 * wavenumber_scale(saddle.mode)) {
    return std::make_shared<Foot>(
        Foot{follow(saddle.mode, saddle.mode.parameters(), saddle.k.real())});
  }
  std::array<Foot, 2> feet;
  std::array<bool, 2> left_saddle{};
  // The share of the way to the axis that is left. A branch is begun only when its turn comes.
  const auto left = [&](int which) {
    if (!left_saddle[which])
      return 1 + 0.02 * uphill(saddle.mode, which).imag() / std::copysign(1.0, height);
    return feet[which].last ? feet[which].last->mode().k.imag() / height : HUGE_VAL;
  };
  // The branch that is nearer the axis goes on, but not for ever: it may be the one that stays.
  std::array<int, 2> steps{};
  while (steps[0] + steps[1] < 80) {
    const int which = left(1) + 0.05 * steps[1] < left(0) + 0.05 * steps[0];
    Foot& foot = feet[which];
    if (!std::exchange(left_saddle[which], true)) {
      foot.first = foot.last = leave(saddle, which);
      foot.path = {saddle.k};
      continue;
    }
    if (!foot.last) break;
    const Mode& mode = foot.last->mode();
    if (left(which) < 0.05) {
      foot.crossing = follow(mode, mode.parameters(), mode.k.real());
      foot.last->rest();
      return std::make_shared<Foot>(std::move(foot));
    }
    try {
      ++steps[which];
      foot.path.push_back(mode.k);
      foot.last->advance();
    } catch (const ModeLost&) {
      foot.last.reset();
    }
  }
  throw SolverError("neither branch of the saddle reaches the real axis");
}

}  // namespace onset::analysis
