#include "similarity.hpp"

#include <algorithm>
#include <utility>

#include "attempt.hpp"
#include "onset/analysis/neutral_search.hpp"
#include "onset/analysis/refinement.hpp"
#include "trace.hpp"

namespace onset::analysis {

using model::Parameters;
using model::Weight;

namespace {

/// The `truncation` round the annulus at which neighbours in a family can be ranked, and that
/// beyond which a mode is an artefact of the grid's edge.
constexpr double kRankable = 3e-5;
constexpr double kArtefact = 0.03;
/// Of the iterations: neighbours differ by about one over the square of their label.
constexpr double kAccuracy = 1e-6;
/// Within this ratio of a peak's k, its hump is taken to have no other.
constexpr double kShoulder = 1.8;
constexpr int kLeastHarmonics = 8;
constexpr int kMostHarmonics = 64;

int control_of(const Mode& mode) { return mode.relation().outline(mode.parameters(), 0).control; }

double slenderness_of(const Stationary& point) {
  return point.mode.relation().plan(point.parameters).slenderness;
}

/// The numbers from which a mode is found, as coordinates in which to extrapolate.
struct Frame {
  double log_control = 0;
  Complex log_k;
  Complex omega;
  double carrier = 0;
  decltype(Weight::series) series{};

  /// With the limit's scaling taken out, if a slenderness is given.
  static Frame of(const Stationary& point, double slenderness = 1) {
    const Mode& mode = point.mode;
    const Weight weight = *mode.pencil->balanced_weight(mode.right, mode.left);
    return Frame{std::log(point.parameters[control_of(mode)]), std::log(point.k), point.omega,
                 1.0 * weight.carrier, weight.series}
        .scaled(1 / slenderness);
  }

  [[nodiscard]] Frame scaled(double factor) const {
    Frame other{log_control + std::log(factor), log_k, omega / factor, carrier * factor, series};
    for (Complex& term : other.series) term *= factor;
    return other;
  }

