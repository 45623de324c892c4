#include "base_flow_task.hpp"

#include <fmt/format.h>

#include "arrays.hpp"
#include "keys.hpp"
#include "onset/flows/annulus/laminar.hpp"

namespace onset::annulus {
namespace {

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
    row.set("pressure_min", loads.pressure_min);
    add_note(row, laminar_note(parameters));
    const double mean_axial = parameters[kReZ] / parameters[kReOmega];
    add_wall_arrays(loads, mean_axial, result);
    if (point.boolean("fields")) add_base_arrays(*flow, mean_axial, result);
    return result;
  }

 private:
  Annulus annulus_;
};

}  // namespace

void add_note(Row& row, const std::string& note) {
  row.message += (row.message.empty() || note.empty() ? "" : "; ") + note;
}

TaskSpec base_flow_task() {
  TaskSpec spec{
      "annulus",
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
       {"friction_re", Type::real, "Fanning's friction factor times re_z"},
       {"pressure_min", Type::real, "the lowest on either wall, less the mean over that wall"}}};
  spec.keys.push_back(fields_key());
  for (const Key& key : grid_keys()) spec.keys.push_back(key);
  spec.validate = validate;
  spec.memory = [](const Point& point, int) { return size(point).bytes; };
  spec.make = [](MPI_Comm comm) { return std::make_unique<BaseFlowTask>(comm); };
  return spec;
}

}  // namespace onset::annulus
