#include "family.hpp"

#include <algorithm>
#include <utility>

#include "attempt.hpp"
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
constexpr int kLeastHarmonics = 8;
constexpr int kMostHarmonics = 64;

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

}  // namespace

double slenderness_of(const Stationary& point) {
  return point.mode.relation().plan(point.parameters).slenderness;
}

double score(const Stationary& point) {
  if (point.goal.control != model::kNoParameter)
    return -std::log(point.control() / slenderness_of(point));
  const double k = point.mode.relation().outline(point.parameters, 0).wavenumber;
  return point.growth() / point.mode.pencil->scales(k).rate;
}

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

Family leading_member(const Stationary& point) {
  model::Resolution resolution = point.mode.resolution();
  resolution.accuracy = std::min(resolution.accuracy, kAccuracy);
  return lead_of(centred(regrid(point, resolution)), true);
}

}  // namespace onset::analysis
