// Registers the annulus's tasks: its base flow, and those of any dispersion relation.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "arrays.hpp"
#include "base_flow_task.hpp"
#include "keys.hpp"
#include "local_threshold.hpp"
#include "onset/analysis/peaks.hpp"
#include "onset/analysis/spectrum.hpp"
#include "onset/flows/annulus/fields.hpp"
#include "onset/run/flows.hpp"
#include "onset/run/modal_flow.hpp"
#include "si_units.hpp"

namespace onset {
namespace annulus {
namespace {

void describe(const analysis::Mode& mode, const Point& point, Result& result) {
  if (!point.boolean("energy") && !point.boolean("fields")) return;
  const auto& pencil = dynamic_cast<const AnnulusPencil&>(*mode.pencil);
  const EnergyBudget budget = energy_budget(pencil, mode.k, mode.right);
  result.rows.back()
      .set("energy_plane", 1 - budget.axial_share)
      .set("energy_axial", budget.axial_share)
      .set("energy_peak", budget.peak)
      .set("peak_r", std::abs(budget.peak_position) / pencil.base_flow().geometry().inner_radius())
      .set("peak_theta", std::arg(budget.peak_position) * 180 / std::numbers::pi)
      .set("production_plane", budget.production_plane)
      .set("production_axial", budget.production_axial)
      .set("dissipation", budget.dissipation);
  if (!point.boolean("fields")) return;
  // Unit energy, and a real velocity at the peak.
  add_mode_arrays(mode, std::polar(1 / std::sqrt(budget.energy), -std::arg(budget.peak_velocity)),
                  result);
}

}  // namespace
}  // namespace annulus

void add_annulus_tasks(Registry& registry) {
  Registry plain;
  plain.add(annulus::base_flow_task());
  ModalFlow flow{"annulus", annulus::flow_keys(),  "re_omega", annulus::grid_keys(),
                 true,      {"e", "re_omega", "m"}};
  flow.make = [](MPI_Comm comm, const Point&) { return std::make_unique<annulus::Annulus>(comm); };
  flow.validate = annulus::validate;
  flow.size = annulus::size;
  flow.mode_keys = {Key::boolean("task.energy", "add each mode's energy budget").by_default(false),
                    annulus::fields_key()};
  flow.mode_columns = {
      {"energy_plane", Type::real, "the share of the energy in the cross-section"},
      {"energy_axial", Type::real, "the share of the energy along the axis"},
      {"energy_peak", Type::real, "the largest energy density over its mean"},
      {"peak_r", Type::real, "its distance from the inner axis, in inner radii"},
      {"peak_theta", Type::real, "its angle from the wide gap, in degrees"},
      {"production_plane", Type::real, "by the shear in the plane, over the energy"},
      {"production_axial", Type::real, "by the axial shear, over the energy"},
      {"dissipation", Type::real, "over the energy"}};
  flow.describe = annulus::describe;
  flow.of_threshold = annulus::local_threshold();
  flow.usual_ranges = {
      {"eta", {0.3, 0.8}}, {"e", {0.1, 0.5}}, {"re_z", {0, 70}}, {"mu", {-0.3, 0.1}}};
  flow.norm = {[](const analysis::Mode& mode, const std::string& folder, Result& result) {
                 annulus::add_mode_arrays(mode, 1, result, folder);
               },
               {"u_x", "u_y", "u_z"}};
  add_modal_tasks(plain, flow);
  for (const TaskSpec& spec : plain.tasks()) registry.add(annulus::with_si_form(spec));
}

}  // namespace onset
