#include "onset/analysis/steady/census.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "onset/analysis/steady/spectrum.hpp"

namespace onset::analysis {

using linalg::added;
using linalg::bilinear;

namespace {

std::optional<SteadyPoint> deflated_newton(SteadyPoint point,
                                           const std::vector<RealVector>& known) {
  const linalg::Skyline mass = point.problem->mass();
  SteadySystem system(point, {});
  RealVector& u = point.state.u;
  for (int iteration = 0; iteration < 50; ++iteration) {
    const RealVector update = system.solve({}, system.linearise(u));
    const double size = length(system, u, update);
    if (!std::isfinite(size)) break;
    if (size < 1e-6) return point;
    // The deflated step is the plain one over 1 + update . grad ln(factor).
    double divisor = 1;
    for (const RealVector& other : known) {
      const RealVector gap = added(u, -1.0, other);
      const RealVector weighted =
          linalg::scaled(std::pow(amplitude(mass, other), -2), mass.times(gap));
      const double square = bilinear(weighted, gap);
      divisor -= 2 * bilinear(weighted, update) / (square * (1 + square));
    }
    u = added(std::move(u), -std::clamp(1 / divisor, -0.5 / size, 0.5 / size), update);
  }
  return std::nullopt;
}

}  // namespace

std::vector<SteadyPoint> deflate(const SteadyPoint& guess, const std::vector<SteadyPoint>& known,
                                 const Accuracy& accuracy) {
  std::vector<RealVector> others(known.size());
  std::ranges::transform(known, others.begin(), [&](const SteadyPoint& other) {
    return guess.problem->transfer(*other.problem, other.state.u);
  });
  // Another solution is most likely along the mode that is nearest to neutral.
  const RealVector direction = real_part(nearest_modes(guess, {0.0})[0].right);
  const double step = 0.1 * amplitude(guess.problem->mass(), guess.state.u);
  std::vector<SteadyPoint> found;
  for (const double side : {step, -step}) {
    try {
      auto point = deflated_newton(
          {guess.problem, {added(guess.state.u, side, direction), guess.state.p}}, others);
      if (!point) continue;
      // A solution of one grid's equations alone does not survive this.
      SteadyPoint solution = resolve(std::move(*point), {}, accuracy.without_spectrum());
      const auto same = [&](const SteadyPoint& other) { return coincide(other, solution); };
      if (solution.error > accuracy.tolerance || std::ranges::any_of(known, same)) continue;
      others.push_back(guess.problem->transfer(*solution.problem, solution.state.u));
      found.push_back(std::move(solution));
    } catch (const SolverError&) {
      continue;  // Most starts lead nowhere.
    }
  }
  return found;
}

void Census::run(const Team& team) {
  for (;;) {
    network.explore(team);
    std::vector<SteadyPoint> known;
    std::vector<Entry> round;
    for (int n = 0; n < static_cast<int>(network.nodes.size()); ++n) {
      const SteadyPoint& point = network.nodes[n].point;
      if (point.kind != Singularity::none || point.state.p != target) continue;
      known.push_back(point);
      if (known.size() > entries.size() && static_cast<int>(round.size()) < team.round_size()) {
        round.push_back({n, point});
      }
    }
    if (round.empty()) return;
    std::vector<Entry*> jobs(round.size());
    std::ranges::transform(round, jobs.begin(), [](Entry& entry) { return &entry; });
    team.share(jobs, [&](Entry& entry) {
      entry.neighbours = deflate(entry.point, known, network.options.accuracy);
      if (wanted != target) {
        const SteadyProblem::Image image = entry.point.problem->images(entry.point.state).at(0);
        entry.point = {image.problem, {image.state.u, wanted}, entry.point.error};
      }
      try {
        SteadyPoint point = stripped(resolve_solution(entry.point, accuracy));
        if (accuracy.adapt && !coincide(point, entry.point))
          throw SolverError("it changes with the grid");
        entry.point = std::move(point);
      } catch (const SolverError& error) {
        entry.failure = error.what();
      }
    });
    for (Entry& entry : round) {
      for (const SteadyPoint& neighbour : entry.neighbours) network.add(neighbour, team);
      entries.push_back(std::move(entry));
    }
  }
}

}  // namespace onset::analysis
