#pragma once

#include "onset/model/dispersion_relation.hpp"

// The linear system  B dq/dt = -i A q  at one real k, in the norm of its energy. Every call is
// collective and may throw SolverError.

namespace onset::analysis {

/// Multiplies each equation by the positive weight that makes B the Gram matrix of the energy.
/// Empty where B is that already.
using Weights = std::function<void(const model::Pencil&, double k, linalg::View)>;

class Evolution {
 public:
  Evolution(model::PencilPtr pencil, double k, const Weights& weights);

  [[nodiscard]] const linalg::VectorSpace& space() const { return pencil_->space(); }

  /// The Gram matrix of the energy times x.
  [[nodiscard]] linalg::Vector gram(linalg::ConstView x) const;
  /// The squared norm.
  [[nodiscard]] double energy(linalg::ConstView x) const;
  /// The derivative in time of the logarithm of the energy of the state x.
  [[nodiscard]] double energy_rate(linalg::ConstView x) const;

  /// (A - shift B)^-1 B x, or the adjoint of that in the energy's inner product.
  linalg::Vector resolve(Complex shift, linalg::ConstView x, bool adjoint);

  /// exp(-i time B^-1 A) x, or its adjoint, to the pencil's accuracy. By Arnoldi's method on the
  /// resolvent at a shift above the spectrum, whose cost does not grow with the grid's stiffness.
  linalg::Vector propagate(double time, linalg::Vector x, bool adjoint);

  /// Makes the calls above more accurate than the pencil asks, by a factor below 1.
  void tighten(double factor);

  /// A smooth state that holds some of every mode.
  [[nodiscard]] linalg::Vector any_state() const;

 private:
  void set_shift(Complex shift, double tolerance);
  /// `resolve`, given the Gram matrix times x, to `slack` times the tolerance.
  linalg::Vector solve(linalg::Vector rhs, bool adjoint, double slack);
  /// Advances x by the time or a part of it, and returns that part.
  double advance(double time, linalg::Vector& x, bool adjoint);

  model::PencilPtr pencil_;
  double k_;
  double accuracy_;
  linalg::Vector weights_;
  Complex shift_;
  double tolerance_ = 0;
  /// Set where factors are so nearly exact that no iteration need correct them.
  linalg::Factors exact_;
  linalg::SequenceSolver solver_;
};

}  // namespace onset::analysis
