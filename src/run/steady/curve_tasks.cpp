// Branches in one parameter, and the loci of their bifurcations in two.

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "job.hpp"
#include "onset/analysis/steady/loci.hpp"
#include "onset/analysis/steady/spectrum.hpp"
#include "onset/io/text.hpp"

namespace onset::steady {
namespace {

using analysis::Census;
using analysis::DiagramPoint;
using analysis::Network;
using analysis::Singularity;

std::string name_of(Singularity kind) {
  return std::array{"regular", "fold", "branch-point", "hopf"}.at(static_cast<int>(kind));
}

void add_form(const analysis::NormalForm& form, Row& row) {
  row.set("coefficient_a", form.a)
      .set("coefficient_b", form.b)
      .set("coefficient_cubic", form.cubic);
  if (std::isfinite(form.c)) row.set("coefficient_c", form.c);
  if (form.criticality == analysis::Criticality::none) return;
  constexpr std::array kNames{"", "supercritical", "subcritical", "transcritical"};
  row.set("criticality", std::string(kNames.at(static_cast<int>(form.criticality))));
}

void mark_stalled(const std::string& what, const std::string& reason, Row& row) {
  if (reason.empty()) return;
  row.status = Status::unresolved;
  row.message = fmt::format("the {} cannot be followed beyond this point: {}", what, reason);
}

/// The leading eigenvalues along the rows, as far as they are known; of a pair, one.
void add_spectra(const std::vector<DiagramPoint>& points, std::size_t count, Result& result) {
  constexpr double kNone = analysis::NormalForm::kNone;
  std::vector<Complex> omega(points.size() * count, {kNone, kNone});
  RealVector error(omega.size(), kNone);
  for (std::size_t i = 0; i < points.size(); ++i) {
    const SteadyPoint& point = points[i].station.point;
    for (std::size_t j = 0; j < std::min(count, point.modes.size()); ++j) {
      omega[i * count + j] = omega_of(point, point.modes[j]);
      error[i * count + j] = relative_change(point, point.modes[j]);
    }
  }
  result.arrays.push_back({"omega", {points.size(), count}, std::move(omega), {"row", "mode"}});
  result.arrays.push_back(
      {"omega_error", {points.size(), count}, std::move(error), {"row", "mode"}});
}

struct BranchSearch {
  Network network;
  std::vector<Census> ends;  ///< Still to be searched for isolated branches.

