#pragma once

#include "onset/analysis/evolution.hpp"

// Looking at every label m, where a flow's symmetry splits its modes into sectors. A grid that
// lacks a sector shows no sign of it, however well it converges. Collective; may throw SolverError.

namespace onset::analysis {

/// The sectors of a flow that has a model::Symmetry, or of its symmetric counterpart.
class Sectors {
 public:
  /// Nothing for a flow with no symmetry.
  static std::optional<Sectors> of(const model::DispersionRelation& relation,
                                   const model::Parameters& parameters);

  /// The value of the parameter that breaks the symmetry. At 0 the sectors are the flow's own.
  [[nodiscard]] double asymmetry() const { return asymmetry_; }

  /// Goes to another grid across the sectors.
  void set_resolution(int size, double accuracy);
  /// A size at which the thin layers of a wave of this k show.
  [[nodiscard]] int survey_size(Complex k);
  [[nodiscard]] model::PencilPtr pencil(int m);

  /// What is sought over m.
  struct Quest {
    /// The quantity in one sector. It is asked for once for each m.
    std::function<double(int m)> height;
    /// A sector matters if its height is above this, which may rise during the scan.
    std::function<double()> level;
    /// It cannot matter unless the norm of some state of it grows at this rate.
    std::function<double()> least_growth;
    /// The real wavenumbers in question.
    std::vector<double> wavenumbers;
    Weights weights = {};
    int most_m = kNoLimit;
    /// For a height that is not smooth in m: the ladder has every m up to this one.
    int every_m_to = 0;
  };
  static constexpr int kNoLimit = 1 << 30;

  /// The heights at values of m a fixed ratio apart, on both sides out to where viscosity leaves
  /// no state that matters.
  std::map<int, double> ladder(const Quest& quest);
  /// Those, and every m between them that may be above the level.
  std::map<int, double> scan(const Quest& quest);

 private:
  Sectors(const model::DispersionRelation& relation, model::Parameters symmetric, double asymmetry);
  [[nodiscard]] double energy_growth(int m, const Quest& quest);

  const model::DispersionRelation* relation_;
  model::Parameters symmetric_;
  double asymmetry_;
  model::Resolution resolution_;
  model::PencilPtr last_;
};

/// The wavenumbers of a scan over all k: 0, then a fixed ratio apart over the relation's range.
std::vector<double> scan_wavenumbers(const model::Outline& outline);
inline constexpr double kWavenumberRatio = 1.45;

/// The harmonics that a grid needs for the families of modes that may lead.
struct Harmonics {
  int count = 0;
  /// Set if the largest grid, whose count this then is, does not hold them.
  std::string trouble = {};
};

/// For waves of labels up to `needed`, and if there is room up to `wanted`.
Harmonics harmonics_for(const model::Pencil& pencil, int needed, int wanted);

/// The same where the symmetry is broken, from the ladder of the symmetric flow. Each peak above
/// the level is a family of its own, and must be held. A flank joins a family that is held, so the
/// series' tails show its need.
Harmonics harmonics_for(const model::Pencil& pencil, const std::map<int, double>& ladder,
                        double level);

}  // namespace onset::analysis
