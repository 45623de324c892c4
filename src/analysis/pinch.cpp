#include "onset/analysis/pinch.hpp"

#include <algorithm>
#include <numbers>
#include <utility>

#include "onset/analysis/peaks.hpp"
#include "onset/analysis/refinement.hpp"
#include "roots.hpp"
#include "trace.hpp"

namespace onset::analysis {
namespace {

// Heights, in units of the pencil's rate.
/// Of the verifying contour above the pinch.
constexpr double kClearance = 1e-3;
/// Below the highest pinch, within which another is refined too.
constexpr double kRivalDepth = 0.01;

/// Notices where a path comes nearest to a saddle.
class Watch {
 public:
  /// Returns the previous point if it was such a place.
  const Branch* pass(const Branch& branch) {
    const double distance = std::abs(branch.to_saddle());
    const bool nearest = last_ && falling_ && distance > distance_;
    falling_ = distance <= distance_;
    distance_ = distance;
    before_ = std::exchange(last_, branch);
    return nearest ? &*before_ : nullptr;
  }

 private:
  std::optional<Branch> last_;
  std::optional<Branch> before_;
  double distance_ = HUGE_VAL;
  bool falling_ = true;
};

/// The side on which a root k ends as the frequency rises from this one; 0 if it cannot be told
/// from its neighbour on the way. The root is an eigenvalue here, so it passes where modes meet.
int side_by_roots(const Stationary& saddle, Complex k, Complex frequency, double stride,
                  double ceiling) {
  constexpr int kMostSteps = 400;
  const double least = wavenumber_scale(saddle.mode);
  for (int steps = 0; steps < kMostSteps && frequency.imag() <= ceiling; ++steps) {
    const auto roots =
        roots_near(*saddle.mode.pencil, frequency + kI * stride, saddle.goal.velocity, k, 2);
    if (roots.empty()) return 0;
    const double moved = std::abs(roots[0].value - k);
    double room = 0.3 * std::max(std::abs(k), least);
    if (roots.size() > 1) room = std::min(room, 0.35 * std::abs(roots[1].value - k));
    if (moved < room) {
      k = roots[0].value;
      frequency += kI * stride;
    }
    stride *= std::clamp(0.7 * room / moved, 0.3, 2.0);
  }
  return frequency.imag() <= ceiling ? 0 : (k.imag() > 0 ? 1 : -1);
}

/// The branches of a saddle of no frequency run head on into their mirror images.
/// A little to one side they pass them.
void classify_beside_axis(Saddle& saddle, double ceiling) {
  const Stationary& point = saddle.point;
  const Complex own = point.omega - point.goal.velocity * point.k;
  if (std::abs(own.real()) > kRivalDepth * point.mode.rate()) return;
  // From the saddle to the two roots, over the scale of k: well within its quadratic range.
  constexpr double kApart = 0.04;
  const double height =
      0.5 * std::abs(point.mode.omega_kk) * std::pow(kApart * wavenumber_scale(point.mode), 2);
  const Complex shift = std::polar(height, (own.real() < 0 ? 0.75 : 0.25) * std::numbers::pi);
  const Complex offset = std::sqrt(2.0 * shift / point.mode.omega_kk);
  for (const int which : {0, 1}) {
    Ascent& branch = (*saddle.branches)[which];
    // Each root is given to the branch that set out towards it.
    const Complex way =
        (*saddle.branches)[0].path.size() > 1 ? (*saddle.branches)[0].path[1] - point.k : offset;
    const double sign = ((way / offset).real() > 0) == (which == 0) ? 1 : -1;
    try {
      branch.side =
          side_by_roots(point, point.k + sign * offset, own + shift, 0.1 * height, ceiling);
    } catch (const SolverError&) {
      branch.side = 0;
    }
  }
}

}  // namespace

std::string not_ruled_out(Complex k, Complex omega) {
  return fmt::format(
      "the saddle near k = {:.4g}{:+.4g}i, omega = {:.4g}{:+.4g}i could not be ruled out", k.real(),
      k.imag(), omega.real(), omega.imag());
}

void classify(Saddle& saddle, double ceiling) {
  if (saddle.branches) return;
  saddle.branches = ascend_from(saddle.point, ceiling);
  if (saddle.kind() == "unknown") classify_beside_axis(saddle, ceiling);
  saddle.presumed = false;
  trace(1, "  " + saddle.kind(), saddle.point.mode);
}

std::string Saddle::kind() const {
  if (!branches || (*branches)[0].side == 0 || (*branches)[1].side == 0) return "unknown";
  if (is_pinch()) return "k+/k-";
  return (*branches)[0].side > 0 ? "k+/k+" : "k-/k-";
}

Hill::Hill(const Stationary& peak, double velocity, double ceiling)
    : top_(mode_at(for_outlines(peak))), velocity_(velocity), ceiling_(ceiling) {
  side_ = top_.omega_k.real() > velocity ? 1 : -1;
  const double distance = std::abs((top_.omega_k - velocity) / top_.omega_kk);
  if (distance < 0.2 * wavenumber_scale(top_)) add_saddle_near(top_, 3 * distance);
}

void Hill::add_saddle_near(const Mode& mode, double radius) {
  const double scale = wavenumber_scale(mode);
  const Complex offset = (velocity_ - mode.omega_k) / mode.omega_kk;
  const auto known = [&](Complex k, Complex omega, double within) {
    return std::ranges::any_of(saddles_, [&](const Saddle& saddle) {
      return std::abs(saddle.point.k - k) < within &&
             std::abs(saddle.point.omega - omega) <
                 (within / scale + 0.01) * mode.rate() + std::abs(velocity_) * within;
    });
  };
  if (known(mode.k + offset, mode.omega + 0.5 * (mode.omega_k + velocity_) * offset,
            0.3 * std::abs(offset)))
    return;
  Limits limits{-0.1 * scale};
  limits.radius = radius + 1e-3 * scale;
  limits.most_steps = 16;
  try {
    Stationary point =
        find_stationary(mode, {Wavenumber::complex, model::kNoParameter, velocity_}, limits);
    if (!point.found() || known(point.k, point.omega, 2e-3 * scale)) return;
    trace(1, "  saddle", point.mode);
    const auto below = std::ranges::find_if(
        saddles_, [&](const Saddle& s) { return s.point.growth() < point.growth(); });
    const bool presumed = presuming_ && side_ * point.k.imag() < 1e-3 * scale;
    const bool foreign = !presumed && is_older_than_the_hump(point);
    saddles_.insert(below, {std::move(point), {}, presumed, foreign});
  } catch (const SolverError&) {
    // Nothing is ruled out by this: only an outline that closes does that.
    trace(2, "    no saddle near", mode);
  }
}

// A pinch is never above the hump that it belongs to. So one that still grows at the control where
// this hump is neutral, and whose branch leads to another peak, is that peak's.
bool Hill::is_older_than_the_hump(const Stationary& saddle) const {
  const double summit = top_.omega.imag();
  if (saddle.growth() <= 0 || summit <= 0) return false;
  const int control = top_.relation().outline(top_.parameters(), 0).control;
  const double rise = sensitivity(top_, control).omega_p.imag();
  const double age = summit / rise;
  if (rise <= 0 || age > 0.5 * top_.parameters()[control] ||
      age * sensitivity(saddle.mode, control).omega_p.imag() > 0.7 * saddle.growth())
    return false;
  try {
    const Stationary peak = climb_to_peak(find_foot(saddle)->crossing);
    return std::abs(peak.k - top_.k) > 0.05 * wavenumber_scale(top_) ||
           std::abs(peak.omega - top_.omega) > 0.2 * top_.rate();
  } catch (const SolverError&) {
    // In doubt it is this hump's, and so stays in the outline's way.
    return false;
  }
}

void Hill::anchor(const Stationary& known) {
  for (Saddle& saddle : saddles_) {
    Stationary& point = saddle.point;
    const double scale = wavenumber_scale(point.mode);
    if (known.foot && known.foot->path.size() > 1 && known.mode.parameters() == top_.parameters() &&
        std::abs(known.k - point.k) <
            std::min(5e-3 * scale, 0.05 * std::abs(known.foot->path.at(1) - point.k)))
      point.foot = known.foot;
    if (!saddle.presumed || std::abs(point.k.imag()) < 0.2 * scale) continue;
    try {
      if (!point.foot) point.foot = find_foot(point);
      anchor_ = point.foot;
    } catch (const SolverError&) {
      // Outlines then start from the top.
      anchor_.reset();
    }
  }
}

void Hill::add_partner(const Stationary& saddle) {
  // Near a third-order saddle two ordinary ones lie closer than a contour can tell.
  try {
    const Mode& mode = saddle.mode;
    const double scale = wavenumber_scale(mode);
    const Complex offset = to_partner(mode);
    if (std::abs(offset) > 0.25 * scale) return;
    add_saddle_near(follow(mode, mode.parameters(), mode.k + offset), std::abs(offset));
  } catch (const ModeLost&) {
    // A partner that is higher by more than the clearance still stops the outline.
    trace(2, "    no partner of", saddle.mode);
  }
}

const Saddle* Hill::pinch_above(double level) {
  for (Saddle& saddle : saddles_) {
    if (saddle.point.growth() <= level) break;
    if (saddle.foreign) continue;
    const double summit =
        std::max(top_.omega.imag(), anchor_ ? anchor_->crossing.omega.imag() : -HUGE_VAL);
    if (saddle.point.growth() > summit + kRivalDepth * top_.rate()) continue;
    if (saddle.presumed) return &saddle;
    classify(saddle, ceiling_);
    if (saddle.is_pinch()) return &saddle;
  }
  return nullptr;
}

bool Hill::walk(Branch branch, double level, double depth, std::vector<Complex>& path) {
  const double farthest =
      30 * std::max(wavenumber_scale(top_),
                    0.5 * top_.relation().outline(top_.parameters(), 0).wavenumber);
  std::vector<Mode> points;
  Watch watch;
  try {
    for (int steps = 0; steps < 150 && std::abs(branch.mode().k) < farthest; ++steps) {
      const Mode& mode = branch.mode();
      trace(2, "    step", mode);
      if (const Branch* near = watch.pass(branch)) {
        const double distance = std::abs(near->to_saddle());
        if (distance < wavenumber_scale(mode) && near->saddle_frequency().imag() > level - depth) {
          const std::size_t before = saddles_.size();
          add_saddle_near(near->mode(), 2.5 * distance);
          if (saddles_.size() > before && pinch_above(level) != nullptr) return false;
          for (const Saddle& saddle : saddles_) {
            if (saddle.foreign && saddle.point.growth() > level &&
                std::abs(saddle.point.k - near->mode().k) < 2.5 * distance &&
                ends_at(saddle.point, points, branch.direction().real(), path))
              return true;
          }
        }
      }
      path.push_back(mode.k);
      points.push_back(mode);
      points.back().solver.release();
      if (steps > 0 && side_ * mode.k.imag() >= 0) {
        if ((mode.k.real() < start_k_) == (side_ * branch.direction().real() < 0)) return true;
        break;
      }
      if (steps > 0 && mode.k.real() < 0) {
        if (ascend(mode, velocity_, ceiling_).side == side_) return true;
        break;
      }
      if (branch.is_near_singularity()) {
        branch.leap();
      } else {
        branch.advance();
      }
      // Short waves need finer grids than the hump's top. Elsewhere heights must be comparable.
      if (steps % 2 == 1 && branch.mode().k.real() > 1.5 * top_.k.real()) branch.keep_resolved();
    }
  } catch (const SolverError&) {
    // A branch is most often lost because it has left the hill; the ascents will tell.
    if (points.empty()) throw;
  }
  if (pinch_above(level) == nullptr) find_crossing(points);
  return false;
}

bool Hill::ends_at(const Stationary& foreign, const std::vector<Mode>& points, double direction,
                   std::vector<Complex>& path) const {
  // Well short of the saddle's frequency, where the trace leaves the branches of its own side.
  const auto frequency = [&](Complex k, Complex omega) { return (omega - velocity_ * k).real(); };
  const auto beyond = std::ranges::find_if(points, [&](const Mode& point) {
    return direction * (frequency(foreign.k, foreign.omega) - frequency(point.k, point.omega)) <
           0.05 * point.rate();
  });
  if (beyond == points.begin() || ascend(beyond[-1], velocity_, ceiling_).side != side_)
    return false;
  path.resize(path.size() - (points.end() - beyond));
  trace(1, "  ends at another hump's saddle", foreign.mode);
  return true;
}

void Hill::find_crossing(const std::vector<Mode>& points) {
  std::size_t own = 0;
  std::size_t other = points.size();
  std::vector<Mode> starts;
  while (other - own > 1) {
    const std::size_t middle = (own + other) / 2;
    Ascent ascent = ascend(points[middle], velocity_, ceiling_);
    (ascent.side == side_ ? own : other) = middle;
    if (ascent.nearest_saddle.pencil) starts.push_back(std::move(ascent.nearest_saddle));
  }
  for (std::size_t i = starts.size() - std::min<std::size_t>(starts.size(), 3); i < starts.size();
       ++i) {
    add_saddle_near(starts[i], wavenumber_scale(starts[i]));
  }
}

Contour Hill::outline(double level, double depth) {
  const bool anchored = anchor_ && level < anchor_->crossing.omega.imag();
  const Mode& start = anchored ? anchor_->crossing : top_;
  trace(1, fmt::format("outline at {:.6f}", level), start);
  if (level >= start.omega.imag()) return {true, {start.k}};
  if (pinch_above(level) != nullptr) return {};
  side_ = start.omega_k.real() > velocity_ ? 1 : -1;
  start_k_ = start.k.real();
  // The way down to the saddle is the way by which the anchor was reached.
  const bool short_cut = anchored && anchor_->first && level < anchor_->first->frequency().imag();
  const Mode& above = short_cut ? anchor_->first->mode() : start;
  const Complex summit = above.omega - velocity_ * above.k;
  Branch descent(above, velocity_, summit, -kI);
  Watch watch;
  try {
    if (above.pencil != top_.pencil)
      descent = {step(above, top_.pencil, above.k), velocity_, summit, -kI};
    for (int steps = 0; !descent.advance(summit.imag() - level); ++steps) {
      if (steps > 100) return {};
      if (const Branch* near = watch.pass(descent)) {
        const double distance = std::abs(near->to_saddle());
        if (distance < 0.5 * wavenumber_scale(near->mode()))
          add_saddle_near(near->mode(), 2.5 * distance);
      }
    }
  } catch (const ModeLost&) {
    return {};
  }
  Contour contour;
  // Towards longer waves first, where pinches mostly are.
  for (const int direction : {-side_, side_}) {
    std::ranges::reverse(contour.path);
    if (pinch_above(level) != nullptr ||
        !walk({descent.mode(), velocity_, {summit.real(), level}, 1.0 * direction}, level, depth,
              contour.path)) {
      return contour;
    }
  }
  contour.closed = pinch_above(level) == nullptr;
  if (contour.closed) trace(1, "  closed", top_);
  return contour;
}

Hill::Catch Hill::highest_pinch(double enough, bool trusting) {
  const double rate = top_.rate();
  double cleared = top_.omega.imag();  // No pinch is above this.
  double blocked = -HUGE_VAL;          // The outline failed here.
  double drop = 0.4 * rate + 0.3 * std::abs(cleared);
  double widening = 1;
  Catch ruling;
  for (int pass = 0; pass < 14; ++pass) {
    const Saddle* best = pinch_above(-HUGE_VAL);
    if (best != nullptr && best->point.growth() > enough) return {{*best}, {}};
    if (best != nullptr) {
      add_partner(Stationary(best->point));
      best = pinch_above(-HUGE_VAL);
    }
    const double clearance = best != nullptr ? widening * kClearance * best->point.mode.rate() : 0;
    const bool testing = best != nullptr && best->point.growth() + 0.5 * clearance > blocked;
    const double level = testing ? best->point.growth() + clearance
                                 : std::max(cleared - drop, 0.5 * (cleared + blocked));
    const Saddle candidate = testing ? *best : Saddle{};
    ruling.contour = outline(level, testing ? 3 * kRivalDepth * rate : 2 * drop);
    if (!ruling.contour.closed) {
      // With nothing new in its way, the outline may have slipped through the saddle itself.
      const Saddle* now = testing && widening < 5 ? pinch_above(-HUGE_VAL) : nullptr;
      if (now != nullptr && now->point.k == candidate.point.k) {
        widening *= 3;
      } else {
        blocked = std::max(blocked, level);
      }
      continue;
    }
    if (!testing) {
      cleared = level;
      drop *= 1.5;
      continue;
    }
    // A pinch that the outline does not touch belongs to another hump.
    const Stationary& point = candidate.point;
    const double reach = 4 * std::sqrt(2 * clearance / std::abs(point.mode.omega_kk)) +
                         0.02 * wavenumber_scale(point.mode);
    const auto touches = [&](const Saddle& saddle, double within) {
      return std::ranges::any_of(ruling.contour.path,
                                 [&](Complex k) { return std::abs(k - saddle.point.k) < within; });
    };
    if (!touches(candidate, reach)) {
      std::erase_if(saddles_, [&](const Saddle& saddle) { return saddle.point.k == point.k; });
      cleared = std::min(cleared, level);
      continue;
    }
    for (Saddle& saddle : saddles_) {
      if (saddle.point.growth() < level - kRivalDepth * rate) break;
      if (saddle.point.growth() > level || saddle.foreign) continue;
      if (!(trusting && saddle.presumed)) classify(saddle, ceiling_);
      if (saddle.presumed || saddle.is_pinch()) ruling.pinches.push_back(saddle);
    }
    // A branch that was lost may hide a pinch.
    const auto unknown = [&](const Saddle& saddle) {
      return saddle.branches && saddle.kind() == "unknown" && saddle.point.growth() <= level &&
             (ruling.pinches.empty() || saddle.point.growth() > ruling.pinches[0].point.growth());
    };
    if (const auto lost = std::ranges::find_if(saddles_, unknown); lost != saddles_.end())
      return {{*lost}, {}};
    if (!ruling.pinches.empty()) return ruling;
    cleared = std::min(cleared, level);
  }
  if (const Saddle* best = pinch_above(-HUGE_VAL)) ruling.pinches = {*best};
  ruling.contour.closed = false;
  return ruling;
}

}  // namespace onset::analysis
