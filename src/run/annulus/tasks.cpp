// The annulus's keys and its own task; the others are those of any dispersion relation.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "arrays.hpp"
#include "onset/analysis/peaks.hpp"
#include "onset/analysis/spectrum.hpp"
#include "onset/flows/annulus/fields.hpp"
#include "onset/run/flows.hpp"
#include "onset/run/modal_flow.hpp"
#include "si_units.hpp"

namespace onset {
namespace annulus {
namespace {

/// Eccentric axial flow is unstable by itself, to a long wave that sways between the flanks of the
/// wide gap. Rotation damps that wave, so a threshold may have an unstable range below it.
std::string instability_at_rest(const model::DispersionRelation& relation,
                                const model::Parameters& given) {
  // It is far from growing at this Re_z even in wide gaps, which suit it best.
  constexpr double kStableReZ = 60;
  if (given[kEccentricity] == 0 || std::abs(given[kReZ]) <= kStableReZ) return {};
  model::Parameters parameters = given;
  parameters[kReOmega] = 0.01 * relation.outline(given, 0).least_control;
  // Its wavelength is about three times round the annulus.
  const double k = 0.37 / (given[kEta] / (1 - given[kEta]) + 0.5);
  try {
    const model::PencilPtr pencil = relation.pencil(
        parameters, {relation.outline(given, 3).first_grid, {}, analysis::kSurveyAccuracy},
        nullptr);
    const Complex omega = analysis::least_stable(*pencil, k, {1, -HUGE_VAL, true}).at(0).value;
    if (omega.imag() < -0.3 * pencil->scales(k).rate) return {};
    const analysis::Stationary peak =
        analysis::find_stationary(analysis::mode_near(pencil, k, omega), {}, {0.3 * k, 3 * k});
    if (!peak.found() || analysis::resolve(peak).growth() <= 0) return {};
    return fmt::format(
        "with little or no rotation the axial flow is unstable too, at k = {:.2g}: this is where "
        "rotation makes it unstable again",
        peak.k.real());
  } catch (const SolverError&) {
    return "it could not be settled whether the axial flow is stable with no rotation";
  }
}

/// In the order of annulus::Parameter.
std::vector<Key> flow_keys() {
  return {Key::real("flow.eta", "radius ratio, inner over outer")
              .required()
              .above(0)
              .below(1)
              .sweepable(),
          Key::real("flow.e", "offset of the axes over the mean gap")
              .by_default(0.0)
              .at_least(0)
              .below(1)
              .sweepable(),
          Key::real("flow.re_omega", "Reynolds number of the inner wall's speed and the mean gap")
              .required()
              .above(0)
              .at_most(1e6)
              .sweepable(),
          Key::real("flow.re_z", "Reynolds number of the mean axial velocity and the mean gap")
              .by_default(0.0)
              .at_least(-1e6)
              .at_most(1e6)
              .sweepable(),
          Key::real("flow.mu", "outer over inner rotation rate")
              .by_default(0.0)
              .at_least(-100)
              .at_most(100)
              .sweepable()};
}

std::vector<Key> grid_keys() {
  return {Key::integer("grid.radial", "fixes M + 1, the polynomials across the gap")
              .at_least(kLeastRadial)
              .at_most(256),
          Key::integer("grid.harmonics", "fixes K, the highest harmonic round the annulus")
              .at_least(0)
              .at_most(1024)};
}

Key fields_key() { return Key::boolean("task.fields", "store the fields").by_default(false); }

std::optional<int> fixed_size(const Point& point, const char* name) {
  return point.has(name) ? std::optional(point.integer(name)) : std::nullopt;
}

/// Without a fixed grid, the sizes are a fit to what thresholds need.
ModalFlow::Size size(const Point& point) {
  const double e = point.real("e");
  const double digits = -std::log10(point.real("tolerance"));
  const model::Grid grid{
      fixed_size(point, "radial").value_or(static_cast<int>(6 + 3 * digits + 10 * e * e)),
      fixed_size(point, "harmonics")
          .value_or(std::min(160, static_cast<int>(4 + 2 * digits * e / std::sqrt(1 - e))))};
  model::Parameters parameters(kParameterCount);
  parameters[kEta] = point.real("eta");
  parameters[kEccentricity] = e;
  const BandChoice band = choose_band(Annulus::geometry(parameters), grid, 1, 0);
  const int blocks = 2 * grid[1] + 1;
  const int block_size = 2 * grid[0] - 6;
  const double order = 1.0 * blocks * block_size;
  return {order,
          linalg::band_bytes(blocks, block_size, band.bandwidth, band.precision) + 2500 * order};
}

void validate(const Point& point) {
  constexpr double kMostUnknowns = 300000;
  if (point.has("radial") && point.has("harmonics") &&
      (2.0 * point.integer("radial") - 6) * (2 * point.integer("harmonics") + 1) > kMostUnknowns) {
    throw KeyError("harmonics", fmt::format("the grid has more than {} unknowns, (2 radial - 6) "
                                            "(2 harmonics + 1): choose a smaller one",
                                            kMostUnknowns));
  }
}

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

class BaseFlowTask final : public Task {
 public:
  explicit BaseFlowTask(MPI_Comm comm) : annulus_(comm) {}