  template <class Archive>
  void serialise(Archive& archive) {
    archive(network, ends);
  }
};

void solve_branch(Job& job) {
  const Point& point = job.point;
  const int parameter = index_of(job.flow, point.text("parameter"));
  const int count = point.boolean("stability") ? point.integer("count") : 0;
  BranchSearch search;
  Network& network = search.network;
  for (const double value : job.parameters) network.lattice.push_back({value});
  RealVector& lines = network.lattice[parameter];
  lines.push_back(point.real("to"));
  if (point.has("back_to")) lines.push_back(point.real("back_to"));
  std::ranges::sort(lines);
  network.options = {.accuracy = job.curve_accuracy(count),
                     .max_step = point.real("step"),
                     .max_steps = static_cast<int>(1000 / point.real("step")),
                     .regular_points = true,
                     .folds = true};
  for (std::size_t i = 0; point.boolean("isolated") && i < 2; ++i) {
    RealVector end = job.parameters;
    end[parameter] = i == 0 ? lines.front() : lines.back();
    search.ends.push_back(job.census(end, 0));
  }
  job.resume(search);
  job.found = [&] {
    std::size_t points = 0;
    for (const Network::Edge& edge : network.edges) points += edge.walker.stations.size();
    return count_of(points, "point") + " on its branches";
  };

  if (network.nodes.empty()) network.add(job.start(), job.team);
  network.explore(job.team);
  for (; !search.ends.empty(); search.ends.pop_back()) {
    Census& census = search.ends.back();
    census.run(job.team);
    (void)job.shortfall(census.network);
    // One at a time, so that a branch which returns to this end is walked once, and in one piece.
    for (const Census::Entry& entry : census.entries) {
      network.add(entry.point, job.team);
      network.explore(job.team);
    }
  }

  const std::vector<DiagramPoint> points = diagram(network);
  for (const auto& [branch, station, unstable_after, stalled] : points) {
    Row& row = job.describe(station.point);
    row.set("branch", std::int64_t{branch}).set("point", name_of(station.point.kind));
    row.set("solution", job.keep(station.point));
    const bool singular = station.point.kind != Singularity::none;
    for (const auto& [name, value] : {std::pair{"unstable", station.unstable},
                                      {"unstable_before", singular ? station.unstable_before : -1},
                                      {"unstable_after", singular ? unstable_after : -1}}) {
      if (value >= 0) row.set(name, std::int64_t{value});
    }
    add_form(station.form, row);
    mark_stalled("branch", stalled, row);
  }
  if (count > 0) add_spectra(points, count, job.result);
}

void solve_loci(Job& job) {
  const Point& point = job.point;
  analysis::Loci loci;
  RealVector corner = job.parameters;
  for (const int place : {0, 1}) {
    const std::string prefix = place == 0 ? "" : "second_";
    const int index = index_of(job.flow, point.text(prefix + "parameter"));
    corner[index] = point.real(prefix + "to");
    const auto [lower, upper] = std::minmax(job.parameters[index], corner[index]);
    loci.window.at(place) = {index, lower, upper};
  }
  loci.origin = job.parameters;
  loci.network = job.search_network({job.parameters, corner});
  loci.accuracy = job.curve_accuracy(0);
  loci.max_step = point.real("step");
  const std::string& hopf = point.text("hopf");
  using Hopf = analysis::Loci::Hopf;
  loci.hopf = hopf == "all" ? Hopf::all : hopf == "stable" ? Hopf::stable : Hopf::none;
  loci.network.options.folds = true;
  job.resume(loci);
  job.found = [&] {
    return count_of(loci.curves.size(), "curve") + " and " +
           count_of(loci.network.edges.size(), "path");
  };
  loci.run(job.team);

  const std::string shortfall = job.shortfall(loci.network);
  for (const analysis::Walker& scout : loci.scouts) {
    if (!scout.reason.empty())
      job.context.warn("a search for Hopf points stops early: " + scout.reason);
  }
  std::int64_t number = 0;
  for (const analysis::Loci::Locus& curve : loci.curves) {
    const std::size_t first = job.result.rows.size();
    for (const analysis::LocusPoint* on : curve.points()) {
      Row& row = job.describe(on->point);
      const std::string kind = name_of(on->point.kind);
      const std::array<std::string, 4> marks{kind, "cusp", "extremum", "slow-end"};
      row.set("curve", number)
          .set("locus", kind)
          .set("point", marks.at(static_cast<int>(on->mark)));
      add_form(on->form, row);
    }
    if (!curve.halves[0].closed)
      mark_stalled("curve", curve.halves[1].stalled, job.result.rows[first]);
    mark_stalled("curve", curve.halves[0].stalled, job.result.rows.back());
    ++number;
  }
  if (number > 0) return;
  Row& row = job.result.rows.emplace_back();
  row.status = shortfall.empty() ? Status::no_threshold : Status::unresolved;
  row.message = "no curve was found in the window" + (shortfall.empty() ? "" : "; " + shortfall);
}

/// `end` is a key that holds a value of the parameter which the key `parameter` names.
void check_end(const SteadyFlow& flow, const Point& point, const char* parameter, const char* end) {
  const Key& key = flow.keys[index_of(flow, point.text(parameter))];
  if (!key.allows(point[end])) {
    throw KeyError(end, fmt::format("it is a value of {}: give {}", key.name, key.allowed()));
  }
  if (point.real(end) == point.real(key.name)) {
    throw KeyError(end, fmt::format("the range starts at flow.{} = {:g}: give another value",
                                    key.name, point.real(end)));
  }
}

void validate_branch(const SteadyFlow& flow, const Point& point) {
  check_end(flow, point, "parameter", "to");
  if (point.has("back_to")) {
    check_end(flow, point, "parameter", "back_to");
    const double start = point.real(point.text("parameter"));
    if ((point.real("back_to") > start) == (point.real("to") > start)) {
      throw KeyError(
          "back_to",
          fmt::format("give a value on the other side of the start, {:g}, from task.to", start));
    }
  }
  if (point.boolean("isolated") && point.has(flow.grid_key.name)) {
    throw KeyError(flow.grid_key.name, "no one grid suits all isolated branches: leave it out");
  }
}

void validate_loci(const SteadyFlow& flow, const Point& point) {
  if (point.text("parameter") == point.text("second_parameter")) {
    throw KeyError("parameter", "task.second_parameter is the same: give two different ones");
  }
  check_end(flow, point, "parameter", "to");
  check_end(flow, point, "second_parameter", "second_to");
}

Key step_key(double step) {
  return Key::real("task.step", "the longest step, as a relative change")
      .by_default(step)
      .at_least(1e-3)
      .at_most(0.5);
}

}  // namespace

void add_curve_tasks(Registry& registry, const SteadyFlow& flow) {
  std::vector<std::string> names(flow.keys.size());
  std::ranges::transform(flow.keys, names.begin(), &Key::name);
  const Key parameter =
      Key::text("task.parameter", "the key of [flow] that varies, from its value there")
          .one_of(names)
          .by_default(names[0]);
  const Key to = Key::real("task.to", "its last value").required();
  add_task(registry, flow,
           {"branch",
            "a branch and those that it meets, with their stability and bifurcations",
            {parameter, to, Key::real("task.back_to", "also go the other way, as far as this"),
             Key::boolean("task.stability", "follow the spectrum; if not, no Hopf point is seen")
                 .by_default(true),
             Key::integer("task.count", "how many leading eigenvalues the array omega holds")
                 .by_default(std::int64_t{4})
                 .at_least(1)
                 .at_most(50),
             Key::boolean("task.isolated", "add the branches of all solutions found at either end")
                 .by_default(false),
             reach_key(flow), step_key(0.25), fields_key()},
            columns(flow, {"branch", "point", "unstable", "omega_r", "omega_i", "flow",
                           "unstable_before", "unstable_after", "criticality", "coefficient_a",
                           "coefficient_b", "coefficient_c", "coefficient_cubic", "solution"}),
            true,
            validate_branch},
           solve_branch);
  if (names.size() < 2) return;
  add_task(registry, flow,
           {"loci",
            "the curves of folds and of Hopf points in two parameters, with their cusps",
            {parameter, to,
             Key::text("task.second_parameter", "the other key that varies")
                 .one_of(names)
                 .by_default(names[1]),
             Key::real("task.second_to", "its last value").required(),
             Key::text("task.hopf", "seek the Hopf points of stable solutions, of all, or none")
                 .one_of({"stable", "all", "none"})
                 .by_default(std::string("stable")),
             reach_key(flow), step_key(0.1)},
            columns(flow, {"curve", "locus", "point", "omega_r", "omega_i", "flow", "criticality",
                           "coefficient_a", "coefficient_b", "coefficient_cubic"}),
            false,
            validate_loci},
           solve_loci);
}

}  // namespace onset::steady
