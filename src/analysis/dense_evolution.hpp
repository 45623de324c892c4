#pragma once

#include "onset/analysis/gain.hpp"

namespace onset::analysis {

/// The linear system of a small pencil at one real k, as a matrix in a basis that is orthonormal
/// in the energy. Its gains are singular values, so they depend on no start. Every call is
/// collective, gives all ranks the numbers of the first, and may throw SolverError.
class DenseEvolution {
 public:
  /// Up to this order dense matrices are quicker than Krylov's methods.
  static constexpr int kLargestOrder = 130;
  /// The squarings of a stiff exponential leave about this relative error.
  static constexpr double kAccuracy = 1e-10;

  /// Nothing if the energy is no norm.
  static std::optional<DenseEvolution> of(const model::PencilPtr& pencil, double k,
                                          const Weights& weights);

  /// The fastest growth of the norm of any state, which no mode exceeds: the numerical abscissa.
  [[nodiscard]] double energy_growth() const;
  /// A gain beyond the range of the arithmetic is at the end of that range.
  [[nodiscard]] Gain transient(double time) const;
  [[nodiscard]] Gain resolvent(double omega) const;

 private:
  DenseEvolution() = default;
  /// Its value is the square of the largest singular value of the map.
  [[nodiscard]] Gain amplify(const std::function<linalg::ComplexMatrix()>& map) const;

  model::PencilPtr pencil_;
  double k_ = 0;
  linalg::ComplexMatrix basis_;      ///< Its columns, in the pencil's unknowns.
  linalg::ComplexMatrix generator_;  ///< dq/dt = generator q.
};

/// The range in which a gain of energy is held.
inline constexpr double kLeastGain = 1e-140;
inline constexpr double kMostGain = 1e140;

}  // namespace onset::analysis
