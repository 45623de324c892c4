#pragma once

#include <cmath>
#include <optional>

#include "onset/analysis/refinement.hpp"
#include "onset/linalg/shift_invert.hpp"

// Eigenvalues at one k, with no guess. Collective; may throw SolverError.

namespace onset::analysis {

/// Which eigenvalues are wanted: the `count` least stable, but none with omega_i below `floor`.
struct Selection {
  int count = 1;
  double floor = -HUGE_VAL;
  /// Only a few digits, but quickly. Either way, they are starts for Newton's method.
  bool rough = false;
};

/// The pencil with its factors at a shift.
linalg::ShiftedProblem shifted(const model::Pencil& pencil, Complex k, Complex shift, int effort,
                               bool direct);

/// A shift moved a little: on an eigenvalue the inverse would drown all the others.
Complex beside(const model::Pencil& pencil, Complex k, Complex shift);

/// |A q - omega B q| / |omega B q|, with the pencil's rate added to |omega|.
double residual(const model::Pencil& pencil, Complex k, const linalg::Eigenpair& pair);

/// The least stable eigenpairs, least stable first.
///
/// A shift-invert solve finds every eigenvalue in a disc about its shift. Shifts are added above
/// the spectrum until their discs cover all frequencies down to the last growth rate wanted.
std::vector<linalg::Eigenpair> least_stable(const model::Pencil& pencil, Complex k,
                                            const Selection& selection);

/// The `count` eigenpairs nearest a shift, nearest first. The shift may be an eigenvalue.
std::vector<linalg::Eigenpair> nearest(const model::Pencil& pencil, Complex k, Complex shift,
                                       int count);

/// Every finite eigenpair, least stable first, by the QR algorithm on each rank.
std::vector<linalg::Eigenpair> whole_spectrum(const model::Pencil& pencil, Complex k);

/// The differentiated mode whose eigenvalue is nearest omega.
Mode mode_near(const model::PencilPtr& pencil, Complex k, Complex omega);

/// The same mode on the plain basis, with the harmonics that its weight stood for.
Mode unweighted(const Mode& mode);

struct SpectrumRequest {
  Complex k;
  int count = 1;
  std::optional<Complex> shift;  ///< The modes nearest to it, in place of the least stable.
  bool whole = false;
};

struct SpectrumEntry {
  Complex omega;
  linalg::Vector right;
  double residual;           ///< As Mode::residual.
  double error;              ///< Relative; from the nearest eigenvalue of another grid.
  std::string trouble = {};  ///< Set if a mode that the grid lacks may come before this one.
};

struct Spectrum {
  model::PencilPtr pencil;
  std::vector<SpectrumEntry> entries;  ///< Least stable first.
};

/// The spectrum on a grid that meets the tolerance, or on the largest or the fixed one. The
/// search is repeated on each grid, since a coarse one both invents and misses modes. Where
/// the flow has a model::Symmetry, every label m is looked at, whatever the grid holds.
Spectrum resolved_spectrum(const model::DispersionRelation& relation,
                           const model::Parameters& parameters, const SpectrumRequest& request,
                           const GridRequest& grid);

/// The largest order for which the whole spectrum is computed.
inline constexpr int kLargestDenseOrder = 4000;

}  // namespace onset::analysis
