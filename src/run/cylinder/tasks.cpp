// The cylinder's steady flow, spectrum and threshold.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "common.hpp"
#include "onset/analysis/enclosed_threshold.hpp"
#include "onset/analysis/grid_ladder.hpp"
#include "onset/analysis/spectrum.hpp"
#include "onset/parallel/agreement.hpp"
#include "onset/run/flows.hpp"
#include "onset/run/modal_flow.hpp"

namespace onset {
namespace cylinder {
namespace {

analysis::GridRequest grid_request(const Point& point) {
  analysis::GridRequest request{point.real("tolerance"), {}};
  if (point.has("radial")) request.fixed[0] = point.integer("radial");
  if (point.has("axial")) request.fixed[1] = point.integer("axial");
  return request;
}

Row& add_row(Result& result, const Point& point, model::Grid grid, double error,
             const std::string& trouble = {}) {
  Row& row = result.rows.emplace_back();
  row.set("radial", std::int64_t{grid[0]}).set("axial", std::int64_t{grid[1]}).set("error", error);
  if (const double limit = error_limit(point, grid_request(point).fixes_any()); !(error <= limit)) {
    row.status = Status::unresolved;
    row.message = trouble.empty()
                      ? fmt::format("the grid does not resolve the result to {:g}", limit)
                      : trouble;
  }
  return row;
}

const CylinderPencil& own(const model::PencilPtr& pencil) {
  return dynamic_cast<const CylinderPencil&>(*pencil);
}

Result solve_base_flow(const Point& point, Context& context) {
  const Physics physics = physics_of(point);
  const auto solve = [&](const SteadyFlow* near, model::Grid grid) {
    context.report(fmt::format("the steady flow on {} by {} cells", grid[0], grid[1]));
    if (near != nullptr) {
      const model::Grid last = near->space->mesh().grid();
      context.best_so_far(fmt::format("the energy is {:.7g} on {} by {} cells",
                                      summarise(*near).energy, last[0], last[1]));
    }
    return solve_steady(context.comm(), physics, grid, near, [&] { context.poll(); });
  };
  const model::Grid first = survey_grid(physics);
  const auto [flow, error] = analysis::climb_grids(
      solve(nullptr, first), first, largest_grid(physics), grid_request(point),
      [&](const SteadyFlow& last, model::Grid grid) { return solve(&last, grid); },
      [&](const SteadyFlow& a, const SteadyFlow& b) {
        return as_on_first(context.comm(), distance(summarise(a), summarise(b)));
      });
  const SteadySummary summary = summarise(flow);
  Result result;
  Row& row = add_row(result, point, flow.space->mesh().grid(), std::max(error, 1e-11));
  row.set("c_axis", summary.c_axis).set("c_rim", summary.c_rim).set("energy", summary.energy);
  row.set("u_surface_min", summary.u_surface_min);
  if (physics.top != Top::lid) row.set("r_surface_min", summary.r_surface_min);
  add_steady_arrays(flow, point.boolean("fields"), result);
  return result;
}

Result solve_spectrum(const Point& point, Context& context) {
  Cylinder cylinder(context.comm(), physics_of(point));
  cylinder.set_poll([&] { context.poll(); });
  const analysis::Spectrum spectrum =
      resolved_spectrum(cylinder, {point.real("re"), point.real("m")},
                        {0.0, point.integer("count"), {}, false}, grid_request(point));
  if (spectrum.entries.empty()) throw SolverError("the eigen-solver found no eigenvalue");
  Result result;
  for (const analysis::SpectrumEntry& entry : spectrum.entries) {
    Row& row = add_row(result, point, spectrum.pencil->resolution().grid, entry.error);
    const bool steady = point.integer("m") == 0 && std::abs(entry.omega.real()) < 1e-9;
    row.set("omega_r", steady ? 0.0 : entry.omega.real()).set("omega_i", entry.omega.imag());
    row.set("residual", entry.residual);
    if (!(entry.residual < 1e-7)) {
      row.status = Status::failed;
      row.message = "the pair does not satisfy the pencil: see its residual";
    }
    if (point.boolean("fields")) add_mode_arrays(own(spectrum.pencil), entry.right, result);
  }
  if (point.boolean("fields")) add_steady_arrays(*own(spectrum.pencil).flow(), true, result);
  return result;
}

analysis::ScanLog resumed_log(Context& context) {
  constexpr std::int32_t kStateVersion = 1;
  analysis::ScanLog log;
  if (const auto state = context.restore()) {
    Unpacker unpacker(*state);
    if (unpacker.get<std::int32_t>() == kStateVersion) {
      log.entries = unpacker.get<decltype(log.entries)>();
    }
  }
  log.on_change = [&context](const analysis::ScanLog& now) {
    context.save(Packer().put(std::int32_t{kStateVersion}).put(now.entries).bytes());
  };
  return log;
}

Result solve_threshold(const Point& point, Context& context) {
  const Physics physics = physics_of(point);
  Cylinder cylinder(context.comm(), physics);
  cylinder.set_poll([&] { context.poll(); });
  analysis::EnclosedSearch search{{point.real("re_max"), 0}, kWavenumber};
  search.most_control = point.real("re_max");
  if (point.has("m")) {
    search.least_m = search.most_m = point.integer("m");
  } else {
    // A shallow layer's waves are a few depths long.
    search.most_m = std::clamp(static_cast<int>(1.5 / physics.aspect), 6, 30);
    search.open_ended = true;
  }
  analysis::ScanLog log = resumed_log(context);
  const auto [refined, most_m] = enclosed_threshold(cylinder, search, grid_request(point), log);

  Result result;
  if (!refined) {
    Row& row = result.rows.emplace_back();
    row.status = Status::no_threshold;
    row.message = fmt::format("no mode of m = {}{} grows up to re_max = {:g}",
                              point.has("m") ? "" : "0 to ", most_m, search.most_control);
    return result;
  }
  const analysis::Stationary& found = refined->point;
  const std::int64_t m = std::lround(found.parameters[kWavenumber]);
  // Axisymmetric modes come in mirror pairs.
  const double frequency = m == 0 ? std::abs(found.omega.real()) : found.omega.real();
  Row& row = add_row(result, point, found.mode.resolution().grid, refined->error, refined->trouble);
  row.set("m", m).set("re", found.control()).set("k_r", 0.0).set("omega_r", frequency);
  if (point.boolean("fields")) {
    const analysis::Mode mode = mode_at(found);
    add_mode_arrays(own(mode.pencil), mode.right, result);
    add_steady_arrays(*own(mode.pencil).flow(), true, result);
  }
  return result;
}

/// The bytes of one matrix, on the fixed grid's finer companion or a grid that is likely.
double matrix_bytes(const Point& point) {
  const analysis::GridRequest request = grid_request(point);
  model::Grid grid = analysis::next_rung(survey_grid(physics_of(point)));
  if (request.tolerance < 1e-6) grid = analysis::next_rung(grid);
  grid = analysis::next_rung(request.constrain(grid));
  return linalg::band_bytes(grid[0] + SplineSpace::kDegree, 2 * grid[1] + 8, SplineSpace::kDegree,
                            linalg::Precision::full);
}

/// A task on spline meshes that holds about so many matrices at once.
TaskSpec on_splines(TaskSpec spec, Result (*solve)(const Point&, Context&), int matrices) {
  struct Solver final : Task {
    explicit Solver(Result (*given)(const Point&, Context&)) : function(given) {}
    Result solve(const Point& point, Context& context) override { return function(point, context); }
    Result (*function)(const Point&, Context&);
  };
  spec.keys.insert(
      spec.keys.end(),
      {Key::boolean("task.fields", "store the fields").by_default(false),
       Key::integer("grid.radial", "fixes the cells along the radius").at_least(4).at_most(400),
       Key::integer("grid.axial", "fixes the cells along the axis").at_least(2).at_most(120),
       Key::real("grid.tolerance", "the relative error that the grid is chosen for")
           .by_default(1e-5)
           .at_least(1e-10)
           .at_most(0.1)});
  spec.memory = [matrices](const Point& point, int) { return matrices * matrix_bytes(point); };
  spec.make = [solve](MPI_Comm) { return std::make_unique<Solver>(solve); };
  return spec;
}

TaskSpec base_flow_task() {
  return on_splines(task_spec("base-flow", "the steady axisymmetric flow", {},
                              {{"c_axis", Type::real, "the concentration on the axis"},
                               {"c_rim", Type::real, "the concentration at the wall"},
                               {"u_surface_min", Type::real, "the least u_r on the top"},
                               {"r_surface_min", Type::real, "its radius"},
                               {"energy", Type::real, "half the integral of |u|^2"}}),
                    solve_base_flow, 3);
}

Key wavenumber_key(std::string help) {
  return Key::integer("task.m", std::move(help)).at_least(0).at_most(100).sweepable();
}

TaskSpec spectrum_task() {
  return on_splines(
      task_spec("spectrum", "the least stable eigenvalues of one wavenumber m",
                {wavenumber_key("azimuthal wavenumber").required(),
                 Key::integer("task.count", "how many modes")
                     .by_default(std::int64_t{5})
                     .at_least(1)
                     .at_most(200)},
                {{"omega_r", Type::real, "frequency; positive travels with the bottom"},
                 {"omega_i", Type::real, "growth rate"},
                 {"residual", Type::real, "|A q - omega B q| / |omega B q|"}}),
      solve_spectrum, 7);
}

TaskSpec threshold_task() {
  TaskSpec spec =
      task_spec("convective-threshold", "the lowest re at which a mode grows",
                {wavenumber_key("azimuthal wavenumber; left out, the lowest of all"),
                 Key::real("task.re_max", "where the search gives up")
                     .by_default(6000.0)
                     .at_least(1)
                     .at_most(1e5)},
                {{"m", Type::integer, "azimuthal wavenumber"},
                 {"re", Type::real, "its critical value"},
                 {"k_r", Type::real, "0: a closed container has no axial wavenumber"},
                 {"omega_r", Type::real, "frequency; positive travels with the bottom"}});
  Key& re = *std::ranges::find(spec.keys, "re", &Key::name);
  re.help = "found by the task; a value given here has no effect";
  re.is_required = re.is_sweepable = false;
  re.is_guess = true;
  return on_splines(std::move(spec), solve_threshold, 12);
}

}  // namespace
}  // namespace cylinder

void add_cylinder_tasks(Registry& registry) {
  registry.add(cylinder::base_flow_task());
  registry.add(cylinder::spectrum_task());
  registry.add(cylinder::threshold_task());
  registry.add(cylinder::simulation_task());
}

}  // namespace onset
