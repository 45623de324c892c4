#include "all_modes.hpp"

#include <algorithm>
#include <utility>

#include "attempt.hpp"
#include "onset/analysis/neutral_search.hpp"
#include "similarity.hpp"
#include "trace.hpp"
#include "window.hpp"

namespace onset::analysis {

using model::Parameters;
using Survey = AllModes::Survey;

namespace {

/// In rates: a scan returns every mode above a level only if the highest is less above it.
constexpr double kFewModes = 0.25;

/// Relative to the size of each parameter, or to about its range where that is small.
double separation(const Parameters& a, const Parameters& b) {
  double sum = 0;
  for (std::size_t i = 0; i < a.size(); ++i) {
    sum += std::abs(a[i] - b[i]) / (1 + 0.5 * (std::abs(a[i]) + std::abs(b[i])));
  }
  return sum;
}

/// The same point, found again from its numbers rounded to two digits. What follows then does not
/// depend on the way by which it was reached, and so not on the order of a sweep or on the ranks.
/// It is also on the grid that it needs, not on one that holds all its rivals.
Stationary canonical(const Stationary& point) {
  constexpr double kLattice = 0.01;
  const auto rounded = [](double value, double unit) { return unit * std::round(value / unit); };
  const Mode& mode = point.mode;
  if (point.k.real() <= 0) return point;
  const model::DispersionRelation& relation = mode.relation();
  Parameters parameters = point.parameters;
  if (point.goal.control != model::kNoParameter)
    parameters[point.goal.control] = std::exp(rounded(std::log(point.control()), kLattice));
  const double k = std::exp(rounded(std::log(point.k.real()), kLattice));
  // A mode that needs a weight or a wide grid would cost more to find again than that is worth.
  model::Resolution resolution = relation.scan_resolution(parameters, k);
  const std::optional<model::Weight>& weight = mode.resolution().weight;
  if (condition_of(mode) > 100 || mode.resolution().grid[0] > 1.4 * resolution.grid[0] ||
      (weight && *weight != model::Weight{weight->carrier}))
    return point;
  if (resolution.weight && weight) {
    resolution.weight = {mode.pencil->balanced_weight(mode.right, mode.left)->carrier};
    resolution.grid[1] = relation.outline(parameters, 0).first_grid[1];
  }
  // The point itself is as good, to within its error.
  auto again = attempt([&] {
    const model::PencilPtr pencil = relation.pencil(parameters, resolution, nullptr);
    const double unit = 0.02 * pencil->scales(k).rate;
    const Complex omega = point.omega + mode.omega_k * (k - point.k);
    LeadingModes near =
        modes_near(pencil, k, {rounded(omega.real(), unit), rounded(omega.imag(), unit)}, 2,
                   resolution.weight ? 0 : 1);
    const auto same =
        std::ranges::find_if(near.modes, [&](const Mode& m) { return same_mode(mode, m); });
    if (same == near.modes.end()) throw ModeLost();
    Limits limits;
    limits.most_steps = 5;
    return resolve(find_stationary(sharpen(*same), point.goal, limits));
  });
  if (!again) trace(1, "  not found again", mode);
  return again && distance(*again, point) < 0.05 ? *again : point;
}

/// The scans of a similar flow are for its short waves: its long ones scale in another way.
std::array<double, 2> short_waves(const model::DispersionRelation& relation,
                                  const Parameters& parameters) {
  const model::Plan plan = relation.plan(parameters);
  const model::Outline outline = relation.outline(parameters, 0);
  return {std::max(outline.least_wavenumber, std::min(0.5 * plan.wavenumber, plan.long_waves[1])),
          std::max(outline.most_wavenumber, 2.5 * plan.wavenumber)};
}

}  // namespace

model::Plan AllModes::plan_for(const Parameters& parameters) const {
  // Farther than this, a neighbour says no more than the plan.
  constexpr double kNear = 0.7;
  model::Plan plan = relation().plan(parameters);
  const auto nearest = std::ranges::min_element(
      memories_, {}, [&](const Memory& known) { return separation(known.parameters, parameters); });
  if (nearest == memories_.end() || separation(nearest->parameters, parameters) > kNear)
    return plan;
  double control = nearest->control;
  // A step that an earlier line of the sweep has taken too changes the threshold about as it did.
  double miss = 0.3 * separation(nearest->parameters, parameters);
  for (const Memory& from : memories_) {
    if (separation(from.parameters, nearest->parameters) > kNear) continue;
    Parameters end = from.parameters;
    for (std::size_t i = 0; i < end.size(); ++i) end[i] += parameters[i] - nearest->parameters[i];
    const auto to = std::ranges::find_if(
        memories_, [&](const Memory& known) { return separation(known.parameters, end) < 1e-9; });
    const double away = 0.1 * separation(from.parameters, nearest->parameters);
    if (to != memories_.end() && away < miss) {
      miss = away;
      control = nearest->control * to->control / from.control;
    }
  }
  // A scan stands for lower values of the control much better than for higher ones.
  plan.first_control *= control * (1.012 + std::min(miss, 0.04));
  plan.wavenumber *= nearest->wavenumber;
  return plan;
}

Survey AllModes::threshold(const Parameters& parameters) {
  constexpr std::size_t kMemories = 200;
  const model::Plan plain = relation().plan(parameters);
  if (plain.slenderness > plain.most_scanned) return slender_threshold(parameters);
  const model::Plan plan = plan_for(parameters);
  // The grid and the weight of the last point serve only its next neighbour.
  constexpr double kNextPoint = 0.2;
  if (!memories_.empty() && separation(memories_.front().parameters, parameters) < kNextPoint) {
    scanner_.relax();
  } else {
    scanner_.forget();
  }
  Survey survey = find_window(scanner_, parameters, {plan}).survey;
  if (survey.points.empty() || !survey.note.empty()) return survey;
  for (auto& [point, label] : survey.points) point = canonical(point);
  if (auto& edge = survey.window.lower_edge) edge = canonical(*edge);
  const Stationary& first = survey.points[0].first;
  memories_.push_front(
      {parameters, first.control() / plain.first_control, first.k.real() / plain.wavenumber});
  if (memories_.size() > kMemories) memories_.pop_back();
  return survey;
}

Survey AllModes::slender_threshold(const Parameters& parameters) {
  // Of the scans of the wider gap above its own threshold.
  constexpr int kMostRounds = 6;
  constexpr double kLongestStep = 1.35;
  const model::Plan own = relation().plan(parameters);
  const Parameters wider = relation().similar(parameters, own.most_scanned);
  WindowRequest request{relation().plan(wider), short_waves(relation(), wider)};
  request.plan.unstable_at_rest = false;
  request.family_margin = family_margin(own.most_scanned, own.slenderness);
  scanner_.forget();
  const WindowSurvey first = find_window(scanner_, wider, request);
  Survey survey;
  survey.window.stability = Stability::unknown;
  if (!first.survey.note.empty()) {
    survey.note = "in the wider gap from which the modes are followed, " + first.survey.note;
    return survey;
  }
  Families families;
  std::vector<Stationary> started;
  Landscape landscape = first.landscape;
  const int control = first.survey.points[0].first.goal.control;
  double scanned = first.survey.points[0].first.control();
  for (int round = 1;; ++round) {
    const double floor = -std::log(scanned / own.most_scanned) - 2 * *request.family_margin;
    std::vector<Stationary> starts;
    for (Stationary& point : std::exchange(families.lost, {})) {
      (score(point) > floor && point.goal.wavenumber == Wavenumber::real ? starts : families.lost)
          .push_back(std::move(point));
    }
    for (const Stationary& peak : family_leaders(landscape)) {
      auto neutral = attempt([&] {
        return neutralise(peak.mode, 0.3 * scanned, (1 + 2 * *request.family_margin) * scanned,
                          peak.goal);
      });
      // One that decays and meets another mode here is left to the scans on the way.
      if (!neutral && peak.growth() > -kRivalry * peak.mode.rate())
        survey.note = fmt::format("{}, in a wider gap, could not be followed", name_of(peak.mode));
      const auto same = [&](const Stationary& known) { return are_neighbours(known, *neutral); };
      if (!neutral || !neutral->found() || std::ranges::any_of(started, same)) continue;
      started.push_back(*neutral);
      starts.push_back(std::move(*neutral));
    }
    follow_families(starts, parameters, families, floor);
    // Long waves may lead in the wider gap, and fall behind families that were not yet neutral.
    const Stationary* best = families.arrived.empty() ? nullptr : &families.arrived[0].members[0];
    const double reached = best != nullptr ? std::exp(-score(*best)) * own.most_scanned : HUGE_VAL;
    const bool similar =
        best != nullptr && round == 1 && !is_long_wave_family(started[0].k.real(), *best);
    if (similar || reached < scanned * (1 + *request.family_margin)) break;
    if (round == kMostRounds) {
      survey.note = "no family of the wider gap kept its lead on the way to this one";
      break;
    }
    Parameters higher = wider;
    higher[control] = scanned = std::min(reached, kLongestStep * scanned);
    landscape = scanner_.scan(higher, {.level = 0,
                                       .wavenumber = request.plan.wavenumber,
                                       .range = request.range,
                                       .margin = *request.family_margin,
                                       .by_families = true});
    if (!landscape.doubt.empty())
      survey.note = "in the wider gap from which the modes are followed, " + landscape.doubt;
  }
  families_ = families.arrived;
  const std::string doubt = survey.note;
  survey = survey_of(families, own.slenderness);
  if (survey.note.empty()) survey.note = doubt;
  if (!survey.note.empty()) {
    survey.window.stability = Stability::unknown;
    return survey;
  }
  // The control that long waves need grows as the square of the slenderness.
  constexpr double kMostForLongWaves = 8;
  if (!own.unstable_at_rest && !(own.has_long_waves && own.slenderness < kMostForLongWaves))
    return survey;

  request = {own, std::array{own.long_waves[0], 2 * own.long_waves[1]}};
  for (const auto& [point, label] : survey.points) request.known.push_back(point);
  scanner_.forget();
  Survey checked = find_window(scanner_, parameters, request).survey;
  for (auto& [point, label] : checked.points) {
    for (const auto& [known, own_label] : survey.points) {
      if (known.k == point.k) label = own_label;
    }
  }
  return checked;
}

std::optional<std::vector<Stationary>> AllModes::peaks(const Parameters& parameters, double level) {
  const model::Plan plan = relation().plan(parameters);
  if (plan.slenderness > plan.most_scanned) return std::nullopt;
  scanner_.forget();
  Landscape landscape = scanner_.scan(
      parameters, {.level = level, .wavenumber = plan.wavenumber, .enough = kFewModes});
  if (!landscape.complete || !landscape.doubt.empty()) return std::nullopt;
  std::vector<Stationary> all;
  for (const Stationary& peak : landscape.peaks) {
    all.push_back(peak);
    if (plan.mirrored && peak.omega.real() > 0.01 * peak.mode.rate())
      all.push_back(mirror_image(peak));
  }
  return all;
}

Survey AllModes::growth(const Parameters& parameters) {
  const model::Plan plan = relation().plan(parameters);
  const bool slender = plan.slenderness > plan.most_scanned;
  const Parameters scanned =
      slender ? relation().similar(parameters, plan.most_scanned) : parameters;
  scanner_.forget();
  ScanRequest request{.wavenumber = relation().plan(scanned).wavenumber};
  request.by_families = slender;
  if (slender) request.margin = family_margin(plan.most_scanned, plan.slenderness);
  // The least damped mode of a k that is far from the peak may need a much finer grid than the peak
  // does, so the level is lowered to it only as far as it must be.
  request.least_level = 0;
  Landscape landscape = scanner_.scan(scanned, request);
  if (landscape.doubt.empty() && (landscape.peaks.empty() || landscape.peaks[0].growth() < 0)) {
    request.least_level.reset();
    if (landscape.highest) request.wavenumber = landscape.highest->k.real();
    landscape = scanner_.scan(scanned, request);
  }
  Survey survey{{}, landscape.doubt};
  if (!landscape.doubt.empty()) survey.window.stability = Stability::unknown;
  if (landscape.peaks.empty() && landscape.doubt.empty())
    throw SolverError("the growth rate has no maximum over k");
  if (slender && landscape.doubt.empty()) {
    if (landscape.peaks[0].k == 0.0)
      throw SolverError(
          "the flow is least damped as k tends to 0, where a narrow gap has no weight");
    Families families;
    follow_families(family_leaders(landscape), parameters, families);
    return survey_of(families, plan.slenderness);
  }
  for (const Stationary& peak : landscape.peaks) {
    if (!slender && peak.growth() > landscape.peaks[0].growth() - kRivalry * peak.mode.rate())
      survey.points.emplace_back(peak, std::nullopt);
  }
  return survey;
}

}  // namespace onset::analysis
