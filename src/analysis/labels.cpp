#include "onset/analysis/labels.hpp"

#include <algorithm>
#include <utility>

#include "attempt.hpp"
#include "onset/analysis/neutral_search.hpp"
#include "onset/analysis/peaks.hpp"
#include "onset/analysis/refinement.hpp"
#include "trace.hpp"

namespace onset::analysis {

using model::Parameters;

Parameters line_through(const model::DispersionRelation& relation, Parameters parameters) {
  const int control = relation.outline(parameters, 0).control;
  parameters[relation.symmetry().value().parameter] = parameters[control] = 0;
  return parameters;
}

LabelledModes::LabelledModes(const model::DispersionRelation& relation)
    : relation_(relation), symmetry_(relation.symmetry().value()) {}

void LabelledModes::select_line(const Parameters& parameters) {
  Parameters line = line_through(relation_, parameters);
  if (line == line_) return;
  line_ = std::move(line);
  paths_.clear();
  lost_at_.clear();
  named_.clear();
}

model::Resolution LabelledModes::sector_resolution(const Parameters& symmetric, int m) const {
  return {relation_.outline(symmetric, m).first_grid, m, kSurveyAccuracy};
}

Limits LabelledModes::limits(const Parameters& parameters) const {
  const model::Outline outline = relation_.outline(parameters, 0);
  Limits limits{0.02 * outline.least_wavenumber};
  limits.least_control = 0.01 * outline.least_control;
  limits.most_control = outline.most_control;
  return limits;
}

const Path& LabelledModes::waypoint(int m, int index) {
  std::map<int, Path>& known = paths_[m];
  if (const auto found = known.find(index); found != known.end()) return found->second;
  if (lost_at_.contains(m) && index >= lost_at_[m]) throw ModeLost();
  if (index == 0) {
    NeutralPoints start =
        lowest_neutral(relation_, line_, sector_resolution(line_, m), limits(line_).most_control);
    if (start.points.empty()) {
      Stationary& none = start.points.emplace_back();
      none.outcome =
          start.always_unstable ? Outcome::control_too_small : Outcome::control_too_large;
      none.parameters = line_;
    }
    return known.emplace(0, Path(start.points.front(), symmetry_.parameter, Path::Spacing::even))
        .first->second;
  }
  Path path = waypoint(m, index - 1);
  auto moved = attempt([&] {
    advance(path, symmetry_.waypoints[index]);
    return true;
  });
  if (!moved) {
    lost_at_[m] = index;
    throw SolverError(moved.failure());
  }
  if (path.point().found()) trace(1, fmt::format("threshold of m = {}", m), path.point().mode);
  return known.emplace(index, std::move(path)).first->second;
}

void LabelledModes::advance(Path& path, double position) {
  constexpr int kMostFolds = 4;
  Parameters there = line_;
  there[symmetry_.parameter] = position;
  relation_.report("following a mode from the symmetric flow");
  path.stop_at_leaps();
  path.prefer_weights();
  for (int folds = 0; !path.leap(); ++folds) {
    path.advance(position, limits(there));
    if (!path.leap() || !path.point().found() || folds == kMostFolds || walk_back(path.point()))
      return;
    path.forget_leap();
  }
}

Path LabelledModes::neutral(const Parameters& parameters, int m, Journal& journal) {
  select_line(parameters);
  const double position = parameters[symmetry_.parameter];
  const int last = symmetry_.waypoint_before(position);
  // An interrupted run left its last waypoint. Those of this run are better: they can predict.
  const std::string key = Journal::key("waypoint", line_, m);
  if (const auto* saved = journal.find(key)) {
    const int index = symmetry_.waypoint_before(saved->front().parameters[symmetry_.parameter]);
    if (index <= last && index >= kFirstWorthSaving && paths_[m].empty()) {
      paths_[m].emplace(index, Path(recover(relation_, saved->front()), symmetry_.parameter,
                                    Path::Spacing::even));
    }
  }
  const auto beyond = paths_[m].upper_bound(last);
  for (int index = beyond == paths_[m].begin() ? 0 : std::prev(beyond)->first; index <= last;
       ++index) {
    const Path& passed = waypoint(m, index);
    if (!passed.point().found() || passed.leap()) return passed;
    if (index >= kFirstWorthSaving) journal.put(key, {landmark(passed.point())});
  }
  Path path = waypoint(m, last);
  advance(path, position);
  return path;
}

LabelledModes::Peak LabelledModes::peak(const Parameters& parameters, int m, Journal& journal) {
  const int control = relation_.outline(parameters, m).control;
  const double position = parameters[symmetry_.parameter];
  std::optional<double> leap;
  if (position > 0) {
    const Path to_neutral = neutral(parameters, m, journal);
    leap = to_neutral.leap();
    Stationary start = to_neutral.point();
    if (leap) return {std::move(start), leap};
    if (start.found()) {
      start.goal.control = model::kNoParameter;
      Path path(std::move(start), control, Path::Spacing::logarithmic);
      path.advance(parameters[control], limits(parameters));
      return {path.point(), leap};
    }
  }
  Parameters symmetric = parameters;
  symmetric[symmetry_.parameter] = 0;
  model::Resolution resolution = sector_resolution(symmetric, m);
  resolution.grid[0] += std::min(resolution.grid[0], 14);
  const auto peaks = find_peaks(relation_.pencil(symmetric, resolution, nullptr), std::nullopt);
  if (peaks.empty()) throw SolverError("the growth rate has no maximum over k");
  Path path(resolve(peaks.front()), symmetry_.parameter, Path::Spacing::even);
  for (int index = 1; index <= symmetry_.waypoint_before(position); ++index) {
    path.advance(symmetry_.waypoints[index], limits(parameters));
  }
  path.advance(position, limits(parameters));
  return {path.point(), leap};
}

double LabelledModes::threshold(int m, int index) {
  try {
    const Stationary& point = waypoint(m, index).point();
    return point.found() ? point.control() : HUGE_VAL;
  } catch (const SolverError&) {
    return HUGE_VAL;
  }
}

std::optional<int> LabelledModes::likely_first(const Parameters& parameters) {
  select_line(parameters);
  int best = 0;
  for (int index = 0; index <= symmetry_.waypoint_before(parameters[symmetry_.parameter]);
       ++index) {
    const int start = best;
    for (const int direction : {1, -1}) {
      // The threshold of a symmetric flow may rise with m before it falls, or not exist at first.
      for (int m = start + direction, worse = 0; best * direction >= start * direction;
           m += direction) {
        const bool lower = threshold(m, index) < threshold(best, index) * (1 - kSurveyAccuracy);
        if (lower) best = m;
        worse = lower ? 0 : worse + 1;
        if (worse >= (index > 0 ? 1 : (threshold(best, 0) < HUGE_VAL ? 2 : 6))) break;
      }
    }
    if (threshold(best, index) == HUGE_VAL) return std::nullopt;
  }
  return best;
}

std::optional<int> LabelledModes::walk_back(const Stationary& point) {
  // A mode changes little over this much of the symmetry's parameter.
  constexpr double kShortWay = 0.035;
  constexpr std::size_t kMostNamed = 40;
  const auto named = [&](const Stationary& own) -> std::optional<int> {
    for (const auto& [known, m] : named_) {
      const double way =
          std::abs(known.parameters[symmetry_.parameter] - own.parameters[symmetry_.parameter]);
      if (way < kShortWay && known.goal.control == own.goal.control &&
          distance(known, own) < 0.01 + 2 * way &&
          std::abs(known.k - own.k) < 0.03 * std::abs(own.k) && same_mode(known.mode, own.mode))
        return m;
    }
    return std::nullopt;
  };
  Path path(point, symmetry_.parameter, Path::Spacing::even);
  path.stop_at_leaps();
  std::vector<Stationary> passed{path.point()};
  std::optional<int> m = named(point);
  const double position = point.parameters[symmetry_.parameter];
  for (int index = symmetry_.waypoint_before(position - 2 * model::Symmetry::kSame);
       !m && index >= 0; --index) {
    // A path that ends is the answer here: the point has no label.
    const auto arrived = attempt([&] {
      path.advance(symmetry_.waypoints[index], limits(point.parameters));
      return true;
    });
    if (!arrived || !path.point().found() || path.leap()) return std::nullopt;
    m = named(passed.emplace_back(path.point()));
  }
  if (!m) m = path.point().mode.pencil->sector_of(path.point().mode.right);
  named_.emplace_front(std::move(passed[0]), *m);
  if (named_.size() > kMostNamed) named_.pop_back();
  return m;
}

std::optional<int> LabelledModes::label(const Stationary& point) {
  // About two seconds of one core.
  constexpr double kMostWork = 2.5e7;
  select_line(point.parameters);
  relation_.report("finding the label of the mode");
  auto m = attempt_within(relation_, kMostWork, [&] {
    Stationary start = point;
    if (point.goal.control == model::kNoParameter && point.parameters[symmetry_.parameter] > 0) {
      const int control = relation_.outline(point.parameters, 0).control;
      Stationary neutral =
          find_stationary(point.mode, {point.goal.wavenumber, control}, limits(point.parameters));
      if (neutral.found()) start = resolve(std::move(neutral));
    }
    return walk_back(start);
  });
  // A label decides nothing, and its row says that it has none.
  if (!m) trace(1, "no label: " + m.failure());
  return m ? *m : std::nullopt;
}

}  // namespace onset::analysis
