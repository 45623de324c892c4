// The tasks at real k.

#include <fmt/format.h>

#include "modal_task.hpp"
#include "onset/analysis/boundaries.hpp"

namespace onset::modal {
namespace {

std::string boundary_column(const std::string& key, const std::string& control = {}) {
  return "boundary_" + key + (control.empty() ? "" : "_" + control);
}

/// Adds the changes of mode since the point before this one, along each swept parameter.
void add_boundaries(Job& job, Row& row) {
  for (const std::string& key : parameter_names(job.flow)) {
    const std::optional<std::vector<double>> lower = job.context.lower_values(key);
    if (!lower || lower->empty()) continue;
    model::Parameters before = job.parameters;
    before[job.index_of(key)] = lower->back();
    try {
      std::vector<double> table;
      for (const auto& [position, control, k_before, k_after] :
           find_boundaries(job.temporal, before, job.parameters, job.index_of(key), job.grid)) {
        row.set(boundary_column(key), position)
            .set(boundary_column(key, job.flow.control), control);
        table.insert(table.end(), {position, control, k_before, k_after});
      }
      const std::size_t count = table.size() / 4;
      if (count > 0)
        job.result.arrays.push_back(
            {"boundaries/" + key, {count, 4}, std::move(table), {"boundary_" + key, "quantity"}});
    } catch (const SolverError& error) {
      row.status = Status::unresolved;
      row.message = fmt::format("the threshold is settled, but not the boundaries along {}: {}",
                                key, error.what());
    }
  }
}

void solve_threshold(Job& job) {
  Row& row = job.add_row(job.temporal.threshold(job.parameters, job.m, job.grid, job.journal));
  if (row.status == Status::ok && job.point.boolean("boundaries")) add_boundaries(job, row);
  if (job.flow.of_threshold.add)
    job.flow.of_threshold.add(job.relation(), job.parameters, job.point, row);
  if (job.m) return;
  if (row.status == Status::no_threshold) {
    if (job.flow.labelled && row.message.starts_with("unstable"))
      row.message += "; task.m gives the threshold of one mode";
  } else if (job.flow.caveat) {
    const std::string caveat = job.flow.caveat(job.relation(), job.parameters);
    row.message += (row.message.empty() || caveat.empty() ? "" : "; ") + caveat;
  }
}

}  // namespace

void add_temporal_tasks(Registry& registry, const ModalFlow& flow) {
  Description growth{"growth",
                     "the largest growth rate over real wavenumbers",
                     {},
                     columns({"k_r", "omega_r", "omega_i", "group_velocity"})};
  growth.takes_label = true;
  growth.searches = 1;
  add_task(registry, flow, growth, [](Job& job) {
    job.add_row(job.temporal.growth(job.parameters, job.m, job.grid, job.journal));
  });

  Description threshold{"convective-threshold",
                        "the lowest " + flow.control + " at which a wave of real k grows",
                        {},
                        columns({"k_r", "omega_r", "group_velocity", "stability", "stable_from"})};
  threshold.takes_label = threshold.finds_control = true;
  threshold.searches = 1;
  threshold.keys = flow.of_threshold.keys;
  threshold.keys.push_back(
      Key::boolean("task.boundaries",
                   "locate where the first mode changes between the points of a sweep")
          .by_default(false));
  threshold.columns.insert(threshold.columns.end(), flow.of_threshold.columns.begin(),
                           flow.of_threshold.columns.end());
  for (const std::string& key : parameter_names(flow)) {
    if (key == flow.control) continue;
    threshold.columns.push_back(
        {boundary_column(key), Type::real,
         fmt::format("where two modes last set in together, since the {} before", key)});
    threshold.columns.push_back(
        {boundary_column(key, flow.control), Type::real, "the threshold there"});
  }
  threshold.validate = [](const Point& point) {
    if (point.boolean("boundaries") && point.has("m"))
      throw KeyError("boundaries", "boundaries are between the modes that lead: leave m out");
  };
  add_task(registry, flow, threshold, solve_threshold);
}

}  // namespace onset::modal
