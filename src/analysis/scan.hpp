#pragma once

#include <map>

#include "onset/analysis/leading_modes.hpp"
#include "onset/analysis/stationary.hpp"

// The maxima over real k of the growth rates of all modes. Collective.

namespace onset::analysis {

struct ScanRequest {
  /// The peaks above this growth rate are wanted; with none, the highest.
  std::optional<double> level = {};
  /// With no level: the highest peak is wanted only if it is above this.
  std::optional<double> least_level = {};
  /// The first wavenumber. The others are powers of `ratio` times it.
  double wavenumber = 1;
  double ratio = 1.5;
  /// The range of k in place of the relation's. The scan does not go beyond it.
  std::optional<std::array<double, 2>> range = {};
  /// How far below the level or the highest, in rates, a peak is still wanted.
  double margin = 0.04;
  /// A mode this many rates above the level ends the scan.
  double enough = HUGE_VAL;
  /// Whether a mode is passed over if the next helix is higher at the same k. One peak of each
  /// family of helices is then found, not every one.
  bool by_families = false;
};

struct Landscape {
  /// Highest first, on grids that hold them.
  std::vector<Stationary> peaks;
  /// The least stable mode that was seen, whether or not it was climbed.
  std::optional<Mode> highest;
  /// Of a scan by families: the leading mode at each k where that is within the margin.
  std::vector<Mode> ridge;
  /// Whether every peak that was wanted is there. It may be false only because so many grow.
  bool complete = true;
  /// Names a mode or a wavenumber that could not be ruled out, if there is one.
  std::string doubt;
};

/// It learns the grid that the modes need, which then serves the next scan.
class Scanner {
 public:
  explicit Scanner(const model::DispersionRelation& relation) : relation_(relation) {}

  /// The leading modes are found at each wavenumber. A peak is concave, so a mode can reach the
  /// level before the next wavenumber takes over only if its tangent does; each such is climbed.
  /// Throws SolverError only if there is no base flow.
  Landscape scan(const model::Parameters& parameters, const ScanRequest& request);

  struct Sample {
    LeadingModes leading;
    std::string doubt;
    double rate;  ///< The pencil's.
  };
  enum class Need : char {
    highest,    ///< The leading mode and those near it.
    direction,  ///< Likewise, but a mode far above the level only shows the way, on any grid.
    all         ///< Every mode above the level.
  };
  /// The leading modes at one k, on a grid that holds those near or above the level.
  Sample sample(const model::Parameters& parameters, Complex k, std::optional<double> level,
                double margin, Need need = Need::highest);

  /// Lets a grid that has grown shrink a little, for the next set of parameters.
  void relax();
  void forget() { *this = Scanner(relation_); }

  [[nodiscard]] const model::DispersionRelation& relation() const { return relation_; }

 private:
  model::PencilPtr pencil(const model::Parameters& parameters, Complex k);
  model::Grid& extra(const model::Resolution& resolution) {
    return extra_[resolution.weight ? 1 : 0];
  }
  /// Changes the resolution for a mode that it does not hold. False at the largest grid.
  bool adapt(const Mode& mode, double allowed, bool may_reweigh);

  std::reference_wrapper<const model::DispersionRelation> relation_;
  /// Beyond the relation's `scan_resolution`: with no weight, and with one.
  std::array<model::Grid, 2> extra_{};
  model::Weight weight_;  ///< Likewise.
  int effort_ = 0;
  model::PencilPtr latest_;
};

/// The mode that is a point's mirror image, in a flow that has them. Throws SolverError.
Stationary mirror_image(const Stationary& point);

/// Names a mode for a message.
std::string name_of(const Mode& mode);

}  // namespace onset::analysis
