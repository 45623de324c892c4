// Any task of the annulus, with the case in SI units. Lengths scale with the mean gap d, velocities
// with the inner wall's speed a Omega, and stresses with the density times its square.

#include "si_units.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "base_flow_task.hpp"
#include "onset/flows/annulus/laminar.hpp"
#include "onset/flows/annulus/loads.hpp"
#include "onset/parallel/error.hpp"

namespace onset::annulus {
namespace {

constexpr double kTurn = 2 * std::numbers::pi;
constexpr double kAtmosphere = 101325;  // Pa

/// The keys that are a dimensionless one times a unit of the geometry and the fluid.
constexpr std::array<std::array<const char*, 2>, 3> kProportional{
    {{"e", "offset"}, {"re_omega", "rotation_rate"}, {"re_z", "flow_rate"}}};

const char* si_name(std::string_view name) {
  for (const auto& [plain, si] : kProportional) {
    if (name == plain) return si;
  }
  return nullptr;
}

struct Units {
  explicit Units(const Point& point)
      : radius(0.5 * point.real("inner_diameter")),
        gap(0.5 * point.real("outer_diameter") - radius),
        density(point.real("density")),
        kinematic(point.real("viscosity") / density) {}

  /// The SI key's value where the dimensionless one is 1.
  [[nodiscard]] double of(std::string_view name) const {
    if (name == "e") return gap;
    return name == "re_omega" ? kinematic / (radius * gap)
                              : kinematic * std::numbers::pi * (2 * radius + gap);
  }

  double radius;
  double gap;
  double density;
  double kinematic;
};

Point dimensionless(Point point) {
  const Units units(point);
  point.set("eta", point.real("inner_diameter") / point.real("outer_diameter"));
  for (const auto& [plain, si] : kProportional) {
    if (point.has(si)) point.set(plain, point.real(si) / units.of(plain));
  }
  return point;
}

/// Shows the task its run in dimensionless terms.
class Translator final : public Context {
 public:
  Translator(Context& context, const Units& units) : context_(context), units_(units) {}

  [[nodiscard]] MPI_Comm comm() const override { return context_.comm(); }
  void poll() override { context_.poll(); }
  void warn(const std::string& message) override { context_.warn(message); }
  void report(const std::string& activity) override { context_.report(activity); }
  void best_so_far(const std::string& bound) override { context_.best_so_far(bound); }
  void save(Bytes state) override { context_.save(std::move(state)); }
  std::optional<Bytes> restore() override { return context_.restore(); }
  std::optional<Seed> seed() override {
    std::optional<Seed> seed = context_.seed();
    if (seed) seed->point = dimensionless(seed->point);
    return seed;
  }
  [[nodiscard]] std::optional<std::vector<double>> lower_values(
      const std::string& key) const override {
    if (si_name(key) == nullptr) return context_.lower_values(key);
    std::optional<std::vector<double>> values = context_.lower_values(si_name(key));
    if (values) {
      for (double& value : *values) value /= units_.of(key);
    }
    return values;
  }

 private:
  Context& context_;
  const Units& units_;
};

class SiTask final : public Task {
 public:
  SiTask(MPI_Comm comm, std::unique_ptr<Task> task, bool finds_rate)
      : annulus_(comm), task_(std::move(task)), finds_rate_(finds_rate) {}

  Result solve(const Point& given, Context& context) override {
    const Units units(given);
    Point point = dimensionless(given);
    if (finds_rate_) point.set("re_omega", {});
    Translator translator(context, units);
    Result result = task_->solve(point, translator);
    annulus_.set_poll([&context] { context.poll(); });
    loads_.reset();
    for (Row& row : result.rows) {
      for (const char* name : {"eta", "e", "re_omega", "re_z"}) {
        if (!row.has(name)) row.set(name, point[name]);
      }
      if (!row.has("re_omega")) continue;
      add_handover(units, row);
      add_wave(units, point, row);
      add_loads(units, point, row);
    }
    return result;
  }

 private:
  static void add_handover(const Units& units, Row& row) {
    if (row.has("handover_re_omega")) {
      row.set("handover_rotation_rate", row.real("handover_re_omega") * units.of("re_omega"));
    }
    if (!row.has("handover_in") || si_name(row.text("handover_in")) == nullptr) return;
    const std::string key = row.text("handover_in");
    if (row.has("handover_at")) row.set("handover_at", row.real("handover_at") * units.of(key));
    row.set("handover_in", std::string(si_name(key)));
  }

