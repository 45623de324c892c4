#pragma once

#include "family.hpp"
#include "onset/analysis/convective.hpp"

// Modes of a flow too slender for one grid to hold them all, as that in a narrow eccentric gap.
//
// Each mode needs a weight of its own there, and they form families whose members differ by one
// turn of the phase. The families are found in a similar flow that can be scanned, and the leading
// member of each is followed from there. Collective; may throw SolverError.

namespace onset::analysis {

/// Whether a family's k has fallen so far that its waves scale with the way round the annulus. Its
/// control then grows faster than the slenderness.
bool is_long_wave_family(double first_k, const Stationary& point);

/// Whether two peaks or neutral points have about the same k and turns, or are mirror images.
bool are_neighbours(const Stationary& a, const Stationary& b);

/// The peaks of a scan by families that have no higher neighbour. Then, with k fixed, the places on
/// its ridge that are far from them: a shoulder may become a peak in the slender flow.
std::vector<Stationary> family_leaders(const Landscape& landscape);

struct Families {
  /// The best is first.
  std::vector<Family> arrived;
  /// Where each of the others was last seen, if it was not behind enough to be left on the way.
  std::vector<Stationary> lost;
  /// Names a mode that was seen to grow on the way and could not be followed, if there is one.
  std::string doubt;
};

/// Follows peaks or neutral points of a similar flow to the given one, and adds them. A family of
/// long waves is left where its score falls below the floor.
void follow_families(const std::vector<Stationary>& starts, const model::Parameters& parameters,
                     Families& families, double floor = -HUGE_VAL);

/// The members of the families that are too close to rank, with the labels that they have. Its note
/// names any family that was lost and could lead.
TemporalAnalysis::Survey survey_of(const Families& families, double slenderness);

/// How far behind the first, in rates, a family of this slenderness may be and yet come to lead.
double family_margin(double slenderness, double final_slenderness);

}  // namespace onset::analysis
