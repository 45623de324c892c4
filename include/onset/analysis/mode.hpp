#pragma once

#include <cmath>

#include "onset/model/dispersion_relation.hpp"
#include "onset/parallel/error.hpp"

// One eigenvalue of a dispersion relation with its derivatives, and how to follow it. All calls are
// collective over the pencil's ranks and may throw SolverError.

namespace onset::analysis {

/// A step was too long to be sure that it stayed on the same mode.
class ModeLost : public SolverError {
 public:
  ModeLost() : SolverError("the mode could not be followed: it meets another, or is unresolved") {}
};

/// With T = A - omega B:  T right = 0,  T^T left = 0,  |right| = 1,  left^T B right = 1.
struct Mode {
  model::PencilPtr pencil;
  Complex k;
  Complex omega;
  linalg::Vector right, left;
  linalg::Vector b_right, b_left;  ///< B right and B^T left.
  linalg::Vector t_right, t_left;  ///< The residuals T right and T^T left.

  // Derivatives in k along the branch, set by `differentiate`.
  Complex omega_k, omega_kk;
  linalg::Vector right_k, left_k;  ///< Until then those of a neighbour, if `has_slopes`.
  bool has_slopes = false;
  Complex mass_k;  ///< left^T B_k right.

  /// How far the step that made this mode was from ambiguous: 0 is certain, and 1 another mode.
  double doubt = 0;
  /// The accuracy asked of this mode, where that is less than its pencil's.
  double roughness = 0;
  linalg::SequenceSolver solver;

  [[nodiscard]] const model::Parameters& parameters() const { return pencil->parameters(); }
  [[nodiscard]] const model::Resolution& resolution() const { return pencil->resolution(); }
  [[nodiscard]] const model::DispersionRelation& relation() const { return pencil->relation(); }
  [[nodiscard]] double rate() const { return pencil->scales(k).rate; }
  /// |A q - omega B q| / |omega B q|, with the pencil's rate added to |omega|.
  [[nodiscard]] double residual() const;
};

/// Normalises two approximate vectors, and makes omega their Rayleigh quotient.
void evaluate(Mode& mode);

/// |left| |B right|: how much an error in the pencil is magnified in omega.
double condition_of(const Mode& mode);

/// Newton's method from the vectors that `mode` holds, to the pencil's accuracy. Throws ModeLost
/// unless the result is the mode that they stood for. Its omega is used only if that is known to
/// within `omega_error`.
void converge(Mode& mode, double omega_error = HUGE_VAL);

/// Iterates further, until the residual is below the bound or stops falling.
void polish(Mode& mode, double residual, bool right_only = false);

/// The converged mode of an approximate right eigenpair. `factors` may be those that found it.
Mode complete(model::PencilPtr pencil, Complex k, Complex omega, linalg::Vector right,
              linalg::Factors factors = nullptr);

/// Adds the exact first and second derivatives in k, by two bordered solves.
void differentiate(Mode& mode);

/// `converge`, then `differentiate`.
Mode sharpen(Mode rough);

struct Sensitivity {
  Complex omega_p;
  Complex omega_kp;
};

/// The exact derivatives of a differentiated mode in a parameter, with no further solve.
Sensitivity sensitivity(const Mode& mode, int parameter);

/// The vectors that `from` predicts on another pencil at another k, not yet converged.
Mode predict(const Mode& from, model::PencilPtr pencil, Complex k);

/// The same mode on a nearby pencil and at a nearby k, in one step, differentiated.
Mode step(const Mode& from, model::PencilPtr pencil, Complex k, double roughness = 0);

/// The same mode at the end of a straight line in the parameters and k, in as many steps as its
/// identity needs, differentiated.
Mode follow(const Mode& from, const model::Parameters& parameters, Complex k);

/// The same mode at another resolution, differentiated.
Mode regrid(const Mode& from, const model::Resolution& resolution);

/// A weight that suits the mode much better than its own, if there is one.
std::optional<model::Weight> better_weight(const Mode& mode);

/// The same mode under such a weight, if it is one that needs a weight.
Mode keep_balanced(Mode mode);

/// Whether two modes on the same grid, at about the same parameters and k, are one.
bool same_mode(const Mode& a, const Mode& b);

/// For each direction of the grid, an estimate of the error of omega in units of the pencil's rate,
/// from how far it would move if the grid lost its last terms.
std::array<double, 2> truncation(const Mode& mode);

}  // namespace onset::analysis
