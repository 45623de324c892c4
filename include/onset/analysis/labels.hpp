#pragma once

#include <map>

#include "onset/analysis/journal.hpp"
#include "onset/analysis/path.hpp"

namespace onset::analysis {

/// Before this waypoint, to compute a path again is about as quick as to recover its end.
inline constexpr int kFirstWorthSaving = 8;

/// The parameters that all points of one labelling path share: those given, with the symmetry's
/// parameter and the control at zero.
model::Parameters line_through(const model::DispersionRelation& relation,
                               model::Parameters parameters);

/// The neutral points of the modes m of a flow with a broken symmetry.
///
/// Two labels can swap round a branch point, so a label means something only with its path. Here
/// that is always the same: from the symmetric flow, through the relation's waypoints, with all
/// other parameters fixed. The waypoints of the latest line are kept, so neighbours in a sweep
/// start each other off, and yet a result cannot depend on the order of the sweep.
/// Collective; may throw SolverError.
class LabelledModes {
 public:
  explicit LabelledModes(const model::DispersionRelation& relation);

  /// The path to the neutral point of mode m, on a survey grid. The outcome of its point says why
  /// if there is none. If it has a leap, the threshold ends there, and the path with it.
  ///
  /// A threshold that folds back goes on from the next peak of its eigenvector's branch, unless
  /// that peak has a label of its own.
  Path neutral(const model::Parameters& parameters, int m, Journal& journal);

  struct Peak {
    Stationary point;
    std::optional<double> leap;  ///< Of the path to the neutral point.
  };
  /// The peak over k of the growth rate of mode m, reached from its neutral point; or, if it has
  /// none, from the symmetric flow at the same value of the control.
  Peak peak(const model::Parameters& parameters, int m, Journal& journal);

  /// The label whose threshold is lower than its neighbours', all along the path. It is only a
  /// candidate for the lowest of all.
  std::optional<int> likely_first(const model::Parameters& parameters);

  /// The label of a neutral point or a peak, by the path backwards; none if that path ends or
  /// would cost more than a search does.
  std::optional<int> label(const Stationary& point);

 private:
  /// Forgets the waypoints if the parameters are on another line.
  void select_line(const model::Parameters& parameters);
  [[nodiscard]] model::Resolution sector_resolution(const model::Parameters& symmetric,
                                                    int m) const;
  [[nodiscard]] Limits limits(const model::Parameters& parameters) const;
  const Path& waypoint(int m, int index);
  void advance(Path& path, double position);
  std::optional<int> walk_back(const Stationary& point);
  /// The control at a waypoint; infinite if the mode has no threshold there, or is lost.
  double threshold(int m, int index);

  const model::DispersionRelation& relation_;
  model::Symmetry symmetry_;
  model::Parameters line_;  ///< With the symmetry's parameter and the control at zero.
  std::map<int, std::map<int, Path>> paths_;  ///< By label, then by waypoint.
  std::map<int, int> lost_at_;                ///< By label: the waypoint that was not reached.
  /// Points of the line that a walk backwards has labelled, the latest first.
  std::deque<std::pair<Stationary, int>> named_;
};

}  // namespace onset::analysis
