#pragma once

#include "scan.hpp"

// One family of modes in a slender flow: its members differ by one turn of the phase, and each has
// a weight of its own. Collective; may throw SolverError.

namespace onset::analysis {

struct Family {
  /// Its leading member, then the runner-up if it has one. Both are neutral points or both peaks.
  std::vector<Stationary> members;
  /// Whether its modes go all the way round, so that the turns of their phase are their labels.
  bool travels = false;
};

/// The numbers from which a mode is found, as coordinates in which to extrapolate.
struct Frame {
  double log_control = 0;
  Complex log_k;
  Complex omega;
  double carrier = 0;
  decltype(model::Weight::series) series{};

  /// With the limit's scaling taken out, if a slenderness is given.
  static Frame of(const Stationary& point, double slenderness = 1) {
    const Mode& mode = point.mode;
    const model::Weight weight = *mode.pencil->balanced_weight(mode.right, mode.left);
    return Frame{std::log(point.parameters[mode.relation().outline(point.parameters, 0).control]),
                 std::log(point.k), point.omega, 1.0 * weight.carrier, weight.series}
        .scaled(1 / slenderness);
  }

  [[nodiscard]] Frame scaled(double factor) const {
    Frame other{log_control + std::log(factor), log_k, omega / factor, carrier * factor, series};
    for (Complex& term : other.series) term *= factor;
    return other;
  }

  /// This, and a multiple of the way from one frame to another.
  [[nodiscard]] Frame plus(double factor, const Frame& from, const Frame& to) const {
    Frame sum{log_control + factor * (to.log_control - from.log_control),
              log_k + factor * (to.log_k - from.log_k), omega + factor * (to.omega - from.omega),
              carrier + factor * (to.carrier - from.carrier), series};
    for (std::size_t i = 0; i < series.size(); ++i)
      sum.series[i] += factor * (to.series[i] - from.series[i]);
    return sum;
  }
};

double slenderness_of(const Stationary& point);

/// The point on a grid that is centred on it, and just wide enough to rank it.
Stationary centred(Stationary point);

/// Newton's method, which must end nearby.
Stationary solve(Mode mode, const Goal& goal);

/// The point that a frame predicts.
Stationary point_at(const Frame& frame, const Stationary& known, model::Parameters parameters);

/// Goes along a family to its leading member; without `exactly`, only near to it.
Family lead_of(Stationary point, bool exactly);

/// The modes of other families that are within a margin of a leader, as far as one grid with the
/// size of its weight holds them. Those that the grid's edge makes are passed over, so this can add
/// families but does not rule any out.
std::vector<Mode> rivals_of(const Stationary& leader, double margin);

/// Goes along a point's family to its leading member.
Family leading_member(const Stationary& point);

/// Higher is less stable, in about the pencil's rates, with the limit's scaling taken out.
double score(const Stationary& point);

}  // namespace onset::analysis
