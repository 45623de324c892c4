#include "job.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "onset/io/text.hpp"
#include "onset/parallel/clock.hpp"
#include "onset/run/modal_flow.hpp"

namespace onset::steady {

using analysis::Accuracy;
using analysis::Network;

RealVector parameters_of(const SteadyFlow& flow, const Point& point) {
  RealVector p(flow.keys.size());
  std::ranges::transform(flow.keys, p.begin(), [&](const Key& k) { return point.real(k.name); });
  return p;
}

int index_of(const SteadyFlow& flow, const std::string& parameter) {
  return static_cast<int>(std::ranges::find(flow.keys, parameter, &Key::name) - flow.keys.begin());
}

Complex omega_of(const SteadyPoint& solution, const analysis::SteadyMode& mode) {
  const double unit = solution.problem->rate_unit(solution.state.p);
  return {std::abs(mode.sigma.imag()) / unit, mode.sigma.real() / unit};
}

Job::Job(const SteadyFlow& steady_flow, const Point& case_point, Context& run)
    : flow(steady_flow),
      point(case_point),
      context(run),
      parameters(parameters_of(flow, point)),
      team{run.comm(), flow.make({}), [this] { pause(); }} {
  if (point.has(flow.grid_key.name)) fixed_size_ = point.integer(flow.grid_key.name);
}

bool Job::is_current(const Bytes& state) {
  return state.starts_with(Packer().put(kStateVersion).bytes());
}

void Job::pause() {
  if (const double now = seconds_now(); snapshot_ && now >= next_save_ && rank_of(team.comm) == 0) {
    context.save(Packer().put(kStateVersion).bytes() + snapshot_());
    // Saving takes a fiftieth of the time, however large the search has grown.
    next_save_ = now + std::min(50 * (seconds_now() - now), 10.0);
  }
  if (found) {
    context.report(found() + " so far");
    context.best_so_far("the search has " + found());
  }
  context.poll();
}

Accuracy Job::accuracy(int modes) const {
  return {point.real("tolerance"), !fixed_size_, modes > 0 ? std::max(modes, 4) : 0, modes};
}

Accuracy Job::curve_accuracy(int modes) const {
  Accuracy along = accuracy(modes);
  along.tolerance = std::clamp(along.tolerance, 1e-10, 1e-4);
  along.reported_modes = 1;
  return along;
}

SteadyPoint Job::start() const {
  SteadyPoint here{team.prototype, {RealVector(team.prototype->size()), parameters}};
  here.state.p[0] = 0;
  if (point.has("from_file")) {
    try {
      agree_on<InputError>(team.comm, [&] { here = stored_solution(flow, point); });
    } catch (const InputError& error) {
      throw SolverError(error.what());
    }
  }
  for (int i = 0; i < static_cast<int>(parameters.size()); ++i) {
    const double from = here.state.p[i];
    // A value copied from a table names the stored solution itself.
    if (std::abs(from - parameters[i]) <= 1e-12 * std::abs(from)) here.state.p[i] = parameters[i];
    here = analysis::walk_to(here, i, parameters[i], here.state.p[i], kSearchAccuracy,
                             flow.keys[i].name, team);
  }
  here = {here.problem, here.state, here.error};
  return fixed_size_ ? on_grid_of(flow.make(fixed_size_), here) : here;
}

Network Job::search_network(const std::vector<RealVector>& places) const {
  Network network;
  network.lattice.resize(parameters.size());
  network.lattice[0] = {0};
  const auto reach = point.has("reach") ? std::optional(point.real("reach")) : std::nullopt;
  for (const RealVector& p : places) {
    const Network::Lattice more = flow.search_lines(p, reach);
    for (std::size_t i = 0; i < p.size(); ++i) {
      RealVector& lines = network.lattice[i];
      lines.push_back(p[i]);
      for (const double line : more[i]) {
        // A line next to another adds nothing but a step too short to take.
        const auto crowds = [&](const RealVector& q) {
          return std::abs(q[i] - line) <
                 1e-5 * team.prototype->parameter_scale(q, static_cast<int>(i));
        };
        if (std::ranges::none_of(places, crowds)) lines.push_back(line);
      }
      std::ranges::sort(lines);
      lines.erase(std::unique(lines.begin(), lines.end()), lines.end());
    }
  }
  network.options.accuracy = kSearchAccuracy;
  network.use_symmetry = true;
  SteadyState rest{RealVector(team.prototype->size()), places[0]};
  rest.p[0] = 0;
  network.add({team.prototype, rest}, team);
  return network;
}

analysis::Census Job::census(const RealVector& p, int modes) const {
  const RealVector target = flow.search_at ? flow.search_at(p) : p;
  return {search_network({target}), target, p, accuracy(modes)};
}

std::string Job::shortfall(const Network& network) const {
  std::size_t count = 0;
  for (const Network::Edge& edge : network.edges) {
    if (edge.dropped || edge.end_node >= 0) continue;
    // The same branch may have been finished from its other end.
    if (&network.edges[network.nodes[edge.node].arms[edge.arm].edge] != &edge || ++count > 3)
      continue;
    std::vector<std::string> place(flow.keys.size());
    for (std::size_t i = 0; i < flow.keys.size(); ++i) {
      place[i] = fmt::format("{} = {:g}", flow.keys[i].name, edge.walker.last().state.p[i]);
    }
    context.warn(
        fmt::format("a path of the search stops at {}: {}", join(place), edge.walker.reason));
  }
  return count == 0 ? "" : count_of(count, "path") + " of the search could not be finished";
}

Row& Job::add_row(const SteadyPoint& solution, double error) {
  Row& row = result.rows.emplace_back();
  row.set(flow.grid_key.name, std::int64_t{flow.grid_size(*solution.problem)}).set("error", error);
  for (std::size_t i = 0; i < flow.keys.size(); ++i)
    row.set(flow.keys[i].name, solution.state.p[i]);
  if (const double limit = error_limit(point, fixed_size_.has_value()); !(error <= limit)) {
    row.status = Status::unresolved;
    row.message = fmt::format("{} the error to {:g}",
                              fixed_size_ ? "the grid does not bring" : "no grid brings", limit);
  }
  return row;
}

Row& Job::describe(const SteadyPoint& solution) {
  Row& row = add_row(solution, solution.error);
  flow.describe(solution, row);
  const bool singular = solution.kind != analysis::Singularity::none;
  if (singular || !solution.modes.empty()) {
    const Complex omega = omega_of(solution, singular ? solution.critical : solution.modes[0]);
    row.set("omega_r", omega.real()).set("omega_i", omega.imag());
  }
  return row;
}

std::int64_t Job::keep(const SteadyPoint& solution) {
  kept_.push_back({solution.problem, solution.state, solution.error});
  add_fields(fmt::format("profiles/{}/", kept_.size()), solution, nullptr);
  return static_cast<std::int64_t>(kept_.size());
}

void Job::add_fields(const std::string& folder, const SteadyPoint& solution,
                     const analysis::SteadyMode* mode) {
  if (!point.boolean("fields")) return;
  for (Array& array : flow.fields(solution, mode)) {
    array.name = folder + array.name;
    result.arrays.push_back(std::move(array));
  }
}

Result Job::finish() {
  if (!kept_.empty()) {
    result.state = Packer().put(kStateVersion).bytes() + analysis::Archive::write(kept_);
  }
  return std::move(result);
}

}  // namespace onset::steady
