// Where the ruling pinch of one hump is neutral.

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "onset/analysis/neutral_search.hpp"
#include "onset/analysis/refinement.hpp"
#include "onset/analysis/ruling.hpp"
#include "onset/parallel/unresolved.hpp"

namespace onset::analysis {

namespace {

/// Between the values of the control at which the whole outline is traced.
constexpr double kMilestoneRatio = 1.6;

int control_of(const Stationary& point) {
  return point.mode.relation().outline(point.parameters, 0).control;
}

Stationary peak_at(const Stationary& peak, double control) {
  model::Parameters parameters = peak.parameters;
  parameters[control_of(peak)] = control;
  Stationary moved = move_peak(peak, parameters);
  model::Resolution resolution = moved.mode.resolution();
  if (resolution.accuracy == kSurveyAccuracy) return economise(std::move(moved));
  resolution.accuracy = kSurveyAccuracy;
  return regrid(moved, resolution);
}

/// A saddle's growth rate and its derivative in the logarithm of the control.
struct Height {
  double log_control;
  double growth;
  double slope;
};

Height height(const Stationary& saddle) {
  const double control = saddle.parameters[control_of(saddle)];
  return {std::log(control), saddle.growth(),
          control * sensitivity(saddle.mode, control_of(saddle)).omega_p.imag()};
}

/// The first place after `a` where the cubic through two heights has the sign `sign`, or else
/// where it comes so near to it that the saddle must be looked at there.
std::optional<double> crossing(const Height& a, const Height& b, int sign) {
  constexpr int kSamples = 64;
  const double span = b.log_control - a.log_control;
  const double doubt = 0.05 * std::abs(span * (a.slope - b.slope));
  std::optional<double> closest;
  double highest = std::max({-doubt, sign * a.growth, sign * b.growth});
  for (int i = 1; i <= kSamples; ++i) {
    const double t = 1.0 * i / kSamples;
    const double value = sign * ((1 - t) * (1 - t) * ((1 + 2 * t) * a.growth + t * span * a.slope) +
                                 t * t * ((3 - 2 * t) * b.growth - (1 - t) * span * b.slope));
    if (value > 0) return a.log_control + t * span;
    if (value > highest && i < kSamples) {
      highest = value;
      closest = a.log_control + t * span;
    }
  }
  return closest;
}

/// Follows a saddle in the control towards `target`, as far as the first place where its growth
/// rate takes the sign `sign`. Returns the neutral saddle there, or else the saddle at the target.
/// If it throws, `last_reached` is the saddle as far as it was followed.
Stationary first_zero(const Stationary& saddle, double target, int sign,
                      Stationary* last_reached = nullptr) {
  const int control = control_of(saddle);
  const Limits anywhere{-HUGE_VAL};
  Path path(saddle, control, Path::Spacing::logarithmic);
  Height last = height(saddle);
  for (double length = 0.25; path.point().parameters[control] != target;) {
    const double left = std::log(target) - last.log_control;
    Path next = path;
    next.advance(std::abs(left) < 1.2 * length
                     ? target
                     : std::exp(last.log_control + std::copysign(length, left)),
                 anywhere);
    const Height reached = height(next.point());
    const double span = std::abs(reached.log_control - last.log_control);
    if (const auto place = crossing(last, reached, sign)) {
      const bool plain = sign * reached.growth > 0 && last.slope * reached.slope > 0;
      if (!plain && span > 0.004) {
        length = 0.4 * span;
        continue;
      }
      if (sign * reached.growth > 0) {
        path.advance(std::exp(*place), anywhere);
        Stationary neutral =
            find_stationary(path.point().mode, {Wavenumber::complex, control}, anywhere);
        return economise(resolve(std::move(neutral)));
      }
    }
    path = std::move(next);
    if (last_reached != nullptr) *last_reached = path.point();
    last = reached;
    length = std::min(0.25, 2 * length);
  }
  return path.point();
}

bool is_neutral(const Stationary& saddle) { return saddle.goal.control != model::kNoParameter; }

/// The ruling at a saddle's parameters. If its pinch is that saddle, or as high, the pinches are
/// made neutral and sorted by their control.
Ruling rule_at(const Stationary& peak, const Stationary& neutral, int sign, bool trusting = false) {
  // The ruling may be on another grid than the saddle.
  const double margin = kRivalry * neutral.mode.rate();
  const Stationary there = move_peak(peak, neutral.parameters);
  Ruling ruling = find_ruling(there, 0, growth_ceiling(there), &neutral, margin, trusting);
  std::vector<Stationary>& pinches = ruling.pinches;
  if (pinches.empty() || std::abs(pinches[0].growth()) > margin) {
    return ruling;
  }
  std::vector<Stationary> neutrals;
  Limits near{-HUGE_VAL};
  near.least_control = neutral.control() * (1 - 4 * kRivalry);
  near.most_control = neutral.control() * (1 + 4 * kRivalry);
  for (const Stationary& pinch : pinches) {
    try {
      Stationary point = find_stationary(pinch.mode, neutral.goal, near);
      if (point.mode.pencil == pinch.mode.pencil) point.foot = pinch.foot;
      // Instability does not end with one saddle if another has begun to grow.
      if (sign < 0 && point.found() && point.growth_slope > 0 && pinch.growth() > 0) {
        pinches = {Stationary(pinch)};
        return ruling;
      }
      if (point.found() && sign * point.growth_slope > 0) neutrals.push_back(std::move(point));
    } catch (const SolverError&) {
      if (&pinch == &pinches.front()) throw;
      // A rival that is as high may be neutral first.
      if (pinch.growth() > pinches[0].growth() - 0.1 * margin)
        ruling.cast_doubt(not_ruled_out(pinch.k, pinch.omega));
    }
  }
  std::ranges::stable_sort(neutrals, {}, [&](const Stationary& p) { return sign * p.control(); });
  if (!neutrals.empty()) pinches = std::move(neutrals);
  return ruling;
}

/// The hump on which to rule a neutral saddle that was a pinch of `peak` at a higher control. A
/// shoulder may have parted from that hump on the way down, and taken the pinch with it.
Stationary owner_of(Stationary neutral, const Stationary& peak) {
  Stationary moved = move_peak(peak, neutral.parameters);
  Stationary own = hump_of(neutral, moved);
  if (distance(own, moved) < 0.1) return moved;
  Hill left(moved, 0, growth_ceiling(moved));
  const Contour contour = left.outline(kRivalry * moved.mode.rate(), 0);
  const auto passes_it = [&](Complex k) {
    return (k.real() < own.k.real()) != (moved.k.real() < own.k.real());
  };
  return contour.closed && std::ranges::none_of(contour.path, passes_it) ? own : moved;
}

bool grows(const Ruling& ruling) {
  return !ruling.pinches.empty() && ruling.pinches[0].growth() > 0;
}

/// Upwards from where the ruling pinch decays. The whole outline is traced at milestones, and the
/// saddles near it are followed from each to the next.
class March {
 public:
  /// `ahead` are peaks to use as milestones, the last first; with `ends_there`, the only ones.
  March(Stationary peak, double most, std::vector<Stationary> ahead = {}, bool ends_there = false)
      : peak_(std::move(peak)),
        control_(control_of(peak_)),
        most_(most),
        cleared_(here()),
        ahead_(std::move(ahead)),
        ends_there_(ends_there) {}

