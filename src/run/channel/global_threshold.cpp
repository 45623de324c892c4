// Where a finite channel loses stability, in any one of its parameters.

#include <fmt/format.h>

#include <algorithm>

#include "global.hpp"
#include "onset/analysis/global_onset.hpp"
#include "onset/parallel/error.hpp"

namespace onset::channel {
namespace {

using analysis::Crossing;

/// Between the values at which the whole spectrum is searched.
constexpr double kRatio = 1.4;

Point with_parameter(Point point, double value) {
  const std::string name = point.text("parameter");
  point.set(name, value);
  return point;
}

/// Where the search ends: `to`, or far in the direction that usually changes the stability.
double far_end(const Point& point, bool starts_unstable) {
  if (point.has("to")) return point.real("to");
  const std::string& name = point.text("parameter");
  const bool stiffens = name == "damping" || name == "rigidity" || name == "spring";
  const double factor = name == "re" ? 30 : 1000;
  return point.real(name) * (stiffens == starts_unstable ? factor : 1 / factor);
}

/// The values of the search, after the first. Towards 0 they shrink a thousandfold before they
/// reach it.
std::vector<double> march(double from, double to) {
  const double high = std::max(from, to);
  const double low = std::min(from, to) > 0 ? std::min(from, to) : 1e-3 * high;
  const int steps =
      std::max(3, static_cast<int>(std::ceil(std::log(high / low) / std::log(kRatio))));
  std::vector<double> values;
  if (std::min(from, to) == 0) values.push_back(0);
  for (int i = 0; i <= steps; ++i)
    values.push_back(i < steps ? low * std::pow(high / low, 1.0 * i / steps) : high);
  if (from > to) std::ranges::reverse(values);
  return values;
}

class Threshold {
 public:
  Threshold(const Point& point, Context& context)
      : point_(point), context_(context), grids_(grids_of(point)), name_(point.text("parameter")) {}

  Result solve() {
    const double from = point_.real(name_);
    // The state is whether the start is unstable, and the last value that was like it.
    const std::optional<Stage> resumed = Stage::restore(context_);
    const bool starts_unstable =
        resumed ? resumed->numbers.at(0) != 0 : growing_at(from).has_value();
    const std::vector<double> values = march(from, far_end(point_, starts_unstable));
    for (auto i = resumed ? static_cast<std::size_t>(resumed->numbers.at(1)) : 0;
         i + 1 < values.size(); ++i) {
      Stage{{}, 0, {starts_unstable ? 1.0 : 0.0, static_cast<double>(i)}}.save(context_);
      const std::optional<Complex> growing = growing_at(values[i + 1]);
      if (growing.has_value() == starts_unstable) continue;
      return starts_unstable ? locate(values[i + 1], {values[i], growing_at(values[i]).value()})
                             : locate(values[i], {values[i + 1], *growing});
    }
    Result result;
    Row& row = result.rows.emplace_back();
    row.status = Status::no_threshold;
    row.message = fmt::format("{} at every {} tried, from {:g} to {:g}",
                              starts_unstable ? "unstable" : "stable", name_, from, values.back());
    return result;
  }

 private:
  [[nodiscard]] PanelGrid first_grid(double value) const {
    return grids_.first(profile_of(point_), panel_of(with_parameter(point_, value)), 1);
  }
  [[nodiscard]] analysis::SystemFamily on(const PanelGrid& grid) const {
    return [this, grid](double value) {
      return make_system(with_parameter(point_, value), grid, context_);
    };
  }
  [[nodiscard]] std::optional<Complex> growing_at(double value) const {
    return analysis::fastest_growing(*on(first_grid(value))(value));
  }

