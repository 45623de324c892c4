#pragma once

#include <vector>

#include "onset/analysis/steady/walker.hpp"

namespace onset::analysis {

/// The solutions that can be reached from a few, on a lattice of lines in the parameters.
///
/// A node is a solution where the lines meet, or a branch point on a line. Each branch that leaves
/// it is an arm, which is followed to the next node; that makes an edge, and closes the arm by
/// which it arrives. With two lines in one parameter the network is a bifurcation diagram.
struct Network {
  /// The values of each parameter, increasing. One value: the parameter is fixed.
  using Lattice = std::vector<RealVector>;

  static constexpr int kOpen = -1;
  static constexpr int kOutside = -2;

  /// Arms 2 i and 2 i + 1 of a node continue each other.
  struct Arm {
    int parameter = 0;
    int direction = 1;
    int edge = kOpen;
  };

  struct Node {
    SteadyPoint point;
    std::vector<Arm> arms;
    /// Of a branch point, for each pair of arms.
    std::vector<RealVector> tangents;

    template <class Archive>
    void serialise(Archive& archive) {
      archive(point, arms, tangents);
    }
  };

  struct Edge {
    int node = 0;
    int arm = 0;
    int end_node = -1;  ///< None if the walk stalled.
    int end_arm = -1;
    bool dropped = false;  ///< It was walked from the other end.
    Walker walker;

    template <class Archive>
    void serialise(Archive& archive) {
      archive(node, arm, end_node, end_arm, dropped, walker);
    }
  };

  Lattice lattice;
  WalkOptions options;
  bool use_symmetry = false;  ///< Add the images of each node that lie on the lattice.
  std::vector<Node> nodes;
  std::vector<Edge> edges;

  /// Collective over the team. Adds a solution at a lattice point unless it is known; returns its
  /// node.
  int add(const SteadyPoint& solution, const Team& team = {});

  /// Collective. Follows every open arm. It may be saved in any pause and resumed by any team.
  void explore(const Team& team);

  /// Not collective. A walker along an arm.
  [[nodiscard]] Walker walker_from(int node, int arm, const WalkOptions& walk) const;

  template <class Archive>
  void serialise(Archive& archive) {
    archive(lattice, options, use_symmetry, nodes, edges);
  }

 private:
  [[nodiscard]] int find(const SteadyPoint& point, const Team& team) const;
  void arrive(int edge, const Team& team);
};

/// One point of a bifurcation diagram.
struct DiagramPoint {
  int branch = 0;  ///< Counted from 0, in the order found.
  Station station;
  int unstable_after = -1;
  std::string stalled = {};  ///< On the last point of a branch that could not go on: why.
};

/// Not collective. The edges of a network that kept its regular points, joined into branches.
std::vector<DiagramPoint> diagram(const Network& network);

}  // namespace onset::analysis
