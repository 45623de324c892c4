// The absolute growth rate and threshold, with the changes of pinch along a sweep.

#include <algorithm>

#include "modal_task.hpp"
#include "onset/analysis/handover.hpp"

namespace onset::modal {
namespace {

using Survey = analysis::AbsoluteAnalysis::Survey;
using Method = Survey (analysis::AbsoluteAnalysis::*)(const model::Parameters&, std::optional<int>,
                                                      analysis::Journal&);

/// Compares the pinch with that of the point before, along the sweep's first continuation key.
void note_handover(Job& job, Method method, const Survey& survey, Row& row) {
  const std::vector<std::string> names = parameter_names(job.flow);
  std::vector<std::string> keys = job.flow.continuation;
  keys.insert(keys.end(), names.begin(), names.end());
  for (const std::string& key : keys) {
    if (std::ranges::find(names, key) == names.end()) continue;
    const std::optional<std::vector<double>> lower = job.context.lower_values(key);
    if (!lower) continue;
    if (lower->empty()) return;
    model::Parameters parameters = job.parameters;
    parameters[job.index_of(key)] = lower->back();
    try {
      analysis::Journal unsaved;
      const Survey before = (job.absolute.*method)(parameters, job.m, unsaved);
      if (before.points.empty() || !before.note.empty()) return;
      if (job.absolute.known_as_one(before.points[0].first, survey.points[0].first,
                                    job.m.value_or(0)))
        return;
      const int index = job.index_of(key);
      auto handover = find_handover(before.points[0].first, survey.points[0].first, index);
      if (!handover) return;
      // A third saddle may rule where these two cross. The row then has the last change.
      for (int pass = 0; pass < 3 && handover->position; ++pass) {
        parameters[index] = *handover->position;
        const Survey between = (job.absolute.*method)(parameters, job.m, unsaved);
        if (between.points.empty()) break;
        const auto later = find_handover(between.points[0].first, survey.points[0].first, index);
        const double span = job.parameters[index] - lower->back();
        if (!later || !later->position || *later->position - *handover->position < 0.01 * span)
          break;
        handover = later;
      }
      row.set("handover_in", key);
      if (handover->position) row.set("handover_at", *handover->position);
      if (handover->control) row.set("handover_" + job.flow.control, *handover->control);
    } catch (const SolverError&) {
      // That point's own row reports it.
      return;
    }
    return;
  }
}

void solve_first(Job& job, Method method) {
  const Survey survey = (job.absolute.*method)(job.parameters, job.m, job.journal);
  Row& row = job.add_pinch_row(survey);
  if (row.status == Status::ok) note_handover(job, method, survey, row);
  if (!survey.bound) return;
  row.set("omega_i_bound", *survey.bound).set("pinch", false);
  if (*survey.bound < 0) {
    row.status = Status::ok;
    row.message = "no pinch rules, but a contour shows that nothing grows in place";
  }
}

Description description_of(const char* kind, const std::string& help, std::vector<Column> own) {
  Description description{kind, help, {}, std::move(own)};
  description.columns.push_back(
      {"handover_in", Type::text, "the swept key along which another saddle has just taken over"});
  description.columns.push_back({"handover_at", Type::real, "its value where that happened"});
  description.takes_label = true;
  description.modes_held = 10;
  description.searches = 1;
  return description;
}

}  // namespace

Row& Job::add_pinch_row(const Survey& survey) {
  Row& row = add_row(refine_best(survey, grid, journal));
  if (!survey.points.empty()) row.set("pinch", survey.note.empty());
  return row;
}

void add_absolute_tasks(Registry& registry, const ModalFlow& flow) {
  add_task(registry, flow,
           description_of("absolute-growth", "the growth rate at a fixed place: the highest pinch",
                          columns({"k_r", "k_i", "omega_r", "omega_i", "pinch", "omega_i_bound"})),
           [](Job& job) { solve_first(job, &analysis::AbsoluteAnalysis::growth); });

  Description threshold = description_of(
      "absolute-threshold", "the lowest " + flow.control + " at which a disturbance grows in place",
      columns({"k_r", "k_i", "omega_r", "pinch", "stability", "stable_from"}));
  threshold.finds_control = true;
  threshold.keys = {
      Key::boolean("task.all", "a row for each later threshold too, up to 4 times the lowest")
          .by_default(false)};
  threshold.columns.push_back({"handover_" + flow.control, Type::real, "the threshold there"});
  threshold.columns.push_back(
      {"unstable_above", Type::boolean, "false where absolute instability ends again"});
  add_task(registry, flow, threshold, [](Job& job) {
    if (!job.point.boolean("all")) {
      solve_first(job, &analysis::AbsoluteAnalysis::threshold);
    } else {
      for (const auto& verdict : job.absolute.thresholds(job.parameters, job.m, job.journal)) {
        job.add_pinch_row(verdict.survey());
      }
    }
  });
}

}  // namespace onset::modal