  Result solve(const Point& point, Context& context) override {
    annulus_.set_poll([&context] { context.poll(); });
    model::Parameters parameters;
    for (const Key& key : flow_keys()) parameters.push_back(point.real(key.name));
    const std::array fixed{fixed_size(point, "radial"), fixed_size(point, "harmonics")};
    const auto [flow, loads, error] =
        resolved_base_flow(annulus_, parameters, point.real("tolerance"), fixed);

    Result result;
    Row& row = result.rows.emplace_back();
    row.set("torque", loads.torque).set("flux", loads.flux).set("friction_re", loads.friction_re);
    for (const auto& [suffix, force] : {std::pair{"", loads.pressure_force + loads.viscous_force},
                                        {"_pressure", loads.pressure_force},
                                        {"_viscous", loads.viscous_force}}) {
      row.set(std::string("force_x") + suffix, force.real());
      row.set(std::string("force_y") + suffix, force.imag());
    }
    row.set("radial", std::int64_t{flow->discretisation().grid[0]});
    row.set("harmonics", std::int64_t{flow->discretisation().grid[1]});
    row.set("error", error);
    if (const double limit = error_limit(point, fixed[0] || fixed[1]); !(error <= limit)) {
      row.status = Status::unresolved;
      row.message = fmt::format("the grid does not resolve the flow to {:g}", limit);
    }
    const double mean_axial = parameters[kReZ] / parameters[kReOmega];
    add_wall_arrays(loads, mean_axial, result);
    if (point.boolean("fields")) add_base_arrays(*flow, mean_axial, result);
    return result;
  }

 private:
  Annulus annulus_;
};

TaskSpec base_flow_task() {
  TaskSpec spec{"annulus",
                "base-flow",
                "the steady flow, and its loads on the inner cylinder",
                flow_keys(),
                {{"torque", Type::real, "per unit length"},
                 {"force_x", Type::real, "per unit length, towards the wide gap"},
                 {"force_y", Type::real, "per unit length, a quarter turn on"},
                 {"force_x_pressure", Type::real, "the pressure's part of force_x"},
                 {"force_x_viscous", Type::real, "the shear stress's part of force_x"},
                 {"force_y_pressure", Type::real, "the pressure's part of force_y"},
                 {"force_y_viscous", Type::real, "the shear stress's part of force_y"},
                 {"flux", Type::real, "round the annulus, per unit length"},
                 {"friction_re", Type::real, "Fanning's friction factor times re_z"}}};
  spec.keys.push_back(fields_key());
  for (const Key& key : grid_keys()) spec.keys.push_back(key);
  spec.validate = validate;
  spec.memory = [](const Point& point, int) { return size(point).bytes; };
  spec.make = [](MPI_Comm comm) { return std::make_unique<BaseFlowTask>(comm); };
  return spec;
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
  flow.caveat = annulus::instability_at_rest;
  flow.norm = {[](const analysis::Mode& mode, const std::string& folder, Result& result) {
                 annulus::add_mode_arrays(mode, 1, result, folder);
               },
               {"u_x", "u_y", "u_z"}};
  add_modal_tasks(plain, flow);
  for (const TaskSpec& spec : plain.tasks()) registry.add(annulus::with_si_form(spec));
}

}  // namespace onset
