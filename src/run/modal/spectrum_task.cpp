// The eigenvalues at one wavenumber.

#include <fmt/format.h>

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
    Row& row = job.add_row(spectrum.pencil->resolution().grid, entry.error, entry.trouble);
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

void add_spectrum_task(Registry& registry, const ModalFlow& flow) {
  add_task(registry, flow, spectrum_description(flow), solve_spectrum);
}

}  // namespace onset::modal
