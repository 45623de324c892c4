// The task `simulation`: its keys, its time loop and its checkpoints.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "onset/io/array_file.hpp"
#include "onset/io/work_folder.hpp"
#include "onset/parallel/clock.hpp"
#include "onset/parallel/communicator.hpp"
#include "onset/parallel/error.hpp"
#include "simulation.hpp"

namespace onset::cylinder {
namespace {

/// The bottom's speed is at most 1, and nothing in the fluid is much faster.
constexpr double kMostSpeed = 3;
/// Over c0. A resolved edge of the film undershoots by far less.
constexpr double kLeastConcentration = -0.1;
/// A state that one step changed by more than this is not trusted to be good.
constexpr double kMostStepChange = 0.05;

SpectralGrid grid_of(const Point& point) {
  const int symmetry = point.integer("symmetry");
  const auto size = [&](const char* name, double otherwise) {
    return point.has(name) ? point.integer(name) : static_cast<int>(otherwise);
  };
  return {size("radial", 64), size("axial", 16 + 16 * point.real("aspect")),
          size("harmonics", std::max(4, 24 / symmetry)), symmetry};
}

class Run {
 public:
  Run(const Point& point, Context& context)
      : point_(point),
        context_(context),
        setup_{context.comm(), physics_of(point), grid_of(point)},
        path_(context.checkpoint_path()),
        history_(setup_, probes_of(point)) {}

  Result run() {
    if (!resume()) {
      context_.report("finding the starting state");
      Start start = starting_state(setup_, point_, context_);
      good_ = std::move(start.state);
      dt_ = start.dt;
      origin_ = good_.time;
    }
    Simulation simulation(setup_.comm, setup_.physics, setup_.grid, dt_, good_);
    good_ = simulation.state();
    if (history_.empty()) history_.sample(good_);

    const long steps = std::max(1L, std::lround((point_.real("time") - origin_) / dt_));
    const long sampling = std::max(1L, std::lround(point_.real("sample_every") / dt_));
    const int snapshots = point_.integer("snapshots");
    double due = seconds_now() + point_.real("checkpoint_every");
    report(simulation.time(), steps);
    while (step_ < steps) {
      const Simulation::Extremes extremes = simulation.step();
      if (const auto cause = fault(extremes)) return failure(*cause, simulation.time());
      extremes_ = extremes;
      ++step_;
      if (step_ % sampling == 0 || step_ == steps) {
        SimulationState state = simulation.state();
        const Measures measures(setup_, state);
        if (!std::isfinite(measures.energy + measures.c_axis)) {
          return failure(*fault({HUGE_VAL, 0, 0}), simulation.time());
        }
        history_.sample(state);
        if (step_ == steps || measures.step_change < kMostStepChange) good_ = std::move(state);
      }
      if (step_ * snapshots / steps > (step_ - 1) * snapshots / steps) {
        snapshot_times_.push_back(simulation.time());
        snapshots_.push_back(simulation.state().now);
      }
      report(simulation.time(), steps);
      try {
        context_.poll();
      } catch (const Stopped&) {
        checkpoint(simulation.state());
        throw;
      }
      if (step_ % sampling == 0 && any_rank(setup_.comm, seconds_now() > due)) {
        checkpoint(simulation.state());
        due = seconds_now() + point_.real("checkpoint_every");
      }
    }
    return success();
  }

 private:
  void report(double time, long steps) {
    context_.report(
        fmt::format("t = {:.6g} of {:g}, {}%", time, point_.real("time"), 100 * step_ / steps));
    context_.best_so_far(fmt::format("the flow is computed up to t = {:.6g}", time));
  }

  void checkpoint(const SimulationState& state) const {
    if (path_.empty()) return;
    std::vector<Array> arrays;
    add_state(setup_, state, arrays);
    history_.add_arrays(arrays);
    RealVector progress{origin_, static_cast<double>(step_), extremes_.least_c, extremes_.most_c};
    for (std::size_t i = 0; i < snapshots_.size(); ++i) {
      progress.push_back(snapshot_times_[i]);
      add_field(setup_, fmt::format("snapshot/{}", i), snapshots_[i], arrays);
    }
    arrays.push_back({"progress", {progress.size()}, progress});
    const Generations files(path_);
    write_arrays(setup_.comm, arrays, path_ + ".draft", files.incoming);
    agree_on<WriteError>(setup_.comm, [&] {
      if (rank_of(setup_.comm) == 0) files.advance();
    });
  }

  bool resume() {
    std::string newest;
    if (!path_.empty() && rank_of(setup_.comm) == 0) {
      const auto check = [](const std::string& name) { const ArrayReader reader(name); };
      newest = Generations(path_).newest_intact(check).value_or("");
    }
    broadcast(setup_.comm, newest);
    if (newest.empty()) return false;
    try {
      agree_on<InputError>(setup_.comm, [&] {
        const ArrayReader reader(newest, 0, Integrity::checked);
        const StoredState stored(reader);
        const RealVector progress = reader.read<double>("progress");
        good_ = stored.state(setup_);
        dt_ = stored.dt;
        origin_ = progress.at(0);
        step_ = std::lround(progress.at(1));
        extremes_ = {0, progress.at(2), progress.at(3)};
        snapshot_times_.assign(progress.begin() + 4, progress.end());
        for (std::size_t i = 0; i < snapshot_times_.size(); ++i) {
          snapshots_.push_back(stored.field(setup_, fmt::format("snapshot/{}", i)));
        }
        history_.read(reader);
      });
    } catch (const InputError& error) {
      throw SolverError(fmt::format("the checkpoint cannot be used ({}); start again with --fresh",
                                    error.what()));
    }
    return true;
  }