  Ruling run() {
    Ruling ruling = climb();
    const double end = ruling.is_threshold() ? ruling.pinches[0].control() : HUGE_VAL;
    if (doubt_.empty() || doubt_from_ >= end) return ruling;
    if (ruling.pinches.empty()) throw Unresolved(doubt_);
    ruling.cast_doubt(doubt_);
    return ruling;
  }

 private:
  Ruling climb() {
    constexpr int kMostMilestones = 60;
    for (int pass = 0; pass < kMostMilestones; ++pass) {
      if (std::optional<Ruling> ruling = inspect()) return std::move(*ruling);
      if (here() >= most_) return {};
      cleared_ = here();
      std::erase_if(ahead_, [&](const Stationary& peak) {
        return peak.parameters[control_] < 1.01 * here();
      });
      const double next = !ahead_.empty() ? ahead_.back().parameters[control_]
                          : ends_there_   ? most_
                                          : std::min(most_, kMilestoneRatio * here());
      if (const std::optional<Stationary> neutral = follow_saddles(next, pass == 0)) {
        Ruling ruling = rule_at(peak_, *neutral, 1);
        if (ruling.is_threshold()) return ruling;
        if (grows(ruling)) return lower_to_threshold(std::move(ruling));
        peak_ = std::move(ruling.peak);
        saddles_ = std::move(ruling.pinches);
      } else if (ahead_.empty() && ends_there_) {
        return {};
      } else {
        peak_ = ahead_.empty() ? peak_at(peak_, next) : ahead_.back();
      }
    }
    throw Unresolved(
        fmt::format("the search for the threshold ran out of steps at a Reynolds number of {:.4g}; "
                    "none below {:.4g} was absolutely unstable",
                    here(), cleared_));
  }

