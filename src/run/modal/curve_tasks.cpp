// The tasks that adjust several parameters at once: critical curves and third-order saddles.

#include <fmt/format.h>

#include <algorithm>

#include "../../analysis/attempt.hpp"
#include "modal_task.hpp"
#include "onset/analysis/critical_curve.hpp"
#include "onset/analysis/third_order.hpp"
#include "onset/parallel/unresolved.hpp"

namespace onset::modal {
namespace {

using analysis::CurveRow;

void set_parameters(const Job& job, const model::Parameters& parameters, Row& row) {
  for (const std::string& name : parameter_names(job.flow)) {
    const int index = job.index_of(name);
    if (parameters[index] != job.parameters[index] || name == job.flow.control)
      row.set(name, parameters[index]);
  }
}

/// The job's parameters, with the control if the case gives it.
model::Parameters with_control(const Job& job) {
  model::Parameters parameters = job.parameters;
  if (job.point.has(job.flow.control))
    parameters[job.index_of(job.flow.control)] = job.point.real(job.flow.control);
  return parameters;
}

void solve_curves(Job& job) {
  const Point& point = job.point;
  const model::Parameters parameters = with_control(job);
  const model::Outline outline = job.relation().outline(parameters, 0);
  const bool bounded = point.has("second_from");
  analysis::CurveRequest request;
  request.axes = {{{job.index_of(point.text("parameter")), point.real("from"), point.real("to")},
                   {job.index_of(point.text("second")),
                    bounded ? point.real("second_from") : 0.01 * outline.least_control,
                    bounded ? point.real("second_to") : outline.most_control}}};
  request.absolute = point.text("threshold") == "absolute";
  request.hand_over = point.boolean("hand_over");
  request.step = point.real("step");
  request.m = job.m;
  request.grid = job.grid;

  constexpr std::array kNames{"regular", "fold", "handover", "end"};
  for (const CurveRow& found :
       critical_curves(job.temporal, job.absolute, parameters, request, job.journal)) {
    const analysis::Landmark::Numbers& numbers = found.landmark.numbers;
    Row& row = job.add_row(numbers.resolution.grid, numbers.error);
    set_parameters(job, found.landmark.parameters, row);
    if (numbers.label) row.set("m", std::int64_t{*numbers.label});
    row.set("curve", std::int64_t{found.curve})
        .set("point", std::string(kNames.at(static_cast<std::size_t>(found.kind))));
    row.set("k_r", numbers.k.real())
        .set("k_i", numbers.k.imag())
        .set("omega_r", numbers.omega.real());
    if (request.absolute) row.set("pinch", found.standing == CurveRow::Standing::rules);
    const char* doubt =
        found.kind == CurveRow::Kind::end ? "the curve could not be followed beyond this point"
        : found.standing == CurveRow::Standing::overruled ? "another saddle or mode grows here"
        : found.standing == CurveRow::Standing::unverified
            ? "the saddle could not be verified as the highest pinch"
            : nullptr;
    if (doubt != nullptr) {
      row.status = Status::unresolved;
      row.message = doubt;
    }
  }
  if (job.result.rows.empty())
    job.add_row(
        {std::nullopt, job.m, "no threshold at the flow's parameters leads into the given ranges"});
}

void validate_curves(const ModalFlow& flow, const Point& point) {
  const std::string& first = point.text("parameter");
  const std::string& second = point.text("second");
  if (first == second)
    throw KeyError("parameter", "parameter and second are the same: name two keys of [flow]");
  if (first != flow.control && second != flow.control && !point.has(flow.control)) {
    throw KeyError("second", fmt::format("{} is on neither axis, so [flow] must give its value",
                                         flow.control));
  }
  for (const auto& [name, from, to] :
       {std::tuple{first, "from", "to"}, {second, "second_from", "second_to"}}) {
    if (!point.has(from) && !point.has(to) && name == flow.control) continue;
    if (!point.has(from) || !point.has(to) || point.real(to) <= point.real(from)) {
      throw KeyError(point.has(to) ? to : "second",
                     fmt::format("give {} and a larger {}: the range of {}", from, to, name));
    }
    const Key& key = *std::ranges::find(flow.keys, name, &Key::name);
    for (const char* end : {from, to}) {
      if (!key.allows(point[end]))
        throw KeyError(end, fmt::format("the range must keep {}", key.allowed()));
    }
    if (name != flow.control && (!point.has(name) || point.real(name) < point.real(from) ||
                                 point.real(name) > point.real(to))) {
      throw KeyError(
          from,
          fmt::format("the curves start from the value of {} in [flow]: put it between {} and {}",
                      name, from, to));
    }
  }
}

Description curves_description(const ModalFlow& flow) {
  const std::vector<std::string> names = parameter_names(flow);
  Description description{
      "critical-curve",
      "the curves of neutral stability in two parameters, through folds and loops",
      {Key::text("task.threshold", "which instability")
           .one_of({"absolute", "convective"})
           .by_default(std::string("absolute")),
       Key::text("task.parameter", "the first axis").one_of(names).required(),
       Key::real("task.from", "its lowest value").required(),
       Key::real("task.to", "its highest value").required(),
       Key::text("task.second", "the second axis").one_of(names).by_default(flow.control),
       Key::real("task.second_from", "its lowest value; not needed for " + flow.control),
       Key::real("task.second_to", "its highest value"),
       Key::real("task.step", "the longest step, as a share of the ranges")
           .by_default(0.05)
           .at_least(1e-3)
           .at_most(0.3),
       Key::boolean("task.hand_over",
                    "false stays on one saddle or mode, though another takes the lead")
           .by_default(true)},
      {{"curve", Type::integer, "which curve, from 0"},
       {"point", Type::text, "regular, fold, handover or end"}}};
  for (const Column& column : columns({"k_r", "k_i", "omega_r", "pinch"}))
    description.columns.push_back(column);
  description.finds_control = description.takes_label = true;
  description.control_help = "its fixed value, if it is on neither axis";
  description.describes_modes = false;
  description.modes_held = 14;
  description.validate = [flow](const Point& point) { validate_curves(flow, point); };
  return description;
}

struct ThirdOrder {
  analysis::ThirdOrderSaddle saddle;
  std::optional<int> label;
};

/// From the case's own values; then from the pinches of a lattice over the usual ranges of the two
/// parameters, in the order of how near each is to another saddle.
ThirdOrder search_third_order(Job& job, const std::vector<int>& free) {
  constexpr int kLattice = 3;
  constexpr std::size_t kMostTries = 4;
  const Point& point = job.point;
  const auto pinch_at = [&](const model::Parameters& parameters) {
    auto verdict = point.has(job.flow.control)
                       ? job.absolute.at(parameters, job.m, job.journal)
                       : job.absolute.at_threshold(parameters, job.m, job.journal);
    if (verdict.ruling.pinches.empty())
      throw SolverError("there is no pinch to start from: " + verdict.note);
    return verdict;
  };
  const auto from = [&](const analysis::AbsoluteAnalysis::Verdict& verdict) {
    job.relation().report("converging on a third-order saddle");
    return ThirdOrder{find_third_order(verdict.ruling, free, job.grid), verdict.label};
  };
  model::Parameters parameters = point.has(job.flow.control) ? with_control(job) : job.parameters;
  auto own = analysis::attempt([&] { return from(pinch_at(parameters)); });
  const auto& ranges = job.flow.usual_ranges;
  const std::array keys{point.text("parameter"), point.text("second")};
  if (own || !ranges.contains(keys[0]) || !ranges.contains(keys[1])) return std::move(*own);

  std::multimap<double, analysis::AbsoluteAnalysis::Verdict> starts;
  for (int node = 0; node < kLattice * kLattice; ++node) {
    for (const int d : {0, 1}) {
      const auto [low, high] = ranges.at(keys[d]);
      parameters[free[d]] =
          low + (high - low) * ((d == 0 ? node % kLattice : node / kLattice) + 0.5) / kLattice;
    }
    // A node with no pinch is no start.
    auto start = analysis::attempt([&] {
      auto verdict = pinch_at(parameters);
      const analysis::Mode& mode = verdict.ruling.pinches[0].mode;
      return std::pair(std::abs(to_partner(mode) / mode.k), std::move(verdict));
    });
    if (start) starts.insert(std::move(*start));
    if (starts.size() > kMostTries) starts.erase(std::prev(starts.end()));
  }
  for (const auto& [distance, verdict] : starts) {
    if (auto found = analysis::attempt([&, start = &verdict] { return from(*start); }))
      return std::move(*found);
  }
  throw Unresolved(fmt::format("{}, nor from others over the usual ranges of {} and {}",
                               own.failure(), keys[0], keys[1]));
}

void solve_third_order(Job& job) {
  const Point& point = job.point;
  const int control = job.index_of(job.flow.control);
  const int first = job.index_of(point.text("parameter"));
  std::vector<int> free{first, job.index_of(point.text("second"))};
  if (point.boolean("neutral")) free.push_back(control);
  const ThirdOrder found = search_third_order(job, free);
  const analysis::ThirdOrderSaddle& saddle = found.saddle;

  const auto domains = saddle.domains(first, control);
  const auto sign = [&](int j) {
    return std::string(saddle.branches.at(j % 3).side > 0 ? "k+" : "k-");
  };
  const auto pair = [&](int a, int b) {
    return std::min(sign(a), sign(b)) + "/" + std::max(sign(a), sign(b));
  };
  std::vector<double> frontiers;
  for (int j = 0; j < 3; ++j) {
    Row& row = job.add_row(saddle.refined, found.label);
    set_parameters(job, saddle.refined.point.parameters, row);
    if (point.boolean("neutral")) row.set("omega_i", 0.0);
    row.set("domain", std::int64_t{j})
        .set("shared", sign(j))
        .set("class", pair(j, j + 1) + ", " + pair(j, j + 2));
    row.set("frontier_parameter", domains[j].frontiers[0][0])
        .set("frontier_" + job.flow.control, domains[j].frontiers[0][1]);
    if (std::ranges::any_of(saddle.branches,
                            [](const analysis::Ascent& branch) { return branch.side == 0; })) {
      row.status = Status::unresolved;
      row.message = "a spatial branch of the saddle was lost";
    }
    for (const auto& frontier : domains[j].frontiers)
      frontiers.insert(frontiers.end(), frontier.begin(), frontier.end());
    job.result.arrays.push_back(path_array(fmt::format("branch{}", j), saddle.branches[j].path));
  }
  job.result.arrays.push_back({"frontiers", {3, 2, 2}, frontiers, {"domain", "side", "axis"}});
}

Description third_order_description(const ModalFlow& flow) {
  std::vector<std::string> names = parameter_names(flow);
  std::erase(names, flow.control);
  Description description{
      "third-order-saddle",
      "where two saddles collide, and the three domains round that point",
      {Key::text("task.parameter", "a key of [flow] to adjust").one_of(names).required(),
       Key::text("task.second", "another").one_of(names).required(),
       Key::boolean("task.neutral", "adjust " + flow.control + " too, until omega_i = 0")
           .by_default(true)},
      columns({"k_r", "k_i", "omega_r", "omega_i"})};
  description.columns.insert(
      description.columns.end(),
      {{"domain", Type::integer,
        "a row for each of the three, in the plane of parameter and " + flow.control},
       {"shared", Type::text, "the branch that both saddles have in it: k+ or k-"},
       {"class", Type::text, "of its two saddles"},
       {"frontier_parameter", Type::real, "the direction of the frontier at which it begins"},
       {"frontier_" + flow.control, Type::real, "that direction's other part"}});
  description.finds_control = description.takes_label = true;
  description.control_help = "where the search starts; left out, at the absolute threshold";
  description.describes_modes = false;
  description.modes_held = 10;
  description.validate = [](const Point& point) {
    if (point["second"] == point["parameter"])
      throw KeyError("second", "parameter and second are the same: name two keys of [flow]");
  };
  return description;
}

}  // namespace

void add_curve_tasks(Registry& registry, const ModalFlow& flow) {
  add_task(registry, flow, curves_description(flow), solve_curves);
  add_task(registry, flow, third_order_description(flow), solve_third_order);
}

}  // namespace onset::modal
