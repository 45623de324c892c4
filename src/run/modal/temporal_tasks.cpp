// The tasks at real k, and the spectrum.

#include <fmt/format.h>

#include <algorithm>

#include "modal_task.hpp"
#include "onset/analysis/spectrum.hpp"

namespace onset::modal {
namespace {

void solve_spectrum(Job& job) {
  const Point& point = job.point;
  analysis::SpectrumRequest request{
      {point.real("k"), point.real("k_i")}, point.integer("count"), {}, point.boolean("whole")};
  if (point.has("shift_r") || point.has("shift_i")) {
    const auto part = [&](const char* name) { return point.has(name) ? point.real(name) : 0.0; };
    request.shift = {part("shift_r"), part("shift_i")};
  }
  analysis::Spectrum spectrum =
      resolved_spectrum(job.relation(), job.parameters, request, job.grid);
  if (spectrum.entries.empty()) throw SolverError("the eigen-solver found no eigenvalue");
  constexpr double kLargestResidual = 1e-7;
  for (analysis::SpectrumEntry& entry : spectrum.entries) {
    Row& row = job.add_row(spectrum.pencil->resolution().grid, entry.error);
    row.set("omega_r", entry.omega.real()).set("omega_i", entry.omega.imag());
    row.set("residual", entry.residual);
    if (!(entry.residual < kLargestResidual)) {
      row.status = Status::failed;
      row.message = "the pair does not satisfy the pencil: see its residual";
    }
    analysis::Mode mode;
    mode.pencil = spectrum.pencil;
    mode.k = request.k;
    mode.omega = entry.omega;
    mode.right = std::move(entry.right);
    job.describe(mode);
    describe_sensitivity(
        job, {{}, {analysis::Wavenumber::fixed}, job.parameters, mode.k, mode.omega, mode});
  }
}

Description spectrum_description(const ModalFlow& flow) {
  Description description{
      "spectrum",
      "the least stable eigenvalues at one wavenumber",
      {Key::real("task.k", "wavenumber").required().at_least(-1e3).at_most(1e3).sweepable(),
       Key::real("task.k_i", "its imaginary part")
           .by_default(0.0)
           .at_least(-1e3)
           .at_most(1e3)
           .sweepable(),
       Key::integer("task.count", "how many modes")
           .by_default(std::int64_t{5})
           .at_least(1)
           .at_most(analysis::kLargestDenseOrder),
       Key::real("task.shift_r", "the modes nearest this frequency, not the least stable"),
       Key::real("task.shift_i", "the imaginary part of that shift"),
       Key::boolean("task.whole", "every eigenvalue of a small grid").by_default(false)},
      columns({"omega_r", "omega_i", "residual"})};
  description.modes_held = 8;
  description.validate = [size = flow.size](const Point& point) {
    // The error needs the whole spectrum of a finer grid too.
    const double order = size(point).order;
    if (point.boolean("whole") && 1.6 * order > analysis::kLargestDenseOrder) {
      throw KeyError("whole", fmt::format("the whole spectrum is for grids of at most {} unknowns, "
                                          "and this has {:.0f}: fix a smaller grid, or set count",
                                          analysis::kLargestDenseOrder / 1.6, order));
    }
  };
  return description;
}

}  // namespace

void add_temporal_tasks(Registry& registry, const ModalFlow& flow) {
  add_task(registry, flow, spectrum_description(flow), solve_spectrum);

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
                        columns({"k_r", "omega_r", "group_velocity"})};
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
