#include "onset/analysis/absolute.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "all_pinches.hpp"
#include "attempt.hpp"
#include "long_waves.hpp"
#include "onset/analysis/neutral_search.hpp"
#include "onset/analysis/spectrum.hpp"
#include "onset/parallel/unresolved.hpp"
#include "straight_contour.hpp"
#include "trace.hpp"

namespace onset::analysis {

using model::Parameters;
using Survey = AbsoluteAnalysis::Survey;
using Verdict = AbsoluteAnalysis::Verdict;

namespace {

double just_above(const Stationary& pinch) {
  return pinch.growth() + 0.3 * kRivalry * pinch.mode.rate();
}

/// The outline of a hump at a level. One whose mode is lost at its very start is not closed.
Contour contour_round(const Stationary& peak, double level, double ceiling) {
  try {
    return Hill(peak, 0, ceiling).outline(level, 0);
  } catch (const ModeLost&) {
    return {};
  }
}

/// As `find_ruling`. Where its mode is lost the hump has no pinch, and is not verified.
Ruling ruling_of(const Stationary& peak, double ceiling) {
  try {
    return find_ruling(peak, 0, ceiling, nullptr);
  } catch (const ModeLost&) {
    return {peak, {}, false, {}, ceiling};
  }
}

/// The pinch of the long waves, if it is higher than the ruling's.
LongWaves higher_long_waves(const Ruling& ruling) {
  const double level = ruling.pinches.empty() ? -HUGE_VAL : ruling.pinches[0].growth();
  if (!long_waves_matter(ruling.peak.mode, level)) return {};
  LongWaves found = long_wave_pinch(ruling.peak, level, ruling.ceiling);
  // It may be the ruling's own, found again.
  if (found.pinch && !ruling.pinches.empty() && distance(*found.pinch, ruling.pinches[0]) < 0.01)
    found.pinch.reset();
  return found;
}

/// Verifies the ruling by one contour for all modes, if a straight one will do.
bool clear_by_straight_contour(Ruling& ruling) {
  if (ruling.pinches.empty()) return false;
  std::vector<Complex> line = straight_contour(ruling.pinches[0], just_above(ruling.pinches[0]));
  if (line.empty()) return false;
  ruling.contour = {true, std::move(line)};
  ruling.verified = true;
  return true;
}

/// A ruling to start from, where long waves are neutral: no other pinch matters below theirs.
Ruling long_wave_ruling(const Stationary& peak, double ceiling) {
  auto [pinch, doubt, doubt_growth] = long_wave_pinch(peak, -HUGE_VAL, ceiling);
  if (!pinch) {
    Ruling ruling = find_ruling(peak, 0, ceiling, nullptr);
    if (ruling.pinches.empty() || ruling.pinches[0].growth() <= 0)
      ruling.cast_doubt(doubt.empty() ? "the pinch of the long waves was not found" : doubt);
    return ruling;
  }
  Contour contour = Hill(peak, 0, ceiling).outline(just_above(*pinch), 0);
  if (!contour.closed) {
    const Stationary hump = hump_of(*pinch, peak);
    Ruling ruling = find_ruling(hump, 0, ceiling, &*pinch);
    if (!ruling.verified) ruling = find_ruling(peak, 0, ceiling, nullptr);
    if (!ruling.pinches.empty() && just_above(ruling.pinches[0]) > pinch->growth()) {
      if (ruling.pinches[0].growth() < doubt_growth) ruling.cast_doubt(doubt);
      return ruling;
    }
  }
  const bool closed = contour.closed;
  Ruling ruling{peak, {std::move(*pinch)}, closed, std::move(contour), ceiling};
  ruling.cast_doubt(doubt);
  return ruling;
}

/// A ruling whose pinch grows, if there is one.
std::optional<Ruling> growing_pinch(TemporalAnalysis& temporal, const Parameters& parameters) {
  const std::vector<Stationary> peaks = temporal.peaks(parameters, 0.0);
  for (const Stationary& peak : peaks) {
    const double ceiling = ceiling_over(peaks[0]);
    if (peak.growth() <= 0 || Hill(peak, 0, ceiling).outline(0, 0).closed) continue;
    Ruling ruling = find_ruling(peak, 0, ceiling, nullptr, 0);
    if (!ruling.pinches.empty() && ruling.pinches[0].growth() > 0) return ruling;
    if (!ruling.verified)
      throw Unresolved(fmt::format(
          "no contour could be traced round the waves near k = {:.3g} at a Reynolds number of "
          "{:.4g}",
          peak.k.real(), parameters[temporal.relation().outline(parameters, 0).control]));
  }
  return std::nullopt;
}

/// The threshold of a flow with neutral long waves. They may grow at any value of the control, so
/// the convective threshold says nothing of where to start, or of which hump to follow.
Verdict scan_control(TemporalAnalysis& temporal, Parameters parameters, double most) {
  constexpr double kLadder = 1.6;
  // A flow that is absolutely unstable over this ratio of the control is taken to stay so.
  constexpr double kWidestSearch = 1e3;
  const model::Outline outline = temporal.relation().outline(parameters, 0);
  double& control = parameters[outline.control];
  const double least = control = 0.01 * outline.least_control;
  Verdict verdict{
      {}, {}, fmt::format("not absolutely unstable at any Reynolds number up to {:.4g}", most)};
  for (std::optional<Ruling> growing = growing_pinch(temporal, parameters); growing;) {
    if (control > kWidestSearch * least) {
      verdict.note = fmt::format(
          "absolutely unstable at every Reynolds number from {:.3g} to {:.4g}", least, control);
      verdict.window.stability = Stability::always_unstable;
      return verdict;
    }
    const Stationary pinch = growing->pinches[0];
    Limits between{-HUGE_VAL};
    between.least_control = control;
    between.most_control = control *= kLadder;
    growing = growing_pinch(temporal, parameters);
    if (growing) continue;
    const Stationary edge = find_stationary(
        pinch.mode,
        {.wavenumber = Wavenumber::complex, .control = outline.control, .falling = true}, between);
    if (!edge.found()) throw Unresolved(not_ruled_out(pinch.k, pinch.omega));
    // Another pinch may go on growing above it.
    control = edge.control() * (1 + kRivalry);
    growing = growing_pinch(temporal, parameters);
    verdict.window.lower_edge = edge;
  }
  if (verdict.window.lower_edge)
    verdict.note += fmt::format(", from {:.5g}", verdict.window.lower_edge->control());
  while (control * kLadder < most) {
    temporal.relation().report_bound(
        fmt::format("the flow is not absolutely unstable at {:.4g}", control));
    control *= kLadder;
    if (std::optional<Ruling> growing = growing_pinch(temporal, parameters)) {
      verdict.ruling = lower_to_threshold(std::move(*growing));
      break;
    }
  }
  return verdict;
}

}  // namespace

Survey Verdict::survey() const {
  Survey survey{{}, note, window};
  if (ruling.pinches.empty() && window.stability == Stability::window)
    survey.window.stability = Stability::always_stable;
  for (const Stationary& pinch : ruling.pinches) {
    survey.points.emplace_back(pinch, label).first.mode.solver.release();
  }
  if (!survey.points.empty()) survey.note = ruling.why_unverified();
  return survey;
}

double AbsoluteAnalysis::most_control(const Parameters& parameters) const {
  return 2 * temporal_.relation().outline(parameters, 0).most_control;
}

Verdict AbsoluteAnalysis::from_convective(const Parameters& parameters, std::optional<int> m,
                                          Journal& journal) {
  const double most = most_control(parameters);
  if (temporal_.relation().neutral_at_zero()) return scan_control(temporal_, parameters, most);
  const Survey start = temporal_.survey_threshold(parameters, m, journal);
  if (start.points.empty() && start.window.stability >= Stability::undefined)
    throw Unresolved(start.note);
  if (start.points.empty() && start.window.stability == Stability::always_unstable) {
    // That does not make it absolutely unstable.
    if (m) throw Unresolved("the search has no convective threshold to start from: " + start.note);
    return scan_control(temporal_, parameters, most);
  }
  if (start.points.empty()) return {{}, m, start.note};
  Verdict verdict{first_threshold(start.points[0].first, most, nullptr), start.points[0].second,
                  fmt::format("not absolutely unstable at any Reynolds number up to {:.4g}", most)};
  // Another hump, of the same sector if there is one, may come to lead as the control rises.
  const Stationary& first = start.points[0].first;
  if (m && !first.mode.resolution().sector) return verdict;
  if (!verdict.ruling.is_threshold()) {
    Parameters last = parameters;
    last[first.goal.control] = 0.5 * most;
    // Any threshold will do: `settle` goes down from it to the lowest.
    for (const Stationary& peak : temporal_.peaks(last, 0.0, m)) {
      if (peak.growth() <= 0 || verdict.ruling.is_threshold()) break;
      verdict.ruling = first_threshold(peak, most, nullptr);
    }
    if (!m && verdict.ruling.is_threshold())
      verdict.label = temporal_.label(verdict.ruling.pinches[0]);
  }
  if (m) settle(verdict, m);
  return verdict;
}

AbsoluteAnalysis::Stage AbsoluteAnalysis::advanced(Stage stage, double position) const {
  if (!stage.path) return stage;
  const int parameter = temporal_.relation().symmetry()->parameter;
  Parameters there = stage.ruling.peak.parameters;
  there[parameter] = position;
  Limits limits{-HUGE_VAL};
  limits.most_control = most_control(there);
  bool arrived = false;
  try {
    stage.path->advance(position, limits);
    arrived = stage.path->point().found() && stage.path->point().growth_slope > 0;
  } catch (const SolverError&) {
    // An island of instability has ended on the way, so the hump is searched afresh.
    trace(1, "the neutral saddle ends after", stage.path->point().mode);
  }
  Stationary followed = stage.path->point();
  const Stationary peak =
      arrived ? hump_of(followed, stage.ruling.peak) : move_peak(stage.ruling.peak, there);
  stage.ruling = arrived ? threshold_near(peak, followed, limits.most_control, true)
                         : first_threshold(peak, limits.most_control, nullptr);
  stage.ruling.peak.mode.solver.release();
  for (Stationary& pinch : stage.ruling.pinches) pinch.mode.solver.release();
  stage.continued = arrived && !stage.ruling.pinches.empty() &&
                    distance(followed, stage.ruling.pinches[0]) <= 0.02;
  if (stage.ruling.pinches.empty()) {
    stage.path.reset();
  } else if (!stage.continued) {
    stage.path.emplace(stage.ruling.pinches[0], parameter, Path::Spacing::even);
  }
  return stage;
}

bool AbsoluteAnalysis::known_as_one(const Stationary& before, const Stationary& after,
                                    int m) const {
  if (!stages_.contains(m)) return false;
  const model::Symmetry symmetry = temporal_.relation().symmetry().value();
  const std::map<int, Stage>& stages = stages_.at(m);
  const auto stage_of = [&](const Stationary& point) {
    const double position = point.parameters[symmetry.parameter];
    const auto stage = stages.find(symmetry.waypoint_before(position));
    const bool same = stage != stages.end() && point.goal.control != model::kNoParameter &&
                      line_through(temporal_.relation(), point.parameters) == line_ &&
                      position <= symmetry.waypoints[stage->first] + model::Symmetry::kSame &&
                      stage->second.ruling.is_threshold() &&
                      distance(point, stage->second.ruling.pinches[0]) < 1e-3;
    return same ? stage : stages.end();
  };
  const auto first = stage_of(before);
  const auto last = stage_of(after);
  return first != stages.end() && last != stages.end() && first->first < last->first &&
         std::all_of(std::next(first), std::next(last),
                     [](const auto& stage) { return stage.second.continued; });
}

Ruling AbsoluteAnalysis::labelled(const Parameters& parameters, int m, Journal& journal) {
  const model::Symmetry symmetry = temporal_.relation().symmetry().value();
  const Parameters line = line_through(temporal_.relation(), parameters);
  if (line != line_) stages_.clear();
  line_ = line;
  const auto stage_of = [&](Ruling ruling) {
    Stage stage{std::move(ruling), {}};
    if (stage.ruling.is_threshold())
      stage.path.emplace(stage.ruling.pinches[0], symmetry.parameter, Path::Spacing::even);
    return stage;
  };
  const double position = parameters[symmetry.parameter];
  const int passed = symmetry.waypoint_before(position);
  std::map<int, Stage>& stages = stages_[m];
  // An interrupted run left its last waypoint, which is never the point itself.
  const std::string key = Journal::key("absolute waypoint", line, m);
  if (const auto* saved = journal.find(key); saved != nullptr && stages.empty()) {
    const int index = symmetry.waypoint_before(saved->front().parameters[symmetry.parameter]);
    if (index < passed) {
      stages.emplace(index, stage_of({recover(temporal_.relation(), saved->at(1)),
                                      {recover(temporal_.relation(), saved->at(0))},
                                      false,
                                      {}}));
    }
  }
  // A recovered waypoint is only a start: it has not been verified again.
  if (stages.empty() || (stages.begin()->first > 0 && stages.begin()->first >= passed)) {
    stages = {{0, stage_of(from_convective(line, m, journal).ruling)}};
  }
  for (int index = std::prev(stages.upper_bound(passed))->first + 1; index <= passed; ++index) {
    const Ruling& ruling =
        stages.emplace(index, advanced(stages.at(index - 1), symmetry.waypoints[index]))
            .first->second.ruling;
    if (index >= kFirstWorthSaving && ruling.is_threshold())
      journal.put(key, {landmark(ruling.pinches[0]), landmark(ruling.peak)});
  }
  const Stage& last = stages.at(passed);
  Ruling ruling = position > symmetry.waypoints[passed] + model::Symmetry::kSame
                      ? advanced(last, position).ruling
                      : last.ruling;
  if (!confirm(ruling))
    ruling = threshold_near(ruling.peak, ruling.pinches[0], most_control(parameters), false);
  if (!ruling.pinches.empty()) ruling.peak.parameters[symmetry.parameter] = position;
  for (Stationary& pinch : ruling.pinches) pinch.parameters[symmetry.parameter] = position;
  return ruling;
}

bool AbsoluteAnalysis::overrule(Verdict& verdict, std::optional<int> m) {
  const Ruling& ruling = verdict.ruling;
  if (m && !ruling.peak.mode.resolution().sector) return false;
  return overrule(verdict, m,
                  temporal_.peaks(ruling.peak.parameters, just_above(ruling.pinches.front()), m));
}

bool AbsoluteAnalysis::overrule(Verdict& verdict, std::optional<int> m,
                                const std::vector<Stationary>& peaks) {
  Ruling& ruling = verdict.ruling;
  double level = just_above(ruling.pinches.front());
  const double ceiling =
      std::max(ruling.ceiling, peaks.empty() ? -HUGE_VAL : ceiling_over(peaks[0]));
  const Stationary own = ruling.peak;
  bool overruled = false;
  // The humps that are not cleared, each with the level at which it was tried.
  std::vector<std::pair<Stationary, double>> open;
  for (const Stationary& peak : peaks) {
    if (peak.growth() <= level) break;
    if (distance(peak, own) < 0.02 && same_mode(own.mode, peak.mode)) continue;
    if (contour_round(peak, level, ceiling).closed) continue;
    Ruling other = ruling_of(peak, ceiling);
    if (other.pinches.empty() || other.pinches[0].growth() <= level) {
      if (!other.verified) open.emplace_back(peak, level);
      continue;
    }
    if (!ruling.verified) open.emplace_back(ruling.peak, level);
    level = just_above(other.pinches[0]);
    ruling = std::move(other);
    overruled = true;
  }
  for (const auto& [peak, tried] : open) {
    if (tried < level && contour_round(peak, level, ceiling).closed) continue;
    ruling.cast_doubt(
        fmt::format("no contour could be traced round the waves near k = {:.3g}, omega = {:.3g}",
                    peak.k.real(), peak.omega.real()));
  }
  if (overruled && !m) verdict.label = temporal_.label(ruling.pinches[0]);
  return overruled;
}

void AbsoluteAnalysis::verify(Verdict& verdict, std::optional<int> m) {
  Ruling& ruling = verdict.ruling;
  const bool neutral = temporal_.relation().neutral_at_zero();
  const LongWaves long_waves = neutral ? LongWaves{} : higher_long_waves(ruling);
  if (long_waves.pinch) {
    ruling.pinches = {*long_waves.pinch};
    if (clear_by_straight_contour(ruling)) return;
    // A contour that passes under the hump's pinch passes under this one too.
    if (!ruling.verified) {
      ruling.contour = contour_round(ruling.peak, just_above(ruling.pinches[0]), ruling.ceiling);
      ruling.verified = ruling.contour.closed;
      ruling.doubt.clear();
    }
  }
  if (ruling.pinches.empty())
    throw Unresolved("no pinch was found: the contour could be lowered as far as it was traced");
  const double level = just_above(ruling.pinches[0]);
  if (!neutral && census_covers(ruling.peak.mode, level)) {
    std::vector<Stationary> peaks = temporal_.peaks(ruling.peak.parameters, 0.0);
    std::erase_if(peaks, [](const Stationary& peak) { return peak.growth() <= 0; });
    for (Stationary& peak : damped_short_humps(ruling.peak.mode.pencil, level))
      peaks.push_back(std::move(peak));
    overrule(verdict, m, peaks);
  } else {
    overrule(verdict, m);
  }
  if (long_waves.doubt_growth > ruling.pinches[0].growth()) ruling.cast_doubt(long_waves.doubt);
}

void AbsoluteAnalysis::settle(Verdict& verdict, std::optional<int> m) {
  for (int pass = 0; verdict.ruling.is_threshold() && overrule(verdict, m); ++pass) {
    if (pass == 5)
      throw Unresolved("other modes kept turning out to be absolutely unstable first: " +
                       not_ruled_out(verdict.ruling.pinches[0].k, verdict.ruling.pinches[0].omega));
    const Ruling lowered = lower_to_threshold(std::move(verdict.ruling));
    verdict.ruling = first_threshold(lowered.peak, most_control(lowered.peak.parameters), &lowered);
    if (!m) verdict.label = temporal_.label(verdict.ruling.pinches[0]);
  }
}

Verdict AbsoluteAnalysis::at(const Parameters& parameters, std::optional<int> m, Journal& journal) {
  const auto symmetry = temporal_.relation().symmetry();
  // Of labelled modes, m = 0 tends to travel slowest.
  Verdict verdict{{}, symmetry ? m.value_or(0) : m, {}};
  const Ruling neutral = symmetry && parameters[symmetry->parameter] > 0
                             ? labelled(parameters, *verdict.label, journal)
                             : Ruling{};
  const Stationary peak =
      neutral.is_threshold()
          ? economise(move_peak(neutral.peak, parameters))
          : temporal_.survey_growth(parameters, verdict.label, journal).points.at(0).first;
  const double ceiling = growth_ceiling(peak);
  verdict.ruling = temporal_.relation().neutral_at_zero() ? long_wave_ruling(peak, ceiling)
                                                          : ruling_of(peak, ceiling);
  Ruling& ruling = verdict.ruling;
  if (!clear_by_straight_contour(ruling)) verify(verdict, m);
  // Below the slowest diffusion the long waves' modes have met, and outlines can miss their pinch.
  if (temporal_.relation().neutral_at_zero() &&
      ruling.pinches[0].growth() < -peak.mode.pencil->scales(0.0).rate)
    ruling.verified = false;
  return verdict;
}

Verdict AbsoluteAnalysis::at_threshold(const Parameters& parameters, std::optional<int> m,
                                       Journal& journal) {
  const auto symmetry = temporal_.relation().symmetry();
  Verdict verdict{{}, symmetry ? m.value_or(0) : m, {}};
  if (symmetry) verdict.ruling = labelled(parameters, *verdict.label, journal);
  if (!verdict.ruling.is_threshold()) {
    verdict = from_convective(parameters, verdict.label, journal);
    if (symmetry && !m && !verdict.ruling.is_threshold())
      verdict = from_convective(parameters, m, journal);
  } else if (parameters[symmetry->parameter] > 0) {
    verdict.ruling =
        first_threshold(verdict.ruling.peak, most_control(parameters), &verdict.ruling);
  }
  if (!m) settle(verdict, m);
  return verdict;
}

Survey AbsoluteAnalysis::recalled(const std::string& key, Journal& journal,
                                  const std::function<Survey()>& compute) {
  const auto found = std::ranges::find(latest_, key, &std::pair<std::string, Survey>::first);
  if (found != latest_.end()) return found->second;
  Survey survey = remembered(temporal_.relation(), journal, key, compute);
  if (latest_.size() == 12) latest_.pop_front();
  latest_.emplace_back(key, survey);
  return survey;
}

Survey AbsoluteAnalysis::named(Survey survey) {
  // About two seconds of one core.
  constexpr double kMostWork = 2.5e7;
  const model::DispersionRelation& relation = temporal_.relation();
  const auto symmetry = relation.symmetry();
  if (!symmetry || survey.points.empty() || !survey.note.empty()) return survey;
  const Stationary& first = survey.points[0].first;
  // A saddle beside its peak goes back to the symmetric flow as the peak does.
  if (std::abs(first.k.imag()) < 0.1 * first.k.real() || first.parameters[symmetry->parameter] == 0)
    return temporal_.labelled(std::move(survey));
  const model::Plan plan = relation.plan(first.parameters);
  if (plan.slenderness > plan.most_scanned) return survey;

  // Other saddles take turns as the pinch of one label, so that label is followed forwards.
  const auto weight = first.mode.pencil->balanced_weight(first.mode.right, first.mode.left);
  const int centre = weight ? weight->carrier : first.mode.pencil->sector_of(first.mode.right);
  // The harmonics of an eccentric mode lie a little above its label.
  const int m = std::abs(centre) <= 1 ? 0 : centre;
  relation.report("finding the label of the pinch");
  Journal unsaved;
  auto own = attempt_within(relation, kMostWork, [&] {
    return first.goal.control == model::kNoParameter ? at(first.parameters, m, unsaved).ruling
                                                     : labelled(first.parameters, m, unsaved);
  });
  const auto same = [&](const auto& point) {
    return distance(point.first, own->pinches[0]) < 0.05;
  };
  if (own && !own->pinches.empty() && std::ranges::any_of(survey.points, same)) {
    for (auto& [point, label] : survey.points) {
      if (std::abs(point.omega - first.omega) < first.mode.rate()) label = m;
    }
  }
  return survey;
}

Survey AbsoluteAnalysis::growth_or_bound(const Parameters& parameters, std::optional<int> m,
                                         Journal& journal) {
  // What a second search may cost when the first has already shown that nothing grows in place.
  constexpr double kSecondSearch = 3e7;
  const model::DispersionRelation& relation = temporal_.relation();
  const model::Plan plan = relation.plan(parameters);
  if (relation.neutral_at_zero() || plan.slenderness > plan.most_scanned)
    return at(parameters, m, journal).survey();
  std::optional<Survey> of_all;
  if (!m && temporal_.all_modes(parameters) != nullptr)
    of_all = highest_pinch(relation, parameters);
  if (of_all && !of_all->points.empty()) return named(std::move(*of_all));
  const auto decays = [&] { return of_all && of_all->bound && *of_all->bound < 0; };
  const auto by_humps = [&] { return at(parameters, m, journal).survey(); };
  auto own = decays() ? attempt_within(relation, kSecondSearch, by_humps) : attempt(by_humps);
  if (own && own->note.empty()) return std::move(*own);

  if (!of_all) of_all = highest_pinch(relation, parameters);
  if (!m && !of_all->points.empty()) return std::move(*of_all);
  // The highest pinch of all modes bounds that of one, to within the error of a survey.
  if (!of_all->points.empty())
    of_all->bound =
        just_above(of_all->points[0].first) + 2 * kRivalry * of_all->points[0].first.mode.rate();
  Survey survey = own && !decays()
                      ? std::move(*own)
                      : Survey{{}, own ? own->note : own.failure(), {Stability::unknown}};
  survey.bound = of_all->bound;
  return survey;
}

Survey AbsoluteAnalysis::growth(const Parameters& parameters, std::optional<int> m,
                                Journal& journal) {
  return recalled(Journal::key("absolute growth", parameters, m), journal,
                  [&] { return growth_or_bound(parameters, m, journal); });
}

Survey AbsoluteAnalysis::threshold(const Parameters& parameters, std::optional<int> m,
                                   Journal& journal) {
  return recalled(Journal::key("absolute threshold", parameters, m), journal, [&] {
    AllModes* const all_modes = m ? nullptr : temporal_.all_modes(parameters);
    if (all_modes == nullptr) return at_threshold(parameters, m, journal).survey();
    return named(AllPinches(*all_modes).threshold(parameters));
  });
}

std::vector<Verdict> AbsoluteAnalysis::thresholds(const Parameters& parameters,
                                                  std::optional<int> m, Journal& journal) {
  std::vector<Verdict> all{at_threshold(parameters, m, journal)};
  if (!all[0].ruling.is_threshold()) return all;
  const double most =
      std::min(most_control(parameters), kReachOfAll * all[0].ruling.pinches[0].control());
  constexpr std::size_t kMostThresholds = 20;
  while (true) {
    Ruling& last = all.back().ruling;
    Ruling next;
    try {
      next = next_threshold(last, most);
    } catch (const Unresolved& error) {
      last.cast_doubt(fmt::format("later thresholds may be missing: {}", error.what()));
    }
    if (!next.is_threshold()) break;
    if (all.size() == kMostThresholds || next.pinches[0].control() <= last.pinches[0].control()) {
      last.cast_doubt("later thresholds may be missing: " +
                      not_ruled_out(next.pinches[0].k, next.pinches[0].omega));
      break;
    }
    all.push_back({std::move(next), all[0].label, {}});
  }
  return all;
}

}  // namespace onset::analysis
