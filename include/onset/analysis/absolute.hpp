#pragma once

#include "onset/analysis/convective.hpp"
#include "onset/analysis/ruling.hpp"

namespace onset::analysis {

/// `thresholds` looks up to this multiple of the lowest.
inline constexpr double kReachOfAll = 4;

/// Absolute instability of one flow, with no guess. Collective; may throw SolverError.
///
/// Here a label m is the one that the absolute threshold carries from the symmetric flow, through
/// the relation's waypoints, and to whichever saddle of its hump takes over on the way. The
/// waypoints of the latest line are kept, so a result cannot depend on the order of a sweep.
class AbsoluteAnalysis {
 public:
  using Survey = TemporalAnalysis::Survey;

  explicit AbsoluteAnalysis(TemporalAnalysis& temporal) : temporal_(temporal) {}

  /// The highest pinch of mode m, or of all modes. A note beside the points says why it is not
  /// verified. Where no pinch rules it may have a bound instead.
  Survey growth(const model::Parameters& parameters, std::optional<int> m, Journal& journal);

  /// The lowest value of the control at which that pinch is neutral, likewise. With no points, the
  /// note says why there is none.
  Survey threshold(const model::Parameters& parameters, std::optional<int> m, Journal& journal);

  /// A hump with its ruling pinch, or why it has none.
  struct Verdict {
    Ruling ruling;
    std::optional<int> label;
    std::string note;
    StableRange<Stationary> window = {};

    [[nodiscard]] Survey survey() const;
  };
  /// What is behind `growth`, and behind `threshold`.
  Verdict at(const model::Parameters& parameters, std::optional<int> m, Journal& journal);
  Verdict at_threshold(const model::Parameters& parameters, std::optional<int> m, Journal& journal);

  /// Every value of the control at which the first mode to turn absolutely unstable does so or
  /// turns back.
  std::vector<Verdict> thresholds(const model::Parameters& parameters, std::optional<int> m,
                                  Journal& journal);

  /// Checks the other humps, and replaces the verdict if one has a higher pinch. With m, those are
  /// the humps of its sector if the flow is symmetric, and otherwise none.
  bool overrule(Verdict& verdict, std::optional<int> m);

  /// True if the way through the waypoints has already shown two thresholds of label m to be those
  /// of one saddle. False says nothing.
  [[nodiscard]] bool known_as_one(const Stationary& before, const Stationary& after, int m) const;

 private:
  struct Stage {
    Ruling ruling;
    std::optional<Path> path;  ///< Of the ruling pinch, if there is one.
    bool continued = false;    ///< Whether that is the pinch of the stage before.
  };

  /// `overrule`, among these peaks, highest first.
  bool overrule(Verdict& verdict, std::optional<int> m, const std::vector<Stationary>& peaks);
  /// Looks for a higher pinch among the long waves and the other humps.
  void verify(Verdict& verdict, std::optional<int> m);
  [[nodiscard]] double most_control(const model::Parameters& parameters) const;
  /// The first threshold of the hump that has the label at its convective threshold.
  Verdict from_convective(const model::Parameters& parameters, std::optional<int> m,
                          Journal& journal);
  /// Goes down to the threshold of any hump that overrules this one's.
  void settle(Verdict& verdict, std::optional<int> m);
  /// A threshold of mode m, not yet known to be its lowest; no pinch if the label is lost.
  Ruling labelled(const model::Parameters& parameters, int m, Journal& journal);
  [[nodiscard]] Stage advanced(Stage stage, double position) const;
  Survey recalled(const std::string& key, Journal& journal, const std::function<Survey()>& compute);
  /// Gives the pinches of all modes their label, where that is quick to find.
  Survey named(Survey survey);
  Survey growth_or_bound(const model::Parameters& parameters, std::optional<int> m,
                         Journal& journal);

  TemporalAnalysis& temporal_;
  model::Parameters line_;  ///< With the symmetry's parameter and the control at zero.
  std::map<int, std::map<int, Stage>> stages_;  ///< By label, then by waypoint.
  /// The latest surveys, which the next points of a sweep ask for again to find a handover.
  std::deque<std::pair<std::string, Survey>> latest_;
};

}  // namespace onset::analysis
