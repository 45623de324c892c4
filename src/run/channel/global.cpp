#include "global.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "onset/run/modal_flow.hpp"

namespace onset::channel {
namespace {

constexpr std::int32_t kStateVersion = 1;
constexpr int kMostGlobalNormal = 200;

class GlobalTask final : public Task {
 public:
  explicit GlobalTask(Result (*solve)(const Point&, Context&)) : solve_(solve) {}
  Result solve(const Point& point, Context& context) override { return solve_(point, context); }

 private:
  Result (*solve_)(const Point&, Context&);
};

/// The root-mean-square wavenumber of the wall's shape.
double wall_wavenumber(const PanelSystem& system, linalg::ConstView state) {
  const std::vector<double> x = system.points_along();
  const linalg::Vector eta = system.fields(state, x, {}).displacement;
  double slopes = 0;
  double values = 0;
  for (std::size_t i = 1; i < x.size(); ++i) {
    slopes += std::norm(eta[i] - eta[i - 1]) / (x[i] - x[i - 1]);
    values += std::norm(0.5 * (eta[i] + eta[i - 1])) * (x[i] - x[i - 1]);
  }
  return std::sqrt(slopes / values);
}

}  // namespace

std::vector<Key> panel_keys() {
  const auto length = [](const char* path, const char* help) {
    return Key::real(path, help).at_least(0.01).at_most(1e4).sweepable();
  };
  return {length("flow.length", "of a finite channel, in half-widths"),
          length("flow.panel_length", "of its compliant panel"),
          Key::real("flow.panel_start", "where the panel begins; left out, it is in the middle")
              .at_least(0)
              .sweepable(),
          Key::text("flow.ends", "of a finite channel").one_of({"periodic", "open"}),
          Key::text("flow.edges", "of the panel; left out, hinged").one_of({"hinged", "clamped"}),
          Key::integer("grid.panel_elements", "fixes the elements along the panel")
              .at_least(3)
              .at_most(2000),
          Key::integer("grid.rigid_elements", "fixes the elements along the rest")
              .at_least(2)
              .at_most(20000)};
}

Panel panel_of(const Point& point) {
  Panel panel{point.real("re"), given_wall(point), point.real("length")};
  if (viscous_units(point)) panel.wall = panel.wall.at_reynolds(panel.re);
  panel.panel_length = compliant_walls(point) > 0 ? point.real("panel_length") : 0;
  panel.panel_start = point.has("panel_start") ? point.real("panel_start")
                                               : 0.5 * (panel.length - panel.panel_length);
  panel.open = point.text("ends") == "open";
  panel.clamped = point.has("edges") && point.text("edges") == "clamped";
  return panel;
}

void validate_panel(const Point& point) {
  const auto require = [](bool holds, const char* key, const std::string& complaint) {
    if (!holds) throw KeyError(key, complaint);
  };
  require(point.has("length"), "length", "a finite channel needs its length, in half-widths");
  require(point.has("ends"), "ends", R"(a finite channel needs ends = "periodic" or "open")");
  validate_flow(point);
  require(!point.has("normal") || point.integer("normal") <= kMostGlobalNormal, "normal",
          fmt::format("a finite channel takes at most {}", kMostGlobalNormal));
  const bool open = point.text("ends") == "open";
  const Profile& profile = profile_of(point);
  require(!open || profile.slowest() >= -1e-6 * profile.fastest(), "profile",
          "with open ends the flow must enter at x = 0 only, so U must not be negative");
  if (compliant_walls(point) == 0) return;
  require(point.has("panel_length"), "panel_length",
          "a finite channel's compliant wall needs its length");
  require(compliant_walls(point) == 1, "compliant_walls",
          "a finite channel has one panel, in its lower wall; leave this key out");
  require(given_wall(point).rigidity > 0, "rigidity",
          "a finite panel needs a rigidity above 0, or its edges cannot hold it");
  const Panel panel = panel_of(point);
  const double least = 0.999e-2;
  const double after = panel.length - panel.panel_start - panel.panel_length;
  require(panel.length - panel.panel_length >= 2 * least, "panel_length",
          fmt::format("the panel must be shorter than the channel's length, {:g}, by at least 0.02",
                      panel.length));
  for (const double rigid : {panel.panel_start, after}) {
    require(rigid >= least || (!open && std::abs(rigid) < 1e-12), "panel_start",
            fmt::format("the panel runs from {:g} to {:g}, and must stay at least 0.01 inside the "
                        "channel, 0 to {:g}{}",
                        panel.panel_start, panel.length - after, panel.length,
                        open ? "" : ", or reach its end exactly"));
  }
}

PanelGrids grids_of(const Point& point) {
  const auto size = [&](const char* name) { return point.has(name) ? point.integer(name) : 0; };
  return {point.real("tolerance"),
          {size("normal"), size("panel_elements"), size("rigid_elements")}};
}

TaskSpec global_task(const std::string& kind, const std::string& help, const std::vector<Key>& keys,
                     Result (*solve)(const Point&, Context&)) {
  TaskSpec spec{"channel", kind, help, flow_keys(), {}};
  for (const auto& more : {keys, {fields_key(), normal_key()}, panel_keys()}) {
    spec.keys.insert(spec.keys.end(), more.begin(), more.end());
  }
  spec.validate = validate_panel;
  spec.memory = [](const Point& point, int ranks) {
    const int modes = point.has("count") ? point.integer("count") : 1;
    const PanelGrids grids = grids_of(point);
    const PanelGrid grid = grids.first(profile_of(point), panel_of(point), modes);
    return 1.5 *
           search_bytes(PanelGrids::finer(grids.next(grid, 1, 2).value_or(grid)), modes, ranks);
  };
  spec.make = [solve](MPI_Comm) { return std::make_unique<GlobalTask>(solve); };
  return spec;
}

std::unique_ptr<PanelSystem> make_system(const Point& point, const PanelGrid& grid,
                                         Context& context) {
  auto system =
      std::make_unique<PanelSystem>(context.comm(), profile_of(point), panel_of(point), grid);
  // The solvers ask at every step, which takes a millisecond or so.
  system->poll = [&context, calls = 0U]() mutable {
    if (++calls % 16 == 0) context.poll();
  };
  return system;
}

Row& add_row(const Point& point, const PanelGrid& grid, double error, Result& result) {
  Row& row = result.rows.emplace_back();
  row.set("normal", std::int64_t{grid.normal})
      .set("panel_elements", std::int64_t{grid.panel_elements});
  row.set("rigid_elements", std::int64_t{grid.rigid_elements}).set("error", error);
  const bool fixed = grids_of(point).fixes_any();
  if (const double limit = error_limit(point, fixed); !(error <= limit)) {
    row.status = Status::unresolved;
    row.message = fmt::format(
        "{} {:g}", fixed ? "the grid does not reach" : "refinement stopped short of", limit);
  }
  note_roughness(profile_of(point), row);
  return row;
}

std::vector<Column> budget_columns() {
  return {{"production", Type::real, "by the Reynolds stress, over twice the energy"},
          {"wall_work", Type::real, "by the viscous stress on the moving wall, likewise"},
          {"dissipation", Type::real, "in the fluid, likewise; negative"},
          {"wall_damping", Type::real, "in the wall, likewise; negative"},
          {"outflow", Type::real, "through the outlet, likewise; negative"},
          {"imbalance", Type::real, "the growth rate less these five, over the dissipation"}};
}

void set_budget(const Budget& budget, double growth_rate, Row& row) {
  const double twice = 2 * budget.energy();
  row.set("production", budget.production / twice).set("wall_work", budget.wall_work / twice);
  row.set("dissipation", budget.dissipation / twice).set("outflow", budget.outflow / twice);
  row.set("wall_damping", budget.wall_damping / twice);
  row.set("imbalance", (budget.gain() - growth_rate * twice) / budget.dissipation);
}

void add_fields(const PanelSystem& system, linalg::ConstView state, bool real,
                const std::string& folder, const Values& attributes, Result& result) {
  const std::vector<double> x = system.points_along();
  const std::vector<double> y = points_across(2 * system.grid().normal + 1);
  if (find_array(result, "x") == nullptr) {
    result.arrays.push_back(line("x", x, "x"));
    result.arrays.back().attributes = {{"panel_start", system.panel().panel_start},
                                       {"panel_length", system.panel().panel_length}};
    result.arrays.push_back(line("y", y, "y"));
  }
  const auto add = [&](const char* name, const linalg::Vector& values) {
    Array array = line(folder + '/' + name, values, "x");
    if (values.size() > x.size()) {
      array.shape = {x.size(), y.size()};
      array.dimensions = {"x", "y"};
    }
    if (real) {
      std::vector<double> parts;
      parts.reserve(values.size());
      for (const Complex value : values) parts.push_back(value.real());
      array.data = std::move(parts);
    }
    array.attributes = attributes;
    result.arrays.push_back(std::move(array));
  };
  const PanelFields fields = system.fields(state, x, y);
  add("u", fields.u);
  add("v", fields.v);
  add("vorticity", fields.vorticity);
  add("displacement", fields.displacement);
}

void describe_mode(const PanelSystem& system, analysis::GlobalMode mode, const Point& point,
                   Result& result) {
  const Budget budget = system.budget(mode.vector);
  const double share = budget.wall / budget.energy();
  const bool steady = mode.s.imag() == 0;
  const char* family = "fluid";
  if (share > 0.1) {
    const double k = wall_wavenumber(system, mode.vector);
    family = system.panel().wall.diverges(k, mode.s.imag(), profile_of(point)) ? "divergence"
                                                                               : "flutter";
  }
  if (steady && !system.panel().open && std::abs(budget.production) < -1e-9 * budget.dissipation &&
      share < 1e-9) {
    family = "uniform";
  }
  Row& row = result.rows.back();
  row.set("omega_r", mode.s.imag()).set("omega_i", mode.s.real());
  row.set("family", std::string(family)).set("wall_share", share);
  set_budget(budget, mode.s.real(), row);
  if (!point.boolean("fields")) return;
  // exp(-i omega t) with omega_r >= 0 is the conjugate of exp(s t). The energy is made 1, and the
  // largest displacement real, or else the largest u.
  const PanelFields rough = system.fields(mode.vector, system.points_along(), points_across(9));
  const Complex peak = std::ranges::max(share > 1e-9 ? rough.displacement : rough.u, {},
                                        [](Complex value) { return std::abs(value); });
  const Complex factor = std::polar(1 / std::sqrt(budget.energy()), -std::arg(peak));
  for (Complex& value : mode.vector) value = std::conj(factor * value);
  add_fields(system, mode.vector, false, fmt::format("mode{}", result.rows.size() - 1),
             {{"omega_r", mode.s.imag()}, {"omega_i", mode.s.real()}}, result);
}

void Stage::save(Context& context) const {
  context.save(Packer().put(kStateVersion).put(grid).put(previous_error).put(numbers).bytes());
}

std::optional<Stage> Stage::restore(Context& context) {
  const std::optional<Bytes> state = context.restore();
  if (!state) return std::nullopt;
  Unpacker unpacker(*state);
  if (unpacker.get<std::int32_t>() != kStateVersion) return std::nullopt;
  return Stage{unpacker.get<PanelGrid>(), unpacker.get<double>(),
               unpacker.get<std::vector<double>>()};
}

}  // namespace onset::channel
