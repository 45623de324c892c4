#include "onset/analysis/steady/loci.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "onset/analysis/steady/spectrum.hpp"

namespace onset::analysis {

namespace {

/// The distance in u, p and the frequency.
double gap(const SteadyPoint& a, const SteadyPoint& b) {
  const double unit = a.problem->rate_unit(a.state.p);
  return std::hypot(separation(a, b), std::abs(a.critical.sigma - b.critical.sigma) /
                                          std::hypot(unit, a.critical.sigma.imag()));
}

/// Whether the seed lies between two neighbouring points of the curve.
bool passes_through(const Loci::Locus& curve, const SteadyPoint& seed, double max_step) {
  const std::vector<const LocusPoint*> points = curve.points();
  if (points[0]->point.kind != seed.kind) return false;
  const auto near = [&](const SteadyPoint& point) {
    for (int i = 0; i < static_cast<int>(seed.state.p.size()); ++i) {
      const double scale = seed.problem->parameter_scale(seed.state.p, i);
      if (std::abs(point.state.p[i] - seed.state.p[i]) > 2 * max_step * scale) return false;
    }
    return true;
  };
  for (std::size_t i = 0; i < points.size(); ++i) {
    const SteadyPoint& a = points[i]->point;
    const SteadyPoint& b = points[std::min(i + 1, points.size() - 1)]->point;
    if (!near(a)) continue;
    // An arc that turns as much as a step may is half a percent longer than its chord. All three
    // distances are measured at the seed, in one metric.
    const double detour = gap(seed, a) + gap(seed, b);
    if (detour > 3 * max_step) continue;
    SteadyPoint chord_end = seed;
    chord_end.state.u = linalg::added(
        linalg::added(seed.state.u, 1.0, seed.problem->transfer(*b.problem, b.state.u)), -1.0,
        seed.problem->transfer(*a.problem, a.state.u));
    chord_end.state.p = linalg::added(linalg::added(seed.state.p, 1.0, b.state.p), -1.0, a.state.p);
    chord_end.critical.sigma += b.critical.sigma - a.critical.sigma;
    if (detour <= 1.01 * gap(seed, chord_end) + 1e-5 + 3 * (seed.error + a.error)) return true;
  }
  return false;
}

bool in_window(const Loci& loci, RealVector p) {
  for (const auto& [parameter, lower, upper] : loci.window) {
    if (p[parameter] < lower || p[parameter] > upper) return false;
    p[parameter] = loci.origin[parameter];
  }
  return p == loci.origin;
}

/// The question whether a node may be stable.
struct Screening {
  int node = 0;
  bool unstable = false;
};

void scout(Loci& loci, const Team& team) {
  const Network& network = loci.network;
  WalkOptions options = network.options;
  options.accuracy.stable_modes = 4;
  options.folds = false;
  options.only_while_stable = loci.hopf == Loci::Hopf::stable;
  std::vector<Screening> screenings;
  for (int n = loci.nodes_scouted; n < static_cast<int>(network.nodes.size()); ++n) {
    const SteadyPoint& point = network.nodes[n].point;
    if (!in_window(loci, point.state.p)) continue;
    if (!options.only_while_stable || point.parity >= 0) screenings.push_back({n});
  }
  std::vector<Screening*> jobs(screenings.size());
  std::ranges::transform(screenings, jobs.begin(), [](Screening& job) { return &job; });
  team.share(jobs, [&](Screening& job) {
    job.unstable = options.only_while_stable && plainly_unstable(network.nodes[job.node].point);
  });
  for (const auto [node, unstable] : screenings) {
    const std::vector<Network::Arm>& arms = network.nodes[node].arms;
    for (int a = 0; !unstable && a < static_cast<int>(arms.size()); ++a) {
      if (arms[a].edge == Network::kOutside) continue;
      // A scout that goes all the way need not be met by one from the other end.
      const Network::Edge& edge = network.edges[arms[a].edge];
      if (!options.only_while_stable && (edge.node != node || edge.arm != a)) continue;
      Walker walker = network.walker_from(node, a, options);
      RealVector middle = network.nodes[node].point.state.p;
      middle[arms[a].parameter] = (walker.range().lower + walker.range().upper) / 2;
      if (in_window(loci, middle)) loci.scouts.push_back(std::move(walker));
    }
  }
  loci.nodes_scouted = static_cast<int>(network.nodes.size());
  team.finish(loci.scouts);
}

std::vector<const SteadyPoint*> seeds_of(const Loci& loci) {
  std::vector<const SteadyPoint*> seeds;
  const auto collect = [&](const Walker& walker) {
    for (const Station& station : walker.stations) {
      const Singularity kind = station.point.kind;
      if (kind == Singularity::none || kind == Singularity::branch_point) continue;
      if (in_window(loci, station.point.state.p)) seeds.push_back(&station.point);
    }
  };
  for (const Network::Edge& edge : loci.network.edges) collect(edge.walker);
  std::ranges::for_each(loci.scouts, collect);
  return seeds;
}

}  // namespace

std::vector<const LocusPoint*> Loci::Locus::points() const {
  std::vector<const LocusPoint*> all;
  for (std::size_t i = halves[0].closed ? 0 : halves[1].points.size(); i > 1; --i) {
    all.push_back(&halves[1].points[i - 1]);
  }
  for (const LocusPoint& point : halves[0].points) all.push_back(&point);
  return all;
}

void Loci::run(const Team& team) {
  network.explore(team);
  if (hopf != Hopf::none) scout(*this, team);
  const std::vector<const SteadyPoint*> seeds = seeds_of(*this);
  const auto is_new = [&](int seed) {
    const auto has_it = [&](const Locus& c) { return passes_through(c, *seeds[seed], max_step); };
    return team.decide([&] { return std::ranges::none_of(curves, has_it); });
  };
  for (;;) {
    // Curves are kept in the order of their seeds, so that any team keeps the same ones.
    while (!open.empty() && open.front().done()) {
      curves.push_back(std::move(open.front()));
      open.erase(open.begin());
      std::erase_if(open, [&](const Locus& c) {
        return team.decide([&] { return passes_through(curves.back(), *seeds[c.seed], max_step); });
      });
    }
    std::vector<LocusTracer*> jobs;
    while (static_cast<int>(open.size()) < size_of(team.comm) &&
           seeds_tried < static_cast<int>(seeds.size())) {
      const int seed = seeds_tried++;
      if (!is_new(seed)) continue;
      // The seed lies on a line of the lattice, which its curve crosses.
      const int parameter = window[0].parameter;
      const int held =
          std::ranges::binary_search(network.lattice[parameter], seeds[seed]->state.p[parameter])
              ? 0
              : 1;
      open.push_back({seed,
                      {{*seeds[seed], window, {held, +1}, accuracy, max_step},
                       {*seeds[seed], window, {held, -1}, accuracy, max_step}}});
    }
    for (Locus& curve : open) {
      for (LocusTracer& half : curve.halves) {
        if (!curve.done() && !half.done()) jobs.push_back(&half);
      }
    }
    if (open.empty()) return;
    team.share(jobs, [](LocusTracer& half) { half.work(); });
  }
}

}  // namespace onset::analysis
