#pragma once

#include "onset/analysis/labels.hpp"
#include "onset/analysis/refinement.hpp"

namespace onset::analysis {

enum class Stability : char {
  window,           ///< Stable from its lower edge up to the threshold.
  always_stable,    ///< Over the range that was searched.
  always_unstable,  ///< Likewise.
  undefined,        ///< The mode that was asked for does not exist.
  unknown           ///< The search gave up.
};

/// Where, in the control, a flow is stable.
template <class Point>
struct StableRange {
  Stability stability = Stability::window;
  /// Absent if the flow is stable all the way down.
  std::optional<Point> lower_edge = {};
};

/// What an analysis reports for one set of parameters.
struct Finding {
  /// Absent if there is no such point; the note then says why. Beside a point, it is a doubt.
  std::optional<Refined> refined;
  std::optional<int> label;
  std::string note;
  StableRange<Refined> window = {};
};

class AllModes;

/// Temporal instability of one flow, with no guess. It keeps what neighbouring parameters share.
/// Collective; may throw SolverError.
class TemporalAnalysis {
 public:
  explicit TemporalAnalysis(const model::DispersionRelation& relation);

  /// The lowest value of the control at which mode m is neutral at some real k; with no m, at
  /// which any mode is, checked by a scan of all k. The control's own value is ignored.
  Finding threshold(const model::Parameters& parameters, std::optional<int> m,
                    const GridRequest& grid, Journal& journal);

  /// The largest growth rate over real k of mode m, or of any mode.
  Finding growth(const model::Parameters& parameters, std::optional<int> m, const GridRequest& grid,
                 Journal& journal);

  /// Points on a survey grid with their labels: one, or several that are too close to rank there.
  struct Survey {
    std::vector<std::pair<Stationary, std::optional<int>>> points;
    std::string note;
    StableRange<Stationary> window = {};
    /// Of an absolute growth rate: a level that it is shown to be below.
    std::optional<double> bound = {};
  };
  Survey survey_threshold(const model::Parameters& parameters, std::optional<int> m,
                          Journal& journal);
  Survey survey_growth(const model::Parameters& parameters, std::optional<int> m, Journal& journal);

  /// The peaks of all modes above a level, or the highest ones, on a grid that holds them. In a
  /// symmetric flow they may be those of one sector.
  std::vector<Stationary> peaks(const model::Parameters& parameters, std::optional<double> level,
                                std::optional<int> sector = {});

  /// The threshold of all modes, with no search for its label.
  Survey survey_all(const model::Parameters& parameters);
  /// Gives each point its label, if it has one. Of two mirror images it takes that with m > 0.
  Survey labelled(Survey survey);
  /// The search behind those. Null unless the relation has weights.
  AllModes* all_modes(model::Parameters parameters);

  /// The label m of a peak or a neutral point, if the flow has labels and the point has one.
  std::optional<int> label(const Stationary& point);

  [[nodiscard]] const model::DispersionRelation& relation() const { return relation_; }

 private:
  [[nodiscard]] model::Grid scan_grid(const model::Parameters& parameters, int m) const;

  const model::DispersionRelation& relation_;
  std::optional<LabelledModes> labelled_;
  std::shared_ptr<AllModes> all_modes_;
};

/// The survey that the journal holds under the key, or else the computed one, which is put there.
TemporalAnalysis::Survey remembered(const model::DispersionRelation& relation, Journal& journal,
                                    const std::string& key,
                                    const std::function<TemporalAnalysis::Survey()>& compute);

/// Refines each point of a survey, and returns the one with the lowest control or, if they have no
/// control, the highest growth rate. Of two that are equal within their errors, the higher label.
Finding refine_best(const TemporalAnalysis::Survey& survey, const GridRequest& grid,
                    Journal& journal);

}  // namespace onset::analysis