  void add_wave(const Units& units, const Point& point, Row& row) const {
    const double rate = row.real("re_omega") * units.of("re_omega");
    if (finds_rate_) row.set("rotation_rate", rate);
    row.set("rpm", 60 * rate / kTurn);
    if (row.has("local_re_omega")) {
      const double local = row.real("local_re_omega") * units.of("re_omega");
      row.set("local_rotation_rate", local).set("local_rpm", 60 * local / kTurn);
    }
    if (row.has("stable_from")) {
      const double from = row.real("stable_from") * units.of("re_omega");
      row.set("stable_from_rotation_rate", from).set("stable_from_rpm", 60 * from / kTurn);
    }
    const double per_second = rate * units.radius / units.gap;
    const auto convert = [&](std::initializer_list<const char*> names, const char* to,
                             auto formula) {
      for (const char* name : names) {
        const Value& value = row.has(name) ? row[name] : point[name];
        if (!is_missing(value)) row.set(to, formula(std::get<double>(value)));
      }
    };
    convert({"k", "k_r"}, "wavelength", [&](double k) { return kTurn * units.gap / std::abs(k); });
    convert({"omega", "omega_r"}, "frequency", [&](double w) { return w * per_second / kTurn; });
    convert({"omega_i", "growth_rate"}, "growth_rate_si", [&](double s) { return s * per_second; });
    convert({"time"}, "time_si", [&](double t) { return t / per_second; });
  }

  /// Of the base flow at the row's own rotation rate.
  void add_loads(const Units& units, const Point& point, Row& row) {
    const double speed = row.real("re_omega") * units.kinematic / units.gap;
    const double force = units.density * speed * speed * units.gap;
    // friction_re is -dp/dz times 2 d^2 / (viscosity W), and re_z is W d / nu.
    const double gradient = -0.5 * row.real("re_z") * units.density * std::pow(units.kinematic, 2) /
                            std::pow(units.gap, 3);
    const auto set = [&](double torque, double friction_re, double pressure_min) {
      row.set("torque_si", torque * force * units.gap);
      row.set("pressure_gradient", gradient * friction_re + 0.0);
      const double suction = -pressure_min * force / units.gap;
      row.set("pressure_min_si", 0.0 - suction);
      if (suction <= kAtmosphere) return;
      add_note(row,
               fmt::format("the wall pressure falls {:.3g} MPa below its mean: a liquid that is "
                           "supplied at less cavitates, which the model leaves out",
                           1e-6 * suction));
    };
    if (row.has("torque")) {
      row.set("force_x_si", row.real("force_x") * force);
      row.set("force_y_si", row.real("force_y") * force);
      return set(row.real("torque"), row.real("friction_re"), row.real("pressure_min"));
    }
    const double tolerance = std::max(point.real("tolerance"), 1e-9);
    std::string trouble = "the largest grid does not resolve them";
    const model::Parameters parameters{row.real("eta"), row.real("e"), row.real("re_omega"),
                                       row.real("re_z"), point.real("mu")};
    try {
      if (!loads_ || loads_->flow->reynolds() != row.real("re_omega")) {
        loads_ = resolved_base_flow(annulus_, parameters, tolerance, {});
      }
      if (loads_->error <= tolerance) {
        // A threshold says itself where vortices set in.
        add_note(row, finds_rate_ ? turbulence_note(parameters) : laminar_note(parameters));
        return set(loads_->loads.torque, loads_->loads.friction_re, loads_->loads.pressure_min);
      }
    } catch (const SolverError& error) {
      trouble = error.what();
    }
    if (row.status != Status::ok) return;
    row.status = Status::unresolved;
    row.message = "the row holds, but has no torque or pressure gradient: " + trouble;
  }