  [[nodiscard]] double here() const { return peak_.parameters[control_]; }

  /// Keeps the first doubt, which is about the values of the control from here on.
  void note_doubt(const std::string& reason, double from) {
    if (!doubt_.empty()) return;
    doubt_ =
        fmt::format("not absolutely unstable below a Reynolds number of {:.4g}, but above it {}",
                    std::min(from, cleared_), reason);
    doubt_from_ = from;
  }

  /// A saddle that was lost on its way to the next milestone. The outline there sees it only if it
  /// still grows, so it must be no pinch, or too low to reach zero at twice its slope.
  void rule_out(const Stationary& saddle, double next) {
    const Height last = height(saddle);
    if (last.growth + 2 * std::max(0.0, last.slope) * (std::log(next) - last.log_control) < 0)
      return;
    Saddle lost{saddle};
    classify(lost, growth_ceiling(peak_at(peak_, next)));
    if (lost.is_pinch() || lost.kind() == "unknown")
      note_doubt(not_ruled_out(saddle.k, saddle.omega), saddle.parameters[control_]);
  }

  /// The threshold below this milestone, if the hump is absolutely unstable here.
  std::optional<Ruling> inspect() {
    const double ceiling = growth_ceiling(peak_);
    Hill hill(peak_, 0, ceiling);
    const double rate = hill.top().rate();
    hill.set_presuming(true);
    if (!hill.outline(kRivalry * rate, 1.5 * rate).closed) {
      if (const Saddle* obstacle = hill.pinch_above(0)) {
        if (auto ruling = try_below(obstacle->point)) return ruling;
      }
      Ruling ruling = find_ruling(peak_, 0, ceiling, nullptr, kRivalry * rate);
      if (ruling.pinches.empty()) {
        throw Unresolved(
            fmt::format("at a Reynolds number of {:.4g} no contour could be traced round the waves "
                        "near k = {:.3g}, and no pinch was found",
                        here(), peak_.k.real()));
      }
      if (grows(ruling)) return lower_to_threshold(std::move(ruling));
      if (!ruling.verified) note_doubt(ruling.why_unverified(), here());
      saddles_ = ruling.pinches;
    }
    for (const Saddle& saddle : hill.saddles()) {
      const auto same = [&](const Stationary& known) {
        return distance(known, saddle.point) < 0.02;
      };
      if (saddle.point.growth() < kRivalry * rate && !saddle.foreign &&
          std::ranges::none_of(saddles_, same)) {
        saddles_.push_back(saddle.point);
      }
    }
    return std::nullopt;
  }

  /// The threshold, if a growing saddle that is not yet classified leads down to it.
  [[nodiscard]] std::optional<Ruling> try_below(const Stationary& saddle) const {
    Stationary neutral;
    try {
      neutral = first_zero(saddle, cleared_ * (1 - kRivalry), -1);
    } catch (const SolverError&) {
      // This was a short cut: the caller then rules on the whole hump.
      return std::nullopt;
    }
    if (!is_neutral(neutral)) return std::nullopt;
    Ruling ruling = rule_at(peak_, neutral, 1);
    if (ruling.is_threshold()) return ruling;
    return grows(ruling) ? std::optional(lower_to_threshold(std::move(ruling))) : std::nullopt;
  }

  /// Takes the saddles to the next milestone, or returns the first that is neutral before it.
  std::optional<Stationary> follow_saddles(double next, bool at_start) {
    std::optional<Stationary> first;
    for (const Stationary& saddle : std::exchange(saddles_, {})) {
      Stationary reached = saddle;
      try {
        // At the convective threshold a wave packet at rest is neutral already.
        const bool neutral =
            saddle.growth() > -0.1 * kRivalry * saddle.mode.rate() && height(saddle).slope > 0;
        Stationary end =
            neutral ? find_stationary(saddle.mode, {Wavenumber::complex, control_}, {-HUGE_VAL})
                    : first_zero(saddle, next, 1, &reached);
        if (!is_neutral(end)) {
          if (end.growth() > -1.5 * end.mode.rate()) saddles_.push_back(std::move(end));
        } else if (at_start || end.control() > here() * (1 + 1e-3)) {
          next = std::max(here(), end.control());
          first = std::move(end);
        }
      } catch (const SolverError&) {
        rule_out(reached, next);
      }
    }
    return first;
  }