  /// This, and a multiple of the way from one frame to another.
  [[nodiscard]] Frame plus(double factor, const Frame& from, const Frame& to) const {
    Frame sum{log_control + factor * (to.log_control - from.log_control),
              log_k + factor * (to.log_k - from.log_k), omega + factor * (to.omega - from.omega),
              carrier + factor * (to.carrier - from.carrier), series};
    for (std::size_t i = 0; i < series.size(); ++i)
      sum.series[i] += factor * (to.series[i] - from.series[i]);
    return sum;
  }
};

/// The least stable of the modes near omega that the grid holds, on a grid centred on it.
Mode land(const Mode& known, const Parameters& parameters, model::Resolution resolution, Complex k,
          Complex omega) {
  constexpr int kRounds = 10;
  constexpr int kNeighbours = 6;
  const model::DispersionRelation& relation = known.relation();
  model::PencilPtr pencil = known.pencil;
  int effort = 0;
  for (int round = 0, misses = 0; round < kRounds && misses < 4; ++round) {
    pencil = relation.pencil(parameters, resolution, pencil.get());
    LeadingModes near = modes_near(pencil, k, omega, kNeighbours, effort);
    effort = std::min(1, near.effort);
    if (near.modes.empty()) break;
    const auto edge = [](const Mode& mode) {
      return std::max(truncation(mode)[1], mode.doubt == 1 ? kArtefact : 0);
    };
    auto chosen =
        std::ranges::find_if(near.modes, [&](const Mode& m) { return edge(m) < kArtefact; });
    if (chosen == near.modes.end()) {
      ++misses;
      chosen = std::ranges::min_element(near.modes, {}, edge);
    } else {
      omega = chosen->omega;
    }
    trace(2,
          fmt::format("  landing, tails {:.1e}, condition {:.0e}", edge(*chosen),
                      condition_of(*chosen)),
          *chosen);
    const auto tails = truncation(*chosen);
    const Weight weight = *pencil->balanced_weight(chosen->right, chosen->left);
    const double moved = weight.distance(*resolution.weight);
    const bool coarse = tails[0] > 0.01;
    if (edge(*chosen) < 30 * kRankable && !coarse && condition_of(*chosen) < 300)
      return sharpen(std::move(*chosen));
    resolution.weight = weight;
    if (coarse && tails[1] < kArtefact) resolution.grid[0] += 2;
    if (misses > 1 || (moved < 2 && tails[1] > 30 * kRankable))
      resolution.grid[1] =
          std::min(kMostHarmonics, resolution.grid[1] + 1 + resolution.grid[1] / 4);
  }
  throw ModeLost();
}

/// The point on a grid that is centred on it, and just wide enough to rank it.
Stationary centred(Stationary point) {
  for (int round = 0; round < 6; ++round) {
    const Mode& mode = point.mode;
    model::Resolution resolution = mode.resolution();
    const auto tails = truncation(mode);
    const Weight weight = *mode.pencil->balanced_weight(mode.right, mode.left);
    const double moved = weight.distance(*resolution.weight);
    if (moved < 2 && tails[1] < kRankable && tails[0] < 0.01) break;
    resolution.weight = weight;
    if (tails[0] > 0.01) resolution.grid[0] += 2;
    if (moved < 2 && tails[1] >= kRankable)
      resolution.grid[1] =
          std::min(kMostHarmonics, resolution.grid[1] + 1 + resolution.grid[1] / 4);
    point = regrid(point, resolution);
  }
  return point;
}

Stationary solve(Mode mode, const Goal& goal) {
  Limits limits{mode.k.real() / 2};
  limits.radius = std::abs(mode.k) * (goal.wavenumber == Wavenumber::complex ? 0.3 : 1);
  if (goal.control != model::kNoParameter) {
    limits.least_control = mode.parameters()[goal.control] / 2;
    limits.most_control = 2 * mode.parameters()[goal.control];
  }
  limits.most_steps = 12;
  Stationary point = find_stationary(std::move(mode), goal, limits);
  if (!point.found()) throw ModeLost();
  return point;
}

/// The point that a frame predicts.
Stationary point_at(const Frame& frame, const Stationary& known, Parameters parameters) {
  if (known.goal.control != model::kNoParameter)
    parameters[known.goal.control] = std::exp(frame.log_control);
  model::Resolution resolution = known.mode.resolution();
  // A grid that an earlier step had to widen may narrow again.
  if (truncation(known.mode)[1] < 0.01 * kRankable)
    resolution.grid[1] -= 1 + resolution.grid[1] / 8;
  resolution.grid[1] = std::max(resolution.grid[1], kLeastHarmonics);
  resolution.accuracy = std::abs(frame.carrier) > 30 ? 0.01 * kAccuracy : kAccuracy;
  resolution.weight = {static_cast<int>(std::lround(frame.carrier)), frame.series};
  return centred(solve(land(known.mode, parameters, resolution, std::exp(frame.log_k), frame.omega),
                       known.goal));
}

/// The member with one more or one less turn of its phase: the same envelope on the next carrier.
/// None if that is the mode itself, as it is for one that stays in one place.
std::optional<Stationary> neighbour(const Stationary& point, int turns) {
  Mode mode = point.mode;
  model::Resolution resolution = mode.resolution();
  resolution.weight->carrier += turns;
  mode.pencil = mode.relation().pencil(mode.parameters(), resolution, mode.pencil.get());
  mode.solver.release();
  // An envelope that leads to no mode is no member; `land` has seen the modes that are near.
  auto other = attempt([&] { return sharpen(std::move(mode)); });
  if (!other || std::abs(other->omega - point.mode.omega) < 1e-3 * point.mode.rate())
    return std::nullopt;
  return solve(std::move(*other), point.goal);
}

/// Goes along a family to its leading member; without `exactly`, only near to it.
Family lead_of(Stationary point, bool exactly) {
  constexpr int kMostMoves = 30;
  // The gain in score that is not worth a move on the way.
  const double slight = exactly ? 0 : 2e-3;
  int longest = std::max(2, std::abs(point.mode.resolution().weight->carrier) / 12);
  for (int moves = 0; moves < kMostMoves; ++moves) {
    // With no axial flow the family of a steady mode is its own mirror image.
    const bool mirrored = std::abs(point.omega.real()) < 1e-3 * point.mode.rate();
    const std::optional<Stationary> above = neighbour(point, 1);
    const std::optional<Stationary> below = mirrored ? std::nullopt : neighbour(point, -1);
    const auto gain = [&](const auto& other) {
      return other ? score(*other) - score(point) : -HUGE_VAL;
    };
    const int turn = gain(above) >= gain(below) ? 1 : -1;
    const std::optional<Stationary>& better = turn > 0 ? above : below;
    if (!better) return {{std::move(point)}, false};
    if (gain(better) <= 0) return {{std::move(point), *better}, true};

    // The top of the parabola through the three.
    const double slope = above && below ? 0.5 * std::abs(gain(above) - gain(below)) : 0;
    const double bend = above && below ? -gain(above) - gain(below) : 0;
    const double run = bend > 0 ? slope / bend : (slope > 0 ? HUGE_VAL : 1);
    if (std::max(gain(better), 0.5 * slope * run) < slight) return {{*better}, true};
    if (const int jump = static_cast<int>(std::lround(std::min<double>(run, longest))); jump > 1) {
      const Frame from = Frame::of(*below);
      Frame to = Frame::of(*above);
      to.carrier = from.carrier + 2;
      const Frame frame = Frame::of(point).plus(0.5 * turn * jump, from, to);
      auto far = attempt([&] { return point_at(frame, point, point.parameters); });
      const bool gains = far && score(*far) > score(*better);
      longest = gains ? std::max(longest, 3 * jump / 2) : jump / 2;
      if (gains) {
        point = std::move(*far);
        continue;
      }
    }
    point = centred(*better);
  }
  throw SolverError(
      fmt::format("the family of {} has no leading member nearby", name_of(point.mode)));
}

/// The modes of other families that are within a margin of a leader, as far as one grid with the
/// size of its weight holds them. Those that the grid's edge makes are passed over, so this can add
/// families but does not rule any out.
std::vector<Mode> rivals_of(const Stationary& leader, double margin) {
  constexpr double kRatio = 1.4;
  constexpr int kWidestGrid = 40;
  const model::DispersionRelation& relation = leader.mode.relation();
  const Weight& own = *leader.mode.resolution().weight;
  const double usual = relation.outline(leader.parameters, 0).wavenumber;
  const double first = leader.k.real();
  std::vector<std::optional<Mode>> tops;
  model::PencilPtr pencil = leader.mode.pencil;
  const int lowest = static_cast<int>(
      std::ceil(std::log(std::min(0.4 * usual, first / 1.5) / first) / std::log(kRatio)));
  for (int i = lowest; first * std::pow(kRatio, i) < 2.1 * std::max(usual, first); ++i) {
    const double k = first * std::pow(kRatio, i);
    relation.report(fmt::format("looking for other families at k = {:.3g}", k));
    model::Resolution resolution = relation.scan_resolution(leader.parameters, k);
    std::optional<Mode>& top = tops.emplace_back();
    if (!resolution.weight) continue;
    if (resolution.grid[1] > kWidestGrid)
      resolution.weight->carrier = static_cast<int>(std::lround(own.carrier * k / first));
    resolution.grid = {std::max(resolution.grid[0], leader.mode.resolution().grid[0]),
                       std::min(resolution.grid[1] + 2, kWidestGrid)};
    resolution.weight->series = own.modulus().series;
    pencil = relation.pencil(leader.parameters, resolution, pencil.get());
    const double floor = leader.growth() - margin * pencil->scales(k).rate;
    for (Mode& mode :
         leading_modes(pencil, k, {floor, leader.growth(), HUGE_VAL, 0.1, 16, 0, 2}).modes) {
      if (!top && mode.doubt < 1 && truncation(mode)[1] < kArtefact) top = std::move(mode);
    }
    if (top) trace(2, "  rival", *top);
  }
  std::vector<Mode> rivals;
  for (int i = 0; i < std::ssize(tops); ++i) {
    if (!tops[i]) continue;
    const Mode& mode = *tops[i];
    const int uphill = i + (mode.omega_k.imag() > 0 ? 1 : -1);
    const double height = (mode.omega.imag() - leader.growth()) / mode.rate();
    const bool on_flank =
        uphill >= 0 && uphill < std::ssize(tops) &&
        (uphill == -lowest ? height < 0
                           : tops[uphill] && tops[uphill]->omega.imag() > mode.omega.imag());
    const bool is_leader = i == -lowest && height < 0.01;
    if (height > -margin && !on_flank && !is_leader) rivals.push_back(mode);
  }
  return rivals;
}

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
    auto family = attempt([&] {
      Stationary start = centred(find_stationary(sharpen(mode), {Wavenumber::fixed}));
      return lead_of(centred(solve(std::move(start.mode), leader.goal)), stage == end);
    });
    if (family) {
      trace(1, "rival", family->members[0].mode);
      followers.emplace_back(std::move(*family), target);
    } else if (mode.omega.imag() > leader.growth()) {
      families.doubt = fmt::format("{} could not be followed to its threshold", name_of(mode));
    }
  }
  std::ranges::stable_sort(followers, {}, [](const Follower& f) { return -score(f.point()); });
}

}  // namespace

double score(const Stationary& point) {
  if (point.goal.control != model::kNoParameter)
    return -std::log(point.control() / slenderness_of(point));
  const double k = point.mode.relation().outline(point.parameters, 0).wavenumber;
  return point.growth() / point.mode.pencil->scales(k).rate;
}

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
    if (std::ranges::none_of(leaders, near))
      leaders.push_back(find_stationary(sharpen(mode), {Wavenumber::fixed}));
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

Family leading_member(const Stationary& point) {
  model::Resolution resolution = point.mode.resolution();
  resolution.accuracy = std::min(resolution.accuracy, kAccuracy);
  return lead_of(centred(regrid(point, resolution)), true);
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