  [[nodiscard]] std::optional<std::string> fault(const Simulation::Extremes& extremes) const {
    if (!(extremes.speed < kMostSpeed)) {
      return fmt::format("the flow blew up: lower task.dt from {:g}, or refine the grid", dt_);
    }
    if (setup_.physics.has_film() && extremes.least_c < kLeastConcentration * setup_.physics.c0) {
      return fmt::format(
          "the concentration went negative, to {:.2g}: raise grid.radial or "
          "grid.harmonics to resolve the film's edge, or lower task.dt from {:g}",
          extremes.least_c, dt_);
    }
    return std::nullopt;
  }

  /// The grid, the history, the snapshots and the last good state.
  [[nodiscard]] Result records() const {
    Result result;
    Row& row = result.rows.emplace_back();
    const SpectralGrid& grid = setup_.grid;
    row.set("radial", std::int64_t{grid.radial}).set("axial", std::int64_t{grid.axial});
    row.set("harmonics", std::int64_t{grid.harmonics}).set("dt", dt_).set("time", good_.time);
    history_.add_arrays(result.arrays);
    add_tension_arrays(setup_.physics, result);
    for (int i = 0; i < std::ssize(snapshots_); ++i) {
      add_snapshot(setup_, i, snapshot_times_[i], snapshots_[i], result.arrays);
    }
    add_state(setup_, good_, result.arrays);
    return result;
  }

  Result failure(const std::string& cause, double time) {
    snapshot_times_.push_back(good_.time);
    snapshots_.push_back(good_.now);
    Result result = records();
    result.rows[0].status = Status::failed;
    result.rows[0].message = fmt::format(
        "at t = {:.6g} {}; the state at t = {:.6g} is kept, for "
        "task.restart",
        time, cause, good_.time);
    return result;
  }

  [[nodiscard]] Result success() const {
    Result result = records();
    Row& row = result.rows[0];
    const Measures measures(setup_, good_);
    row.set("energy", measures.energy);
    if (setup_.physics.has_film()) {
      row.set("c_axis", measures.c_axis);
      row.set("c_min", extremes_.least_c).set("c_max", extremes_.most_c);
    }
    std::array errors{measures.tails[0], measures.tails[1], measures.tails[2],
                      measures.step_change};
    if (const auto found = history_.oscillation()) {
      row.set("m", std::int64_t{found->m}).set("period_change", found->change);
      row.set("omega_r", found->omega.real()).set("omega_i", found->omega.imag());
      row.set("period", 2 * std::numbers::pi / std::abs(found->omega.real()));
      errors[3] = std::max(errors[3], std::pow(found->omega.real() * dt_, 2));
      if (!(found->change < 1e-3) || std::abs(found->omega.imag()) > 1e-3) {
        row.message = "the oscillation has not settled: see omega_i and period_change";
      }
    }
    const auto worst = std::ranges::max_element(errors);
    row.set("error", *worst);
    if (!(*worst <= point_.real("tolerance"))) {
      constexpr std::array kRemedies{"raise grid.radial", "raise grid.axial",
                                     "raise grid.harmonics", "lower task.dt"};
      row.status = Status::unresolved;
      row.message = fmt::format("the flow is not resolved to {:g}: {}", point_.real("tolerance"),
                                kRemedies[worst - errors.begin()]);
    }
    return result;
  }

