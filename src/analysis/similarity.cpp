#include "similarity.hpp"

#include <algorithm>
#include <utility>

#include "attempt.hpp"
#include "onset/analysis/neutral_search.hpp"
#include "onset/analysis/refinement.hpp"
#include "onset/parallel/unresolved.hpp"
#include "trace.hpp"

namespace onset::analysis {

using model::Parameters;
using model::Weight;

namespace {

/// Within this ratio of a peak's k, its hump is taken to have no other.
constexpr double kShoulder = 1.8;

/// One family on its way.
class Follower {
 public:
  Follower(Family start, Parameters target)
      : target_(std::move(target)), family_(std::move(start)), first_k_(point().k.real()) {}

  [[nodiscard]] const Stationary& point() const { return family_.members[0]; }
  [[nodiscard]] const Family& family() const { return family_; }

  /// False if the family is lost, or is of long waves and has fallen below the floor.
  bool advance(double end, bool last, double floor) {
    constexpr double kShortest = 0.015;
    constexpr int kMostFailures = 12;
    const model::DispersionRelation& relation = point().mode.relation();
    for (double here = slenderness_of(point()); here < end * (1 - 1e-9);) {
      const double steps = std::ceil(std::log(end / here) / step_ - 0.2);
      const double next = steps <= 1 ? end : here * std::pow(end / here, 1 / steps);
      const bool arrives = last && steps <= 1;
      relation.report(fmt::format("following a mode at k = {:.3g} into a narrower gap: {:.0f}%",
                                  point().k.real(),
                                  100 * next / relation.plan(target_).slenderness));
      const Frame now = Frame::of(point(), here);
      // The scaled numbers are series in one over the slenderness.
      const Frame frame = before_
                              ? now.plus((1 / next - 1 / here) / (1 / here - 1 / before_->first),
                                         before_->second, now)
                              : now;
      auto moved = attempt([&] {
        const Stationary there = point_at(frame.scaled(next), point(),
                                          arrives ? target_ : relation.similar(target_, next));
        return lead_of(there, arrives);
      });
      if (!moved) {
        trace(1, fmt::format("  no step to a slenderness of {:.3g}: {}", next, moved.failure()));
        step_ = 0.5 * std::log(next / here);
        if (step_ < kShortest || ++failures_ > kMostFailures) return false;
        continue;
      }
      before_.emplace(here, now);
      family_ = std::move(*moved);
      trace(1, "family", point().mode);
      const Frame found = Frame::of(point());
      const double miss = Weight{0, found.series}.distance({0, frame.scaled(next).series});
      step_ = std::min(kLongest, step_ * std::clamp(std::sqrt(kMiss / (miss + 0.1)),
                                                    step_ < kFirstStep ? 1.2 : 0.7, 1.7));
      here = next;
      if (is_long_wave_family(first_k_, point()) && score(point()) < floor) return false;
    }
    if (point().goal.wavenumber == Wavenumber::fixed) release(last);
    return true;
  }

  /// In the logarithm of the slenderness.
  static constexpr double kLongest = 0.7;

 private:
  static constexpr double kFirstStep = 0.3;
  /// The error of a predicted weight that `land` mends in a round or two.
  static constexpr double kMiss = 4;

  /// Lets k go to a peak, if the shoulder has become one.
  void release(bool exactly) {
    Goal goal = point().goal;
    goal.wavenumber = Wavenumber::real;
    const Mode& mode = point().mode;
    if (std::abs(mode.omega_k.imag()) > -0.5 * mode.k.real() * mode.omega_kk.imag()) return;
    // Otherwise it stays a bound on that hump, which the caller has to beat.
    auto peak = attempt([&] { return lead_of(centred(solve(mode, goal)), exactly); });
    if (!peak) return;
    family_ = std::move(*peak);
    before_.reset();
    step_ = kFirstStep;
  }

