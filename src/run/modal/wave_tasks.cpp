// The tasks on waves of complex k at fixed parameters: saddles, spatial modes, the impulse
// response.

#include <fmt/format.h>

#include <algorithm>

#include "modal_task.hpp"
#include "onset/analysis/impulse.hpp"
#include "onset/analysis/k_plane.hpp"
#include "onset/analysis/spatial.hpp"
#include "onset/io/text.hpp"

namespace onset::modal {
namespace {

void doubt(Row& row, const std::string& reason) {
  row.status = Status::unresolved;
  row.message = reason;
}

analysis::Window window_of(const Point& point, const analysis::Ruling& ruling) {
  const Complex pinch = ruling.pinches[0].k;
  const double reach = std::max(ruling.peak.k.real(), std::abs(pinch));
  const auto edge = [&](const char* key, double otherwise) {
    return point.has(key) ? point.real(key) : otherwise;
  };
  const int nodes = point.integer("nodes");
  return {{edge("k_r_from", 0), edge("k_i_from", std::min(0.0, 1.4 * pinch.imag()) - 0.2 * reach)},
          {edge("k_r_to", 1.5 * reach),
           edge("k_i_to", std::max(0.0, 1.4 * pinch.imag()) + 0.2 * reach)},
          nodes,
          nodes};
}

void solve_saddles(Job& job) {
  const auto verdict = job.absolute.at(job.parameters, job.m, job.journal);
  const analysis::Ruling& ruling = verdict.ruling;
  const analysis::Window window = window_of(job.point, ruling);
  job.relation().report("mapping the saddles");
  analysis::SaddleMap map = map_saddles(ruling, window);
  std::vector<Complex> listed;
  int invented = 0;
  const double cell = std::abs(window.node(1, 1) - window.lowest);
  for (const analysis::Saddle& mapped : map.saddles) {
    const auto held = on_finer_grid(mapped, 2 * cell, ruling.ceiling);
    // One that is not well below the pinch keeps its row, which is then unresolved.
    const bool deep =
        mapped.point.growth() < ruling.pinches[0].growth() - 0.1 * mapped.point.mode.rate();
    const analysis::Saddle& saddle = held ? *held : mapped;
    const analysis::Refined refined =
        deep && !held ? analysis::Refined{} : refine(saddle.point, job.grid, job.journal);
    if (deep && refined.error == HUGE_VAL) {
      ++invented;
      continue;
    }
    // On the map's grid, Newton's method may have ended twice beside one flat saddle.
    const auto same = [&](Complex k) { return std::abs(k - refined.point.k) < 2e-3 * std::abs(k); };
    if (std::ranges::any_of(listed, same)) continue;
    listed.push_back(refined.point.k);
    const std::string folder = fmt::format("saddle{}/branch", job.result.rows.size());
    Row& row = job.add_row(refined, verdict.label);
    const bool rules = distance(mapped.point, ruling.pinches[0]) < 2e-3;
    row.set("class", saddle.kind()).set("pinch", rules && ruling.verified);
    if (saddle.kind() == "unknown") doubt(row, "a spatial branch of the saddle was lost");
    if (rules && !ruling.verified) doubt(row, verdict.survey().note);
    for (const int which : {0, 1}) {
      job.result.arrays.push_back(
          path_array(folder + std::to_string(which), saddle.branches.value()[which].path));
    }
  }
  if (listed.empty()) job.add_row({std::nullopt, verdict.label, "the window has no saddle"});
  if (invented > 0) {
    std::string& message = job.result.rows.back().message;
    message += fmt::format("{}below the pinch the map also has {}, which finer grids do not have",
                           message.empty() ? "" : "; ", count_of(invented, "saddle"));
  }
  const auto nodes = static_cast<std::size_t>(window.rows);
  std::vector<double> k_r;
  std::vector<double> k_i;
  for (int i = 0; i < window.rows; ++i) {
    k_r.push_back(window.node(i, i).real());
    k_i.push_back(window.node(i, i).imag());
  }
  job.result.arrays.push_back({"k_r", {nodes}, k_r, {"k_r"}});
  job.result.arrays.push_back({"k_i", {nodes}, k_i, {"k_i"}});
  job.result.arrays.push_back({"omega", {nodes, nodes}, std::move(map.omega), {"k_i", "k_r"}});
  if (ruling.verified) job.result.arrays.push_back(path_array("path", ruling.contour.path));
}

Description saddles_description() {
  Description description{"saddles",
                          "the saddles in a window of the k-plane, with a map of omega(k)",
                          {Key::integer("task.nodes", "of the map, along each side")
                               .by_default(std::int64_t{33})
                               .at_least(4)
                               .at_most(1000)},
                          columns({"k_r", "k_i", "omega_r", "omega_i", "pinch"})};
  for (const char* edge : {"k_r_from", "k_r_to", "k_i_from", "k_i_to"}) {
    description.keys.push_back(
        Key::real(std::string("task.") + edge, "an edge of the window; left out, round the pinch")
            .at_least(-1e3)
            .at_most(1e3));
  }
  description.columns.push_back(
      {"class", Type::text, "where its two branches end: k+/k-, k-/k- or k+/k+"});
  description.takes_label = true;
  description.modes_held = 10;
  description.validate = [](const Point& point) {
    for (const std::string part : {"k_r", "k_i"}) {
      const std::string from = part + "_from";
      const std::string to = part + "_to";
      if (point.has(from) != point.has(to) ||
          (point.has(to) && point.real(to) <= point.real(from))) {
        throw KeyError(point.has(to) ? to : from,
                       fmt::format("give both {} and a larger {}, or neither", from, to));
      }
    }
  };
  return description;
}

void solve_spatial(Job& job) {
  const analysis::SpatialSpectrum spectrum =
      spatial_spectrum(job.temporal, job.parameters, job.point.real("omega"),
                       job.point.integer("count"), job.grid, job.journal);
  const std::string warning =
      "the flow is absolutely unstable, so these waves are not the response to a source";
  if (spectrum.absolute_growth) job.context.warn(warning);
  for (const auto& [refined, side] : spectrum.modes) {
    Row& row = job.add_row(refined, std::nullopt);
    if (row.status == Status::ok) row.message = spectrum.absolute_growth ? warning : "";
    if (side != 0) row.set("direction", std::string(side > 0 ? "downstream" : "upstream"));
    if (!spectrum.absolute_growth && !spectrum.doubt.empty()) doubt(row, spectrum.doubt);
    if (side == 0) doubt(row, "its branch was lost before its direction showed");
  }
  if (const int missing = job.point.integer("count") - static_cast<int>(spectrum.modes.size());
      missing > 0) {
    doubt(job.result.rows.emplace_back(),
          fmt::format("{} of the modes could not be told apart from the others", missing));
  }
}

void solve_impulse(Job& job) {
  auto humps = job.temporal.survey_growth(job.parameters, job.m, job.journal).points;
  if (!job.m && humps[0].first.growth() > 0) {
    humps.clear();
    for (const analysis::Stationary& peak : job.temporal.peaks(job.parameters, 0.0)) {
      if (peak.growth() > 0) humps.emplace_back(peak, job.temporal.label(peak));
    }
  }
  constexpr std::array kNames{"regular", "peak", "trailing-front", "leading-front"};
  for (const auto& [peak, label] : humps) {
    for (const analysis::Ray& ray : impulse_response(peak, job.point.integer("rays"), job.grid)) {
      Row& row = job.add_row(ray.refined, label);
      const bool front = ray.kind >= analysis::Ray::Kind::trailing_front;
      row.set("velocity", ray.refined.point.goal.velocity)
          .set("growth_rate", front ? 0.0 : ray.refined.point.growth());
      row.set("ray", std::string(kNames.at(static_cast<std::size_t>(ray.kind))))
          .set("pinch", ray.verified);
      if (!ray.doubt.empty()) doubt(row, ray.doubt);
    }
  }
}

}  // namespace

Array path_array(std::string name, std::vector<Complex> path) {
  return {std::move(name), {path.size()}, std::move(path)};
}

void add_wave_tasks(Registry& registry, const ModalFlow& flow) {
  add_task(registry, flow, saddles_description(), solve_saddles);

  Description spatial{
      "spatial-spectrum",
      "the least damped complex wavenumbers at a real frequency",
      {Key::real("task.omega", "frequency").required().at_least(-1e4).at_most(1e4).sweepable(),
       Key::integer("task.count", "how many modes")
           .by_default(std::int64_t{5})
           .at_least(1)
           .at_most(100)},
      columns({"k_r", "k_i"})};
  spatial.columns.push_back(
      {"direction", Type::text, "of the wave from its source: downstream (+z) or upstream"});
  spatial.modes_held = 12;
  add_task(registry, flow, spatial, solve_spatial);

  Description impulse{"impulse-response",
                      "the growth rate along each ray z / t, and the speeds of the two fronts",
                      {Key::integer("task.rays", "about how many on each side of the peak")
                           .by_default(std::int64_t{6})
                           .at_least(1)
                           .at_most(200)},
                      {{"ray", Type::text, "regular, peak, trailing-front or leading-front"},
                       {"velocity", Type::real, "z / t"},
                       {"growth_rate", Type::real, "along the ray: omega_i - velocity k_i"}}};
  for (const Column& column : columns({"k_r", "k_i", "omega_r", "omega_i", "pinch"}))
    impulse.columns.push_back(column);
  impulse.takes_label = true;
  impulse.modes_held = 10;
  add_task(registry, flow, impulse, solve_impulse);
}

}  // namespace onset::modal