  const Point& point_;
  Context& context_;
  Setup setup_;
  std::string path_;
  History history_;
  SimulationState good_;
  double dt_ = 0;
  double origin_ = 0;
  long step_ = 0;
  Simulation::Extremes extremes_{};
  RealVector snapshot_times_;
  std::vector<Field> snapshots_;
};

void validate_restart(const Point& point, const SpectralGrid& grid) {
  try {
    const ArrayReader reader(point.text("restart"), point.integer("restart_point"));
    const StoredState stored(reader);
    if (!(stored.time < point.real("time"))) {
      throw KeyError("time",
                     fmt::format("the stored state is at t = {:g}: end later", stored.time));
    }
    if (stored.grid.symmetry % grid.symmetry != 0 && stored.grid.harmonics > 0) {
      throw KeyError("symmetry",
                     fmt::format("the stored flow has symmetry {}: choose a divisor of it",
                                 stored.grid.symmetry));
    }
  } catch (const KeyError&) {
    throw;
  } catch (const InputError& error) {
    throw KeyError("restart", fmt::format("{}; name the result or a checkpoint of a simulation",
                                          error.what()));
  }
}

void validate(const Point& point) {
  const SpectralGrid grid = grid_of(point);
  probes_of(point);
  if (point.real("epsilon") == 0) {
    throw KeyError("epsilon", "polynomials cannot hold a sharp corner: make epsilon positive");
  }
  if (grid.harmonics * grid.symmetry > 512) {
    throw KeyError("harmonics", "harmonics times symmetry is above 512: lower one of them");
  }
  if (point.has("dt") && !(point.real("time") / point.real("dt") < 1e12)) {
    throw KeyError("dt", "the run would take more than 1e12 steps: raise dt");
  }
  if (point.has("restart")) validate_restart(point, grid);
  const bool mode = point.text("start") == "mode";
  if (mode != point.has("m")) {
    throw KeyError(mode ? "start" : "m",
                   "start = \"mode\" and task.m go together: set both or neither");
  }
  if (mode && (point.integer("m") % grid.symmetry != 0 ||
               point.integer("m") > grid.harmonics * grid.symmetry)) {
    throw KeyError("m", fmt::format("the grid holds only the multiples of {} up to {}: change m, "
                                    "grid.symmetry or grid.harmonics",
                                    grid.symmetry, grid.harmonics * grid.symmetry));
  }
}

double memory(const Point& point, int /*ranks*/) {
  const SpectralGrid grid = grid_of(point);
  const double tables = 8.0 * grid.radial * (12 * grid.radii() + 8 * grid.radial);
  const double buffers = 16.0 * grid.axial * (20 * grid.radii() + 60 * grid.radial);
  const double snapshot = 48.0 * grid.radial * (3 * grid.axial + 18);
  return 1e8 + (grid.harmonics + 1) * (tables + buffers + point.integer("snapshots") * snapshot);
}

}  // namespace

TaskSpec simulation_task() {
  const auto whole = [](int value) { return Value(std::int64_t{value}); };
  TaskSpec spec = task_spec(
      "simulation", "the nonlinear flow in three dimensions",
      {Key::real("task.time", "when the run ends").required().above(0).at_most(1e8).sweepable(),
       Key::real("task.dt", "time step; left out, one that is likely to be stable")
           .above(0)
           .at_most(1)
           .sweepable(),
       Key::text("task.start", "the steady flow with noise or with a mode, or rest with noise")
           .by_default(std::string("steady"))
           .one_of({"steady", "mode", "rest"}),
       Key::integer("task.m", "the wavenumber of that mode").at_least(0).at_most(100).sweepable(),
       Key::real("task.amplitude",
                 "rms speed of the disturbance; left out, 1e-4, or 0 on a restart")
           .at_least(0)
           .at_most(0.5),
       Key::text("task.restart", "a result or checkpoint file to go on from, on any grid"),
       Key::integer("task.restart_point", "the number of the point in that result file")
           .by_default(whole(0))
           .at_least(0),
       Key::text("task.probes", "\"r theta z; r theta z\"; left out, two at r = 0.8"),
       Key::real("task.sample_every", "time between samples of the probes and energies")
           .by_default(0.2)
           .above(0)
           .at_most(1e8),
       Key::integer("task.snapshots", "how many, evenly spaced, the last at the end")
           .by_default(whole(1))
           .at_least(0)
           .at_most(10000),
       Key::real("task.checkpoint_every", "seconds of wall time between checkpoints")
           .by_default(120.0)
           .at_least(0),
       Key::integer("grid.radial", "Zernike functions; left out, 64").at_least(6).at_most(1024),
       Key::integer("grid.axial", "Legendre polynomials; left out, 16 (1 + aspect)")
           .at_least(6)
           .at_most(512),
       Key::integer("grid.harmonics", "the highest harmonic; left out, 24 / symmetry")
           .at_least(0)
           .at_most(512),
       Key::integer("grid.symmetry", "keeps only the multiples of this m")
           .by_default(whole(1))
           .at_least(1)
           .at_most(100),
       Key::real("grid.tolerance", "the largest error of a row that is ok")
           .by_default(1e-2)
           .above(0)
           .at_most(1)},
      {{"time", Type::real, "of the final state"},
       {"dt", Type::real, "time step"},
       {"m", Type::integer, "the wavenumber of the leading oscillation"},
       {"period", Type::real, "its period at a fixed point"},
       {"period_change", Type::real, "relative, between the last two spans of time"},
       {"omega_r", Type::real, "its frequency; positive travels with the bottom"},
       {"omega_i", Type::real, "its growth rate"},
       {"energy", Type::real, "half the integral of |u|^2"},
       {"c_axis", Type::real, "the concentration on the axis"},
       {"c_min", Type::real, "the least concentration"},
       {"c_max", Type::real, "the greatest concentration"}});
  spec.validate = [of_flow = spec.validate](const Point& point) {
    of_flow(point);
    validate(point);
  };
  spec.memory = memory;
  struct Simulator final : Task {
    Result solve(const Point& point, Context& context) override {
      return Run(point, context).run();
    }
  };
  spec.make = [](MPI_Comm) { return std::make_unique<Simulator>(); };
  return spec;
}

}  // namespace onset::cylinder
