// The linear response of a finite channel to a vortex or to a bent wall.

#include <fmt/format.h>

#include <algorithm>
#include <numbers>

#include "global.hpp"
#include "onset/parallel/error.hpp"

namespace onset::channel {
namespace {

bool from_vortex(const Point& point) { return point.text("initial") == "vorticity"; }

double spot_x(const Point& point) {
  const Panel panel = panel_of(point);
  return point.has("spot_x") ? point.real("spot_x") : 0.25 * panel.length;
}

/// The rows and fields on one grid, with no errors yet.
Result march(const Point& point, const PanelGrid& grid, int steps_per_sample, Context& context) {
  const auto system = make_system(point, grid, context);
  const linalg::VectorSpace& space = system->space();
  const int samples = point.integer("samples");
  const int snapshots =
      point.boolean("fields") ? std::min(point.integer("snapshots"), samples + 1) : 0;
  const double interval = point.real("duration") / samples;
  linalg::Vector state = from_vortex(point) ? system->vortex(spot_x(point), point.real("spot_y"),
                                                             point.real("spot_radius"))
                                            : system->deflection(point.integer("half_waves"));
  linalg::scale(state, 1 / std::sqrt(system->budget(state).energy()));
  const analysis::TimeStepper stepper(*system, interval / steps_per_sample);
  const double probe = system->panel().panel_start + 0.3 * system->panel().panel_length;
  Result result;
  for (int sample = 0, stored = 0; sample <= samples; ++sample) {
    context.report(fmt::format("t = {:g} of {:g}, in steps of {:.2g}",
                               std::max(sample - 1, 0) * interval, samples * interval,
                               interval / steps_per_sample));
    for (int step = 0; sample > 0 && step < steps_per_sample; ++step) stepper.advance(state);
    const Budget budget = system->budget(state);
    if (!std::isnormal(budget.energy())) {
      throw SolverError(
          fmt::format("the energy leaves the range of numbers at t = {:g}: shorten the duration",
                      sample * interval));
    }
    linalg::Vector change = space.zero();
    system->apply_a(state, change);
    const double growth_rate = space.inner(state, change).real() / (2 * budget.energy());
    Row& row = result.rows.emplace_back();
    row.set("time", sample * interval)
        .set("energy", budget.energy())
        .set("growth_rate", growth_rate);
    row.set("energy_fluid", budget.fluid).set("energy_wall", budget.wall);
    row.set("displacement", system->fields(state, {&probe, 1}, {}).displacement[0].real());
    set_budget(budget, growth_rate, row);
    if (stored < snapshots && sample * (snapshots - 1) >= stored * samples) {
      add_fields(*system, state, true, fmt::format("snapshot{}", stored++),
                 {{"time", sample * interval}}, result);
    }
  }
  return result;
}

std::vector<double> energies(const Result& result) {
  std::vector<double> values;
  for (const Row& row : result.rows) {
    values.insert(values.end(), {row.real("energy_fluid"), row.real("energy_wall")});
  }
  return values;
}

/// For each row, the change of the two energies over their sum, or over 1e-6 of the largest so far.
std::vector<double> changes(const std::vector<double>& a, const std::vector<double>& b) {
  std::vector<double> result;
  double largest = 0;
  for (std::size_t i = 0; i < a.size(); i += 2) {
    largest = std::max(largest, a[i] + a[i + 1]);
    const double change = std::abs(a[i] - b[i]) + std::abs(a[i + 1] - b[i + 1]);
    result.push_back(std::max(change / std::max(a[i] + a[i + 1], 1e-6 * largest), 1e-12));
  }
  return result;
}

Result solve(const Point& point, Context& context) {
  const Panel panel = panel_of(point);
  const Profile& profile = profile_of(point);
  const PanelGrids grids = grids_of(point);
  const bool vortex = from_vortex(point);
  const double radius = vortex ? point.real("spot_radius") : 1;
  const int waves = vortex ? 2 : point.integer("half_waves");
  // The first step follows the vortex as it is carried along, or the bent wall as it swings.
  double frequency = 1.5 * std::max({profile.fastest(), -profile.slowest(), 0.1}) / radius;
  if (!vortex)
    frequency =
        std::max(frequency, panel.frequency((waves + 2) * std::numbers::pi / panel.panel_length));
  const double interval = point.real("duration") / point.integer("samples");
  const auto more_steps = [](double steps) { return std::ceil(1.4 * steps); };
  // The state is the steps between samples, and the energies on its grid once they are known.
  Stage stage =
      Stage::restore(context).value_or(Stage{grids.first(profile, panel, 2 * waves, radius),
                                             HUGE_VAL,
                                             {std::ceil(interval * frequency / 1.5)}});
  if (stage.numbers[0] * point.integer("samples") > 1e8) {
    throw SolverError("the response would take more than 1e8 steps: shorten the duration");
  }
  Result result;
  PanelGrid reported;
  std::vector<double> errors;
  while (true) {
    const double steps = stage.numbers[0];
    std::vector<double> coarse(stage.numbers.begin() + 1, stage.numbers.end());
    if (coarse.empty()) {
      result = march(point, reported = stage.grid, static_cast<int>(steps), context);
      coarse = energies(result);
    }
    const PanelGrid finer = PanelGrids::finer(stage.grid);
    Result fine = march(point, finer, static_cast<int>(more_steps(steps)), context);
    errors = changes(energies(fine), coarse);
    for (double& error : errors) error = grids.error(error);
    const double error = std::ranges::max(errors);
    std::optional<PanelGrid> next =
        grids.next(stage.grid, error, error > 0.1 ? HUGE_VAL : stage.previous_error);
    // On a fixed grid, shorter steps may still help.
    if (!next && grids.fixes_any() && error > grids.tolerance && error < 0.7 * stage.previous_error)
      next = stage.grid;
    stage = {next.value_or(finer), error, {more_steps(steps)}};
    if (!grids.fixes_any()) {
      reported = finer;
      result = std::move(fine);
      for (const double energy : energies(result)) stage.numbers.push_back(energy);
    }
    if (!next) break;
    context.best_so_far(fmt::format("the last energy is {:.4g}, and the error {:.1g}",
                                    result.rows.back().real("energy"), error));
    stage.save(context);
  }
  for (std::size_t i = 0; i < errors.size(); ++i) {
    Result one;
    Row& row = add_row(point, reported, errors[i], one);
    for (const auto& [name, value] : result.rows[i]) row.set(name, value);
    result.rows[i] = std::move(row);
  }
  return result;
}

void validate(const Point& point) {
  validate_panel(point);
  const Panel panel = panel_of(point);
  if (from_vortex(point)) {
    const double margin = panel.open ? 3 * point.real("spot_radius") : 0;
    if (spot_x(point) >= margin && spot_x(point) <= panel.length - margin) return;
    throw KeyError("spot_x",
                   fmt::format("the vortex is at x = {:g}, and must be between {:g} and {:g}{}",
                               spot_x(point), margin, panel.length - margin,
                               panel.open ? ", three radii from the open ends" : ""));
  }
  if (panel.panel_length == 0) {
    throw KeyError("initial",
                   "a rigid wall cannot be deflected: give its rigidity and panel_length");
  }
  const int waves = point.integer("half_waves");
  if (!panel.open && (panel.clamped ? waves == 1 : waves % 2 == 1)) {
    throw KeyError(
        "half_waves",
        "this deflection would change the volume of a periodic channel; give an even number");
  }
}

}  // namespace

TaskSpec response_task() {
  TaskSpec spec = global_task(
      "response", "the energy in time, in a finite channel, after a vortex or a bent wall",
      {Key::real("task.duration", "the time at which it ends").required().above(0).at_most(1e6),
       Key::integer("task.samples", "the rows after the first, at even times")
           .by_default(std::int64_t{100})
           .at_least(1)
           .at_most(100000),
       Key::integer("task.snapshots", "how many times the fields are stored at")
           .by_default(std::int64_t{3})
           .at_least(2)
           .at_most(1000),
       Key::text("task.initial", "what is disturbed")
           .by_default(std::string("vorticity"))
           .one_of({"vorticity", "deflection"}),
       Key::real("task.spot_x", "the vortex's centre; left out, a quarter of the length")
           .sweepable(),
       Key::real("task.spot_y", "its height").by_default(-0.5).above(-1).below(1).sweepable(),
       Key::real("task.spot_radius", "its radius")
           .by_default(0.3)
           .at_least(0.05)
           .at_most(10)
           .sweepable(),
       Key::integer("task.half_waves", "of the deflection")
           .by_default(std::int64_t{2})
           .at_least(1)
           .at_most(100)
           .sweepable(),
       Key::real("grid.tolerance", "the relative error of the energies that the grid is chosen for")
           .by_default(1e-3)
           .at_least(1e-10)
           .at_most(0.1)},
      solve);
  spec.columns = {{"time", Type::real, "in half-widths over the centreline speed"},
                  {"energy", Type::real, "of fluid and wall, over that at the start"},
                  {"energy_fluid", Type::real, "the fluid's part of it"},
                  {"energy_wall", Type::real, "the wall's part, kinetic and elastic"},
                  {"growth_rate", Type::real, "the energy's rate of change over twice the energy"},
                  {"displacement", Type::real, "of the panel, at 0.3 of its length"}};
  for (const Column& column : budget_columns()) spec.columns.push_back(column);
  spec.validate = validate;
  return spec;
}

}  // namespace onset::channel