  Annulus annulus_;
  std::unique_ptr<Task> task_;
  bool finds_rate_;
  std::optional<ResolvedBaseFlow> loads_;
};

void validate(const TaskSpec& plain, const Point& given) {
  const Units units(given);
  if (!(units.gap > 0)) throw KeyError("outer_diameter", "it must be larger than inner_diameter");
  if (!(given.real("offset") < units.gap * (1 - 1e-12))) {
    throw KeyError("offset", fmt::format("the cylinders would touch: it must be below the mean "
                                         "gap, which is {:g} m",
                                         units.gap));
  }
  const Point point = dimensionless(given);
  for (const Key& key : plain.keys) {
    if (si_name(key.name) == nullptr || !point.has(key.name) || key.allows(point[key.name]))
      continue;
    throw KeyError(
        si_name(key.name),
        fmt::format("it gives {} = {:g}, but that must be {}; check that all is in SI units",
                    key.name, point.real(key.name), key.allowed()));
  }
  if (plain.validate) plain.validate(point);
}

std::vector<Key> si_keys(bool finds_rate) {
  const auto positive = [](const char* path, const char* help) {
    return Key::real(path, help).required().above(0).sweepable();
  };
  return {positive("flow.inner_diameter", "m"),
          positive("flow.outer_diameter", "m"),
          Key::real("flow.offset", "between the axes, m").by_default(0.0).at_least(0).sweepable(),
          finds_rate ? Key::real("flow.rotation_rate",
                                 "found by the task; a value given here has no effect")
                           .guess()
                     : positive("flow.rotation_rate", "of the inner cylinder, rad/s"),
          Key::real("flow.flow_rate", "along the axis, m^3/s").by_default(0.0).sweepable(),
          positive("flow.density", "kg/m^3"),
          positive("flow.viscosity", "dynamic, Pa s")};
}

}  // namespace

TaskSpec with_si_form(TaskSpec plain) {
  const std::vector<Column> table = table_columns(plain);
  const auto has = [&](const char* name) {
    return std::ranges::count(table, name, &Column::name) > 0;
  };
  const auto finds = [&](const char* name) {
    return std::ranges::count(plain.columns, name, &Column::name) > 0;
  };
  // A task that moves several parameters names them, and their range, in dimensionless terms.
  if (plain.kind == "critical-curve" || plain.kind == "third-order-saddle") return plain;

  const bool finds_rate = finds("re_omega");
  TaskSpec si{plain.flow, plain.kind, "in SI units", si_keys(finds_rate), {}};
  for (const Key& key : plain.keys) {
    if (key.name != "eta" && si_name(key.name) == nullptr) {
      si.keys.push_back(key);
    } else if (!finds(key.name.c_str())) {
      si.columns.push_back({key.name, Type::real, key.help});
    }
  }
  si.columns.insert(si.columns.end(), plain.columns.begin(), plain.columns.end());
  const auto add = [&](bool wanted, const char* name, const char* help) {
    if (wanted) si.columns.push_back({name, Type::real, help});
  };
  add(finds_rate, "rotation_rate", "its critical value, rad/s");
  add(true, "rpm", "the rotation rate, in turns a minute");
  add(has("stable_from"), "stable_from_rotation_rate",
      "the lower edge of the stable window, rad/s");
  add(has("stable_from"), "stable_from_rpm", "the same, in turns a minute");
  add(has("local_re_omega"), "local_rotation_rate", "the local threshold, rad/s");
  add(has("local_re_omega"), "local_rpm", "the same, in turns a minute");
  add(has("k") || has("k_r"), "wavelength", "m");
  add(has("omega") || has("omega_r"), "frequency", "Hz");
  add(has("omega_i") || has("growth_rate"), "growth_rate_si", "1/s");
  add(has("time"), "time_si", "s");
  add(true, "torque_si", "of the fluid on the inner cylinder, N m for each metre");
  add(has("torque"), "force_x_si", "N for each metre");
  add(has("torque"), "force_y_si", "N for each metre");
  add(true, "pressure_gradient", "dp/dz, Pa/m");
  add(true, "pressure_min_si", "the lowest on either wall, less the mean over that wall, Pa");
  add(has("handover_re_omega"), "handover_rotation_rate", "the threshold at the handover, rad/s");

  for (const std::string& name : plain.continuation) {
    if (name != "eta")
      si.continuation.emplace_back(si_name(name) != nullptr ? si_name(name) : name);
  }
  si.validate = [plain](const Point& point) { validate(plain, point); };
  si.memory = [memory = plain.memory](const Point& point, int ranks) {
    return memory(dimensionless(point), ranks);
  };
  si.make = [make = plain.make, finds_rate](MPI_Comm comm) {
    return std::make_unique<SiTask>(comm, make(comm), finds_rate);
  };
  // The registry checks the form, and completes its keys.
  Registry checked;
  checked.add(std::move(si));
  plain.other_form = std::make_shared<TaskSpec>(checked.tasks().front());
  return plain;
}

}  // namespace onset::annulus
