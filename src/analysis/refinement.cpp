#include "onset/analysis/refinement.hpp"

#include <fmt/format.h>

#include <cmath>
#include <utility>

#include "onset/analysis/spectrum.hpp"
#include "trace.hpp"

namespace onset::analysis {
namespace {

constexpr double kSurveyTruncation = 1e-2;
/// A grid that misses that by less than this factor is not worth replacing.
constexpr double kNearMiss = 1.2;

model::Outline outline_of(const Stationary& point) {
  return point.mode.relation().outline(point.parameters, 0);
}

/// The size at which a tail that has fallen from about 1, geometrically, reaches the target.
int size_for(int size, double tail, double target) {
  if (tail <= target) return size;
  const double growth = tail < 0.3 ? std::log(target) / std::log(tail) : HUGE_VAL;
  // Series begin to fall only after their first terms, so they end sooner than that says.
  return static_cast<int>(std::ceil(size * std::min(1.5, 1 + 0.7 * (growth - 1))));
}

/// In a sector the second direction has nothing to refine.
model::Resolution with_grid(model::Resolution resolution, model::Grid grid) {
  if (resolution.sector) grid[1] = resolution.grid[1];
  resolution.grid = grid;
  return resolution;
}

Refined climb(const Stationary& survey, const GridRequest& request, Journal& journal) {
  const model::Outline outline = outline_of(survey);
  const std::string key =
      Journal::key(fmt::format("grid {} {} {} {}", request.tolerance, survey.k.real(),
                               survey.omega.real(), survey.goal.velocity),
                   survey.parameters, {});
  Refined result{survey, HUGE_VAL, {}};
  if (const auto* saved = journal.find(key)) {
    result = {recover(survey.mode.relation(), saved->front()), saved->front().numbers.error, {}};
  }
  auto tails = truncation(result.point.mode);
  while (result.error > request.tolerance) {
    const Stationary& last = result.point;
    model::Resolution resolution =
        with_grid(last.mode.resolution(),
                  finer_grid(last.mode.resolution().grid, tails, 0.3 * request.tolerance, outline));
    const bool exact = resolution.grid == model::Grid{};
    if (resolution.grid == last.mode.resolution().grid && !exact) {
      result.trouble = "the largest grid does not reach the tolerance";
      break;
    }
    // Errors of the iterations are relative to the fastest advection.
    constexpr double kUsualFrequency = 50;
    const double frequency = std::abs(last.omega) / last.mode.rate();
    resolution.accuracy =
        std::max(1e-13, request.accuracy() * std::min(1.0, kUsualFrequency / frequency));
    try {
      Stationary next = regrid(last, resolution);
      const double last_tail = tails[0] + tails[1];
      tails = truncation(next.mode);
      const double tail = tails[0] + tails[1];
      // A growth rate that is the answer may be a tiny part of omega.
      const double rise = std::abs(next.growth() - last.growth()) /
                          std::max(std::abs(next.growth()), next.mode.rate());
      const double change =
          std::max(distance(next, last), next.goal.control == model::kNoParameter ? rise : 0);
      result.error =
          std::max(exact ? tail : error_after(change, last_tail, tail), 5 * request.accuracy());
      result.point = std::move(next);
      trace(1, fmt::format("refined to {:.1e}", result.error), result.point.mode);
    } catch (const SolverError& error) {
      result.error = HUGE_VAL;
      result.trouble = fmt::format("on a finer grid, {}", error.what());
      break;
    }
    journal.put(key, {landmark(result.point, {}, result.error)});
  }
  return result;
}

}  // namespace

// The change is the error of the last grid. This one's is smaller, as its tails are, though by less
// than they say; and two grids may agree by chance, which the tails expose.
double error_after(double change, double last_tail, double tail) {
  return std::max(std::clamp(10 * tail / (last_tail + 1e-300), 0.03, 1.0) * change, tail);
}

model::Grid finer_grid(model::Grid grid, std::array<double, 2> tails, double target,
                       const model::Outline& outline) {
  model::Grid finer = grid;
  for (const int d : {0, 1}) {
    if (outline.grid_step[d] == 0) continue;
    const int least = grid[d] + std::max(outline.grid_step[d], grid[d] / 7);
    const int wanted = std::max(least, size_for(grid[d], tails[d], target));
    if (least <= outline.largest_grid[d]) {
      finer[d] = std::min(wanted, outline.largest_grid[d]);
    } else if (tails[d] > target) {
      return grid;
    }
  }
  return finer;
}

Stationary resolve(Stationary point) {
  const model::Outline outline = outline_of(point);
  constexpr int kMostWeights = 4;
  for (int weights = 0;;) {
    const auto tails = truncation(point.mode);
    model::Resolution own = point.mode.resolution();
    if (tails[1] > 0.1 * kSurveyTruncation && weights++ < kMostWeights) {
      if (const auto weight = better_weight(point.mode)) {
        own.weight = weight;
        point = regrid(point, own);
        continue;
      }
    }
    model::Grid grid = own.grid;
    for (const int d : {0, 1}) {
      if (tails[d] < kNearMiss * kSurveyTruncation) continue;
      // A tail that counts for little has fallen further than its size says.
      const double share = tails[d] < 0.3 ? std::min(1.0, outline.error_per_shell[d]) : 1;
      grid[d] = std::min(size_for(grid[d], share * tails[d], share * kSurveyTruncation),
                         outline.largest_grid[d]);
    }
    const model::Resolution finer = with_grid(own, grid);
    if (finer.grid == own.grid) return point;
    trace(2, fmt::format("  tails {:.1e} and {:.1e}", tails[0], tails[1]), point.mode);
    point = regrid(point, finer);
  }
}

Stationary economise(Stationary point) {
  const model::Outline outline = outline_of(point);
  const model::Resolution own = point.mode.resolution();
  const auto tails = truncation(point.mode);
  model::Grid grid = own.grid;
  for (const int d : {0, 1}) {
    if (!(tails[d] > 0 && tails[d] < 0.2 * kSurveyTruncation)) continue;
    const double share = std::log(kSurveyTruncation) / std::log(tails[d]);
    const int size = static_cast<int>(std::ceil(grid[d] * (0.3 + 0.7 * share)));
    grid[d] = std::min(grid[d], std::max(size, outline.first_grid[d]));
  }
  try {
    const model::Resolution coarser = with_grid(own, grid);
    if (coarser.grid != own.grid) return resolve(regrid(point, coarser));
  } catch (const SolverError&) {
    return point;
  }
  return point;
}

Stationary for_outlines(Stationary point) {
  const std::optional<model::Weight>& weight = point.mode.resolution().weight;
  if (weight && point.mode.relation().plan(point.parameters).slenderness < model::Plan::kSlender)
    point.mode = unweighted(point.mode);
  return point;
}

Refined refine(const Stationary& survey, const GridRequest& request, Journal& journal) {
  Refined converged = climb(survey, request, journal);
  if (!request.fixes_any()) return converged;

  const model::Resolution& reached = converged.point.mode.resolution();
  model::Resolution resolution = reached;
  resolution.grid = request.constrain(reached.grid);
  resolution.accuracy = std::min(request.accuracy(), 1e-8);
  // The user's K is the highest harmonic. Only a mode that needs its weight keeps it.
  if (request.fixed[1] && reached.weight) {
    const int carrier = std::abs(reached.weight->carrier);
    if (reached.weight->distance({reached.weight->carrier}) > 0 || carrier > reached.grid[1]) {
      resolution.grid[1] = std::max(0, resolution.grid[1] - carrier);
    } else {
      resolution.weight.reset();
    }
  }
  const char* const unresolved = "the fixed grid does not resolve the mode";
  if (reached.sector && std::abs(*reached.sector) > resolution.grid[1])
    throw SolverError(unresolved);
  try {
    Stationary point = regrid(converged.point, resolution);
    const double error = distance(converged.point, point) + converged.error;
    return {std::move(point), error, std::move(converged.trouble)};
  } catch (const SolverError&) {
    converged.error = HUGE_VAL;
    converged.trouble = fmt::format("{}; the values are those of the grid reported", unresolved);
    return converged;
  }
}

}  // namespace onset::analysis