  [[nodiscard]] Result locate(double stable, const Crossing& unstable) const {
    const double accuracy = std::clamp(0.01 * grids_.tolerance, 1e-11, 1e-7);
    // A finer grid may move the point out of the bracket, but not out of the parameter's range.
    const auto widened = [&](double end, double other) {
      for (int halvings = 1; halvings < 10; ++halvings) {
        const double value = end + std::ldexp(end - other, -halvings);
        if (value > 0 && is_valid(value)) return value;
      }
      return end;
    };
    const double a = widened(stable, unstable.parameter);
    const double b = widened(unstable.parameter, stable);
    PanelGrid grid = first_grid(unstable.parameter);
    Crossing found = analysis::stability_boundary(on(grid), a, unstable, accuracy);
    double error = HUGE_VAL;
    double previous = HUGE_VAL;
    for (bool more = true; more;) {
      const PanelGrid finer = PanelGrids::finer(grid);
      const auto neutral_on = [&](const PanelGrid& other) {
        const auto point = analysis::neutral_point(on(other), found, a, b, accuracy);
        if (!point) throw SolverError("the neutral mode was lost on a finer grid: fix a finer one");
        return *point;
      };
      const Crossing moved = neutral_on(finer);
      error = std::max(
          {grids_.error(std::abs(moved.parameter / found.parameter - 1)),
           grids_.error(std::abs(moved.s - found.s)) / std::max(std::abs(found.s), 0.1), accuracy});
      const std::optional<PanelGrid> next = grids_.next(grid, error, previous);
      more = next.has_value();
      previous = error;
      if (!grids_.fixes_any()) {
        grid = finer;
        found = moved;
      } else if (more) {
        grid = *next;
        found = neutral_on(grid);
      }
    }
    const auto system = make_system(with_parameter(point_, found.parameter), grid, context_);
    Result result;
    Row& row = add_row(point_, grid, error, result);
    row.set("critical", found.parameter).set(name_, found.parameter);
    row.set("unstable_side", std::string(unstable.parameter > stable ? "above" : "below"));
    const std::optional<Complex> rival = analysis::fastest_growing(*system);
    if (rival && std::abs(*rival - found.s) > 1e-4 * system->rate()) {
      row.status = Status::unresolved;
      row.message =
          fmt::format("on the last grid a mode of frequency {:.4g} already grows: fix a finer grid",
                      rival->imag());
    }
    describe_mode(*system, analysis::nearest(*system, found.s), point_, result);
    return result;
  }

  [[nodiscard]] bool is_valid(double value) const {
    try {
      validate_panel(with_parameter(point_, value));
      return true;
    } catch (const KeyError&) {
      return false;
    }
  }

  const Point& point_;
  Context& context_;
  PanelGrids grids_;
  std::string name_;
};

void validate(const Point& point) {
  validate_panel(point);
  const std::string& name = point.text("parameter");
  if (!point.has(name)) {
    throw KeyError("parameter",
                   fmt::format("the search starts from flow.{}: give it a value", name));
  }
  const bool geometric = name == "length" || name.starts_with("panel");
  if (name.starts_with("panel") && compliant_walls(point) == 0) {
    throw KeyError("parameter", "the wall is rigid, so there is no panel: give its rigidity");
  }
  if (!point.has("to")) {
    if (!geometric && point.real(name) > 0) return;
    throw KeyError("to", fmt::format("a search in {} from {:g} needs the value at which it ends",
                                     name, point.real(name)));
  }
  const double to = point.real("to");
  if (to == point.real(name))
    throw KeyError("to", "the search would end where it starts; give another value");
  try {
    for (const auto& keys : {flow_keys(), panel_keys()}) {
      const auto key = std::ranges::find(keys, name, &Key::name);
      if (key != keys.end() && !key->allows(to))
        throw KeyError(name, "it must be " + key->allowed());
    }
    validate_panel(with_parameter(point, to));
  } catch (const KeyError& error) {
    throw KeyError("to", fmt::format("at {} = {:g}, {}", name, to, error.what()));
  }
}

}  // namespace

TaskSpec global_threshold_task() {
  TaskSpec spec = global_task(
      "global-threshold",
      "the onset of flutter or divergence in a finite channel, in any parameter",
      {Key::text("task.parameter", "the key of [flow] that is changed, from its value there")
           .by_default(std::string("re"))
           .one_of({"re", "mass", "damping", "rigidity", "spring", "length", "panel_length",
                    "panel_start"}),
       Key::real("task.to", "where the search ends").at_least(0)},
      [](const Point& point, Context& context) { return Threshold(point, context).solve(); });
  spec.columns = {{"critical", Type::real, "the parameter's value at the onset"},
                  {"unstable_side", Type::text, "above or below that value"},
                  {"omega_r", Type::real, "frequency"},
                  {"omega_i", Type::real, "growth rate, 0 but for the error"},
                  {"family", Type::text, "which kind of mode it is"},
                  {"wall_share", Type::real, "the wall's part of the energy"}};
  for (const Column& column : budget_columns()) spec.columns.push_back(column);
  spec.validate = validate;
  return spec;
}

}  // namespace onset::channel