  Stationary peak_;
  int control_;
  double most_;
  double cleared_;  ///< The last milestone at which the hump was not absolutely unstable.
  std::vector<Stationary> ahead_;
  bool ends_there_;
  std::vector<Stationary> saddles_;
  std::string doubt_;
  double doubt_from_ = HUGE_VAL;
};

}  // namespace

Ruling lower_to_threshold(Ruling ruling) {
  const std::string start = ruling.pinches.empty()
                                ? "no pinch was found"
                                : not_ruled_out(ruling.pinches[0].k, ruling.pinches[0].omega);
  for (int pass = 0; pass < 10 && !ruling.is_threshold() && !ruling.pinches.empty(); ++pass) {
    const Stationary& pinch = ruling.pinches[0];
    const model::Outline outline = pinch.mode.relation().outline(pinch.parameters, 0);
    if (pinch.growth() < 0) {
      ruling = March(std::move(ruling.peak), outline.most_control).run();
      break;
    }
    const Stationary neutral = first_zero(pinch, 0.01 * outline.least_control, -1);
    if (!is_neutral(neutral)) break;
    ruling = rule_at(owner_of(neutral, ruling.peak), neutral, 1);
  }
  if (!ruling.is_threshold())
    throw Unresolved("a growing pinch could not be followed down to its threshold: " + start);
  return ruling;
}

Ruling threshold_near(const Stationary& peak, const Stationary& neutral, double most,
                      bool trusting) {
  Ruling ruling = rule_at(peak, neutral, 1, trusting);
  if (ruling.is_threshold()) return ruling;
  return grows(ruling) ? lower_to_threshold(std::move(ruling)) : March(ruling.peak, most).run();
}

Ruling first_threshold(const Stationary& peak, double most, const Ruling* known) {
  const int control = control_of(peak);
  const double least = 0.01 * peak.mode.relation().outline(peak.parameters, 0).least_control;
  const auto unstable = [](const Stationary& point) {
    return point.growth() > 0.1 * kRivalry * point.mode.rate();
  };
  std::vector<Stationary> ahead;
  Stationary start = peak_at(for_outlines(peak), peak.parameters[control]);
  while (unstable(start) && start.parameters[control] > least) {
    const double value = start.parameters[control];
    if (known == nullptr || value < 0.9 * known->pinches[0].control()) ahead.push_back(start);
    // Growth is about a - b / control, so the convective threshold shows before it is passed.
    const double slope = height(start).slope;
    if (slope > 0 && 1 + start.growth() / slope < kMilestoneRatio) {
      start = find_stationary(start.mode, {start.goal.wavenumber, control});
      // A march that ends before its next milestone has little use for this one.
      if (known == nullptr || !ahead.empty()) start = resolve(std::move(start));
      start.goal.control = model::kNoParameter;
      break;
    }
    start = peak_at(start, value / kMilestoneRatio);
  }
  if (known == nullptr) return March(std::move(start), most, std::move(ahead)).run();
  const double end = known->pinches[0].control() * (1 - 4 * kRivalry);
  if (start.parameters[control] >= end) return *known;
  try {
    Ruling earlier = March(std::move(start), end, std::move(ahead), true).run();
    return earlier.is_threshold() && earlier.pinches[0].control() < end ? earlier : *known;
  } catch (const Unresolved& error) {
    Ruling doubted = *known;
    doubted.cast_doubt(fmt::format("a lower threshold may exist: {}", error.what()));
    return doubted;
  }
}

Ruling next_threshold(const Ruling& last, double most) {
  Stationary pinch = last.pinches[0];
  if (pinch.growth_slope < 0)
    return March(peak_at(last.peak, pinch.control() * (1 + kRivalry)), most).run();
  Ruling ruling = last;
  for (int pass = 0; pass < 20; ++pass) {
    pinch.goal.control = model::kNoParameter;
    const Stationary end = first_zero(pinch, most, -1);
    if (!is_neutral(end)) return {};
    ruling = rule_at(ruling.peak, end, -1);
    if (ruling.is_threshold()) return ruling;
    if (ruling.pinches.empty()) throw Unresolved(not_ruled_out(end.k, end.omega));
    if (!grows(ruling)) throw SolverError("the pinch stopped being one before it stopped growing");
    pinch = ruling.pinches[0];
  }
  throw Unresolved("one pinch after another kept growing: " + not_ruled_out(pinch.k, pinch.omega));
}

}  // namespace onset::analysis
