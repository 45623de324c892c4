#include "onset/analysis/convective.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "all_modes.hpp"
#include "onset/analysis/neutral_search.hpp"
#include "onset/analysis/peaks.hpp"

namespace onset::analysis {

using model::Parameters;
using Survey = TemporalAnalysis::Survey;

namespace {

std::string why_none(Outcome outcome, const model::Outline& outline) {
  switch (outcome) {
    case Outcome::control_too_small:
      return fmt::format("unstable at every Reynolds number down to {:.3g}",
                         0.01 * outline.least_control);
    case Outcome::k_too_small:
      return "the critical wavenumber falls to zero";
    default:
      return fmt::format("stable at every Reynolds number up to {:.4g}", outline.most_control);
  }
}

Survey ended(double leap) {
  // The last step before a fold is a fiftieth of that between two waypoints.
  return {{},
          fmt::format("the threshold of this m ends at {:.2f} on the path from the symmetric flow, "
                      "where its peak merges into another",
                      leap),
          {Stability::undefined}};
}

}  // namespace

TemporalAnalysis::TemporalAnalysis(const model::DispersionRelation& relation)
    : relation_(relation) {
  if (relation.symmetry()) labelled_.emplace(relation);
}

model::Grid TemporalAnalysis::scan_grid(const Parameters& parameters, int m) const {
  // The modes that could overtake m have labels near it.
  const model::Outline outline = relation_.outline(parameters, std::abs(m) + 1 + std::abs(m) / 4);
  return {outline.first_grid[0] + outline.grid_step[0],
          outline.first_grid[1] + outline.grid_step[1]};
}

std::optional<int> TemporalAnalysis::label(const Stationary& point) {
  return labelled_ ? labelled_->label(point) : std::nullopt;
}

Survey TemporalAnalysis::survey_threshold(const Parameters& parameters, std::optional<int> m,
                                          Journal& journal) {
  if (m && labelled_) {
    const Path path = labelled_->neutral(parameters, *m, journal);
    const Stationary& point = path.point();
    if (path.leap()) return ended(*path.leap());
    if (point.found()) return {{{point, m}}, {}};
    const bool on_the_way = point.parameters[relation_.symmetry()->parameter] !=
                            parameters[relation_.symmetry()->parameter];
    const std::string reason = why_none(point.outcome, relation_.outline(point.parameters, 0));
    return {{},
            on_the_way ? "on the path that gives it its label, the mode is " + reason : reason,
            {point.outcome == Outcome::control_too_small ? Stability::always_unstable
                                                         : Stability::always_stable}};
  }
  return labelled(survey_all(parameters));
}

Survey TemporalAnalysis::survey_all(const Parameters& parameters) {
  if (AllModes* const search = all_modes(parameters)) return search->threshold(parameters);
  const model::Outline outline = relation_.outline(parameters, 0);
  const LowestWindow lowest =
      lowest_window(relation_, parameters, {scan_grid(parameters, 4), {}, kSurveyAccuracy});
  Survey survey;
  survey.window.lower_edge = lowest.lower_edge;
  if (lowest.upper.always_unstable) {
    survey.note = fmt::format("unstable at every Reynolds number from {:.3g} to {:.4g}",
                              0.01 * outline.least_control, lowest.reached);
    survey.window.stability = Stability::always_unstable;
  } else if (lowest.upper.points.empty()) {
    survey.note = why_none(Outcome::control_too_large, outline);
    if (lowest.lower_edge)
      survey.note += fmt::format(", from {:.5g}", lowest.lower_edge->control());
    survey.window.stability = Stability::always_stable;
  }
  for (const Stationary& point : lowest.upper.points)
    survey.points.emplace_back(point, std::nullopt);
  return survey;
}

AllModes* TemporalAnalysis::all_modes(Parameters parameters) {
  const model::Outline outline = relation_.outline(parameters, 0);
  parameters[outline.control] = outline.least_control;
  if (!all_modes_ && relation_.scan_resolution(parameters, outline.most_wavenumber).weight)
    all_modes_ = std::make_shared<AllModes>(relation_);
  return all_modes_.get();
}

Survey TemporalAnalysis::labelled(Survey survey) {
  for (auto& [point, own] : survey.points) {
    // The way back from a mode that stays in one place of a narrow gap is long, and ends in a fold.
    constexpr double kSlender = 5;
    const model::Plan plan = relation_.plan(point.parameters);
    if (!own && survey.note.empty() && plan.slenderness < std::max(kSlender, plan.most_scanned))
      own = label(point);
    if (own && *own < 0 && plan.mirrored) {
      point = mirror_image(point);
      own = -*own;
    }
  }
  return survey;
}

std::vector<Stationary> TemporalAnalysis::peaks(const Parameters& parameters,
                                                std::optional<double> level,
                                                std::optional<int> sector) {
  if (AllModes* const search = sector ? nullptr : all_modes(parameters);
      search != nullptr && level) {
    if (auto few = search->peaks(parameters, *level)) return std::move(*few);
  }
  const model::Outline outline = relation_.outline(parameters, 0);
  const int likely = labelled_ && !sector ? labelled_->likely_first(parameters).value_or(0) : 0;
  model::Resolution resolution{scan_grid(parameters, std::abs(likely) + 2), sector,
                               kSurveyAccuracy};
  model::PencilPtr pencil;
  // The scan is repeated until its grid holds all that it finds, or a much finer one finds the
  // same.
  std::vector<Stationary> last;
  for (int pass = 0; pass < 8; ++pass) {
    pencil = relation_.pencil(parameters, resolution, pencil.get());
    const model::Grid scanned = resolution.grid;
    std::vector<Stationary> found;
    bool same = !last.empty();
    for (const Stationary& peak : find_peaks(pencil, level)) {
      const double least =
          found.empty() ? level.value_or(-HUGE_VAL) : level.value_or(found[0].growth());
      if (peak.growth() < least - 0.05 * peak.mode.rate()) break;
      model::Grid needed = finer_grid(scanned, {}, 1, outline);
      try {
        const auto twin = std::ranges::find_if(last, [&](const Stationary& known) {
          return distance(known, peak) < 0.02 &&
                 std::abs(known.growth() - peak.growth()) < 0.02 * peak.mode.rate();
        });
        same = same && twin != last.end();
        found.push_back(resolve(peak));
        found.back().mode.solver.release();
        needed = found.back().mode.resolution().grid;
        // In a symmetric flow a mode does not spread, so only its label shows a grid too narrow.
        if (labelled_ && !sector && parameters[relation_.symmetry()->parameter] == 0) {
          needed[1] = std::abs(pencil->sector_of(peak.mode.right)) + 3 * outline.grid_step[1];
        }
      } catch (const SolverError&) {
        needed = finer_grid(needed, {}, 1, outline);
        same = false;
      }
      for (const int d : {0, 1}) resolution.grid[d] = std::max(resolution.grid[d], needed[d]);
    }
    if ((same && found.size() == last.size()) ||
        (resolution.grid[0] <= scanned[0] + outline.grid_step[0] &&
         resolution.grid[1] <= scanned[1] + outline.grid_step[1])) {
      std::ranges::stable_sort(found, {}, [](const Stationary& peak) { return -peak.growth(); });
      return found;
    }
    bool shortened = false;
    for (const int d : {0, 1}) {
      const int most = scanned[d] + std::max(3 * outline.grid_step[d], 2 * scanned[d] / 5);
      shortened = shortened || resolution.grid[d] > most;
      resolution.grid[d] = std::min(resolution.grid[d], most);
    }
    last = shortened ? std::move(found) : std::vector<Stationary>();
  }
  throw SolverError("no grid was found that holds the least stable modes");
}

Survey TemporalAnalysis::survey_growth(const Parameters& parameters, std::optional<int> m,
                                       Journal& journal) {
  if (m && labelled_) {
    auto [point, leap] = labelled_->peak(parameters, *m, journal);
    return leap ? ended(*leap) : Survey{{{std::move(point), m}}, {}};
  }
  if (AllModes* const search = all_modes(parameters)) return labelled(search->growth(parameters));
  std::vector<Stationary> found = peaks(parameters, std::nullopt);
  if (found.empty()) throw SolverError("the growth rate has no maximum over k");
  Survey survey;
  for (const Stationary& peak : found) {
    if (peak.growth() < found.front().growth() - kRivalry * peak.mode.rate()) break;
    survey.points.emplace_back(peak, label(peak));
  }
  return survey;
}

Finding TemporalAnalysis::threshold(const Parameters& parameters, std::optional<int> m,
                                    const GridRequest& grid, Journal& journal) {
  Parameters rest = parameters;
  rest[relation_.outline(parameters, 0).control] = 0;
  const Survey survey =
      remembered(relation_, journal, Journal::key(m ? "threshold" : "window", rest, m),
                 [&] { return survey_threshold(rest, m, journal); });
  return refine_best(survey, grid, journal);
}

Finding TemporalAnalysis::growth(const Parameters& parameters, std::optional<int> m,
                                 const GridRequest& grid, Journal& journal) {
  const Survey survey = remembered(relation_, journal, Journal::key("growth", parameters, m),
                                   [&] { return survey_growth(parameters, m, journal); });
  return refine_best(survey, grid, journal);
}

Survey remembered(const model::DispersionRelation& relation, Journal& journal,
                  const std::string& key, const std::function<Survey()>& compute) {
  Survey survey;
  if (const auto* saved = journal.find(key)) {
    for (const Landmark& mark : *saved) {
      survey.points.emplace_back(recover(relation, mark), mark.numbers.label);
    }
    return survey;
  }
  survey = compute();
  std::vector<Landmark> marks;
  for (const auto& [point, label] : survey.points) marks.push_back(landmark(point, label));
  // A note beside points is a doubt about them, which a later run must raise again.
  if (!marks.empty() && survey.note.empty() && !survey.window.lower_edge && !survey.bound)
    journal.put(key, std::move(marks));
  return survey;
}

Finding refine_best(const Survey& survey, const GridRequest& grid, Journal& journal) {
  Finding best{std::nullopt, std::nullopt, survey.note, {survey.window.stability}};
  if (survey.window.lower_edge) {
    // A landmark does not record that its growth rate falls.
    Journal unsaved;
    best.window.lower_edge = refine(*survey.window.lower_edge, grid, unsaved);
  }
  for (const auto& [point, label] : survey.points) {
    Refined refined = refine(point, grid, journal);
    if (best.refined) {
      const Stationary& own = refined.point;
      const Stationary& other = best.refined->point;
      const double lead = own.goal.control == model::kNoParameter
                              ? (own.growth() - other.growth()) / own.mode.rate()
                              : 1 - own.control() / other.control();
      const bool tie =
          std::abs(lead) < 0.3 * std::min(refined.error, grid.tolerance) + 3 * grid.accuracy();
      const bool wins = tie ? label > best.label : lead > 0;
      // A rival that is not resolved well enough to lose leaves the winner in doubt.
      const Refined& loser = wins ? *best.refined : refined;
      const double doubt = loser.error > std::max(grid.tolerance, std::abs(lead)) ? loser.error : 0;
      if (!wins) {
        best.refined->error = std::max(best.refined->error, doubt);
        continue;
      }
      refined.error = std::max(refined.error, doubt);
    }
    best.refined = std::move(refined);
    best.label = label;
  }
  return best;
}

}  // namespace onset::analysis