  Parameters target_;
  Family family_;
  double first_k_;
  double step_ = kFirstStep;
  int failures_ = 0;
  std::optional<std::pair<double, Frame>> before_;
};

/// Modes that stay in one place form a ladder, whose thresholds close up in the limit but keep
/// their order. They share a weight, so `rivals_of` would show one that came to lead.
bool is_overtone(const Stationary& point, const Family& leader) {
  const Stationary& first = leader.members[0];
  return !leader.travels && first.goal.wavenumber == Wavenumber::real &&
         std::abs(std::log(point.k.real() / first.k.real())) < std::log(kShoulder) &&
         score(point) < score(first) - 2 * kRivalry;
}

/// Adds the families that have come near the first since the last scan. They stay sorted.
void add_rivals(std::vector<Follower>& followers, const Parameters& target, double stage,
                double end, Families& families) {
  // Beyond this the modes of another family need another weight to be seen, unless they stay in one
  // place as the leader does.
  constexpr double kMostSlender = 12;
  // A leader with so little weight for its slenderness is that of a nearly symmetric flow, whose
  // families all show in the wider gap.
  constexpr double kNearlySymmetric = 0.25;
  const Stationary leader = followers[0].point();
  const double size = leader.mode.resolution().weight->modulus().distance({});
  if (leader.goal.wavenumber != Wavenumber::real || size < kNearlySymmetric * stage ||
      (stage > kMostSlender && followers[0].family().travels))
    return;
  for (const Mode& mode : rivals_of(leader, family_margin(stage, end))) {
    // Under another mode's weight a rough pair may be no mode at all, or be far too high.
    auto start =
        attempt([&] { return centred(find_stationary(sharpen(mode), {Wavenumber::fixed})); });
    if (!start) continue;
    auto family =
        attempt([&] { return lead_of(centred(solve(start->mode, leader.goal)), stage == end); });
    if (family) {
      trace(1, "rival", family->members[0].mode);
      followers.emplace_back(std::move(*family), target);
    } else if (start->growth() > leader.growth()) {
      families.doubt =
          fmt::format("{} could not be followed to its threshold", name_of(start->mode));
    }
  }
  std::ranges::stable_sort(followers, {}, [](const Follower& f) { return -score(f.point()); });
}

}  // namespace

bool is_long_wave_family(double first_k, const Stationary& point) {
  constexpr double kFall = 1.4;
  return kFall * point.k.real() < first_k;
}

bool are_neighbours(const Stationary& a, const Stationary& b) {
  return std::abs(std::abs(Frame::of(a).carrier) - std::abs(Frame::of(b).carrier)) <= 2 &&
         std::abs(std::log(a.k.real() / b.k.real())) < 0.3;
}

std::vector<Stationary> family_leaders(const Landscape& landscape) {
  const std::vector<Stationary>& peaks = landscape.peaks;
  std::vector<Stationary> leaders;
  for (auto peak = peaks.begin(); peak != peaks.end(); ++peak) {
    const auto beside = [&](const Stationary& higher) {
      return higher.mode.resolution().weight && are_neighbours(higher, *peak);
    };
    // A wave as long as the way round the annulus scales in another way.
    if (peak->mode.resolution().weight && std::none_of(peaks.begin(), peak, beside))
      leaders.push_back(*peak);
  }
  for (const Mode& mode : landscape.ridge) {
    const auto near = [&](const Stationary& leader) {
      return std::abs(std::log(leader.k.real() / mode.k.real())) < std::log(kShoulder);
    };
    if (std::ranges::any_of(leaders, near)) continue;
    auto shoulder = attempt([&] { return find_stationary(sharpen(mode), {Wavenumber::fixed}); });
    // One that decays, and meets another mode here, is left to `rivals_of`.
    if (shoulder) {
      leaders.push_back(std::move(*shoulder));
    } else if (mode.omega.imag() > 0) {
      throw Unresolved(fmt::format("{} could not be followed", name_of(mode)));
    }
  }
  return leaders;
}

TemporalAnalysis::Survey survey_of(const Families& families, double slenderness) {
  TemporalAnalysis::Survey survey{{}, families.doubt};
  for (const Stationary& lost : families.lost) {
    const double margin =
        family_margin(lost.mode.relation().plan(lost.parameters).slenderness, slenderness);
    if (!families.arrived.empty() &&
        (score(lost) < score(families.arrived[0].members[0]) - margin ||
         is_overtone(lost, families.arrived[0])))
      continue;
    survey.note =
        fmt::format("{}, in a wider gap, could not be followed to this one", name_of(lost.mode));
    survey.window.stability = Stability::unknown;
  }
  for (const Family& family : families.arrived) {
    const Stationary& best = families.arrived[0].members[0];
    for (const Stationary& member : family.members) {
      const double behind = best.goal.control == model::kNoParameter
                                ? (best.growth() - member.growth()) / best.mode.rate()
                                : member.control() / best.control() - 1;
      // Within a family the errors of a survey grid are nearly the same.
      if (behind > (&member == &family.members[0] ? kRivalry : 0.01 * kRivalry)) continue;
      if (std::ranges::any_of(survey.points, [&](const auto& known) {
            return distance(known.first, member) < 1e-4;
          }))
        continue;
      const int turns = member.mode.pencil->sector_of(member.mode.right);
      survey.points.emplace_back(member, family.travels ? std::optional(turns) : std::nullopt);
    }
  }
  return survey;
}

// The thresholds of two families shift against each other by up to this over the slenderness.
double family_margin(double slenderness, double final_slenderness) {
  constexpr double kShift = 0.9;
  return 0.02 + kShift * (1 / slenderness - 1 / final_slenderness);
}

void follow_families(const std::vector<Stationary>& starts, const Parameters& parameters,
                     Families& families, double floor) {
  if (starts.empty()) return;
  const double end = starts[0].mode.relation().plan(parameters).slenderness;
  std::vector<Follower> followers;
  for (const Stationary& start : starts)
    followers.emplace_back(Family{{centred(start)}}, parameters);
  double stage = slenderness_of(starts.back());
  for (bool arrived = false; !arrived; arrived = stage == end) {
    const double stages = std::ceil(std::log(end / stage) / Follower::kLongest);
    stage = stages <= 1 ? end : stage * std::pow(end / stage, 1 / stages);
    std::vector<Follower> moved;
    for (Follower& follower : followers) {
      if (follower.advance(stage, stage == end, floor)) {
        moved.push_back(std::move(follower));
      } else {
        families.lost.push_back(follower.point());
      }
    }
    std::ranges::stable_sort(moved, {}, [](const Follower& f) { return -score(f.point()); });
    // A new leader has another weight, under which yet other modes show.
    constexpr int kMostLeaders = 3;
    for (int leaders = 0; !moved.empty() && leaders < kMostLeaders; ++leaders) {
      const double best = score(moved[0].point());
      add_rivals(moved, parameters, stage, end, families);
      if (stage < end || score(moved[0].point()) < best + kRivalry) break;
    }
    followers.clear();
    for (Follower& follower : moved) {
      const auto same = [&](const Follower& other) {
        return distance(other.point(), follower.point()) < 0.01;
      };
      const bool behind =
          !followers.empty() &&
          score(follower.point()) < score(followers[0].point()) - 2 * family_margin(stage, end);
      const bool overtone = !followers.empty() && !follower.family().travels &&
                            follower.point().goal.wavenumber == Wavenumber::real &&
                            is_overtone(follower.point(), followers[0].family());
      if (!behind && !overtone && std::ranges::none_of(followers, same))
        followers.push_back(std::move(follower));
    }
  }
  for (const Follower& follower : followers) {
    if (follower.point().goal.wavenumber != Wavenumber::fixed) {
      families.arrived.push_back(follower.family());
    } else {
      families.lost.push_back(follower.point());
    }
  }
  std::ranges::stable_sort(families.arrived, {},
                           [](const Family& f) { return -score(f.members[0]); });
}

}  // namespace onset::analysis
