// The tasks at real k.

#include "modal_task.hpp"

namespace onset::modal {

void add_temporal_tasks(Registry& registry, const ModalFlow& flow) {
  Description growth{"growth",
                     "the largest growth rate over real wavenumbers",
                     {},
                     columns({"k_r", "omega_r", "omega_i", "group_velocity"})};
  growth.takes_label = true;
  add_task(registry, flow, growth, [](Job& job) {
    job.add_row(job.temporal.growth(job.parameters, job.m, job.grid, job.journal));
  });

  Description threshold{"convective-threshold",
                        "the lowest " + flow.control + " at which a wave of real k grows",
                        {},
                        columns({"k_r", "omega_r", "group_velocity", "stability", "stable_from"})};
  threshold.takes_label = threshold.finds_control = true;
  add_task(registry, flow, threshold, [](Job& job) {
    Row& row = job.add_row(job.temporal.threshold(job.parameters, job.m, job.grid, job.journal));
    if (job.m || !job.flow.caveat) return;
    if (row.status == Status::no_threshold) {
      if (job.flow.labelled && row.message.starts_with("unstable"))
        row.message += "; task.m gives the threshold of one mode";
      return;
    }
    const std::string caveat = job.flow.caveat(job.relation(), job.parameters);
    row.message += (row.message.empty() || caveat.empty() ? "" : "; ") + caveat;
  });
}

}  // namespace onset::modal
