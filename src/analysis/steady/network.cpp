#include "onset/analysis/steady/network.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace onset::analysis {

namespace {

bool on_lattice(const Network::Lattice& lattice, const RealVector& p) {
  for (std::size_t i = 0; i < p.size(); ++i) {
    if (!std::ranges::binary_search(lattice[i], p[i])) return false;
  }
  return true;
}

/// The arm of a branch point along which a walker came, given its direction of travel.
int arm_of_arrival(const Network::Node& node, const SteadyPoint& arrival) {
  const SteadySystem system({node.point.problem, node.point.state}, {node.arms[0].parameter});
  const RealVector heading = system.metric(
      system.pack(node.point), transferred(*arrival.problem, *node.point.problem, arrival.tangent));
  const double first = linalg::bilinear(heading, node.tangents[0]);
  const double second = linalg::bilinear(heading, node.tangents[1]);
  return std::abs(first) > std::abs(second) ? (first > 0 ? 1 : 0) : (second > 0 ? 3 : 2);
}

}  // namespace

int Network::find(const SteadyPoint& point, const Team& team) const {
  const auto is_it = [&](const Node& node) {
    return node.point.kind == point.kind &&
           (point.kind != Singularity::none || node.point.state.p == point.state.p) &&
           coincide(node.point, point);
  };
  return team.decide(
      [&] { return static_cast<int>(std::ranges::find_if(nodes, is_it) - nodes.begin()); });
}

int Network::add(const SteadyPoint& solution, const Team& team) {
  const int index = find(solution, team);
  if (index < static_cast<int>(nodes.size())) return index;
  Node node{{solution.problem, solution.state, solution.error}, {}, {}};
  node.point.parity = solution.parity;
  for (int i = 0; i < static_cast<int>(lattice.size()); ++i) {
    if (lattice[i].size() < 2) continue;
    node.arms.push_back({i, +1, solution.state.p[i] < lattice[i].back() ? kOpen : kOutside});
    node.arms.push_back({i, -1, solution.state.p[i] > lattice[i].front() ? kOpen : kOutside});
  }
  nodes.push_back(std::move(node));
  if (!use_symmetry) return index;
  for (const auto& [problem, state] : solution.problem->images(solution.state)) {
    if (on_lattice(lattice, state.p)) add({problem, state, solution.error}, team);
  }
  return index;
}

Walker Network::walker_from(int node, int arm, const WalkOptions& walk) const {
  const auto [parameter, direction, edge] = nodes[node].arms[arm];
  SteadyPoint from = nodes[node].point;
  const RealVector& lines = lattice[parameter];
  auto above = std::ranges::upper_bound(lines, from.state.p[parameter]);
  if (from.kind == Singularity::branch_point) {
    from.tangent = linalg::scaled(direction, nodes[node].tangents[arm / 2]);
  } else if (direction < 0) {
    --above;
  }
  above = std::clamp(above, lines.begin() + 1, lines.end() - 1);
  return {std::move(from), parameter, direction, *(above - 1), *above, walk};
}

void Network::arrive(int edge, const Team& team) {
  Walker& walker = edges[edge].walker;
  const SteadyPoint& end = walker.last();
  const int parameter = nodes[edges[edge].node].arms[edges[edge].arm].parameter;
  int node = 0;
  int arm = 0;
  if (walker.end == Walker::End::bound) {
    node = add(end, team);
    const std::vector<Arm>& arms = nodes[node].arms;
    arm = static_cast<int>(std::ranges::find(arms, parameter, &Arm::parameter) - arms.begin()) +
          (end.tangent.back() > 0 ? 1 : 0);
  } else if (walker.end == Walker::End::branch_point) {
    node = find(end, team);
    if (node == static_cast<int>(nodes.size())) {
      const auto tangents = team.decide([&] {
        const auto [first, second] = branch_tangents(end, parameter);
        return std::vector<RealVector>{first, second};
      });
      const Arm forward{parameter, +1};
      const Arm backward{parameter, -1};
      nodes.push_back({end, {forward, backward, forward, backward}, tangents});
    }
    arm = team.decide([&] { return arm_of_arrival(nodes[node], end); });
  } else {
    return;
  }
  edges[edge].end_node = node;
  edges[edge].end_arm = arm;
  const int rival = std::exchange(nodes[node].arms[arm].edge, edge);
  if (rival >= 0 && rival != edge) {
    edges[rival].dropped = true;
    edges[rival].walker = {};
  }
}

void Network::explore(const Team& team) {
  for (;;) {
    std::vector<int> active;
    for (int e = 0; e < static_cast<int>(edges.size()); ++e) {
      if (!edges[e].dropped && !edges[e].walker.done()) active.push_back(e);
    }
    for (int n = 0; n < static_cast<int>(nodes.size()); ++n) {
      for (int a = 0; a < static_cast<int>(nodes[n].arms.size()); ++a) {
        if (nodes[n].arms[a].edge != kOpen || static_cast<int>(active.size()) >= team.round_size())
          continue;
        nodes[n].arms[a].edge = static_cast<int>(edges.size());
        active.push_back(nodes[n].arms[a].edge);
        edges.push_back({.node = n, .arm = a, .walker = walker_from(n, a, options)});
      }
    }
    if (active.empty()) return;
    std::vector<Walker*> walkers(active.size());
    std::ranges::transform(active, walkers.begin(), [&](int e) { return &edges[e].walker; });
    team.share(walkers, [](Walker& walker) { walker.work(); });
    for (const int e : active) {
      if (!edges[e].dropped) arrive(e, team);
    }
  }
}

std::vector<DiagramPoint> diagram(const Network& network) {
  std::vector<DiagramPoint> points;
  std::vector<bool> taken(network.edges.size());
  std::vector<const Station*> arrivals(network.nodes.size());
  for (const Network::Edge& edge : network.edges) {
    if (!edge.dropped && edge.end_node >= 0) arrivals[edge.end_node] = &edge.walker.stations.back();
  }
  int branch = 0;
  for (int first = 0; first < static_cast<int>(taken.size()); ++first) {
    if (taken[first] || network.edges[first].dropped) continue;
    const std::size_t start = points.size();
    const int origin = network.edges[first].node;
    if (network.nodes[origin].point.kind == Singularity::branch_point) {
      points.push_back({branch, *arrivals[origin]});
      points.back().station.unstable_before = -1;
    }
    for (int e = first; e >= 0 && !taken[e];) {
      const Network::Edge& edge = network.edges[e];
      const std::vector<Station>& stations = edge.walker.stations;
      taken[e] = true;
      // An edge from a regular node repeats the point at which the last one ended.
      const bool repeats = e != first && network.nodes[edge.node].point.kind == Singularity::none;
      for (std::size_t i = repeats ? 1 : 0; i < stations.size(); ++i)
        points.push_back({branch, stations[i]});
      if (edge.end_node < 0) {
        if (points.size() == start) points.push_back({branch, {edge.walker.last()}});
        points.back().stalled = edge.walker.reason;
        break;
      }
      e = network.nodes[edge.end_node].arms[edge.end_arm ^ 1].edge;
      if (e >= 0 &&
          (network.edges[e].node != edge.end_node || network.edges[e].arm != (edge.end_arm ^ 1)))
        break;
    }
    for (std::size_t i = start; i + 1 < points.size(); ++i) {
      points[i].unstable_after = points[i + 1].station.unstable_before;
    }
    ++branch;
  }
  return points;
}

}  // namespace onset::analysis
