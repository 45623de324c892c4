#pragma once

#include "onset/linalg/vector_space.hpp"

namespace onset::linalg {

/// Arnoldi's method with no restart. Beside the eigenvalues that it has found, it tells where none
/// can have been missed, which needs the whole Hessenberg matrix. All calls are collective.
class Arnoldi {
 public:
  /// It refers to the space.
  Arnoldi(const VectorSpace& space, Operator matrix, Vector start, int most_steps);

  /// The same on every run, and with an even share of every direction.
  static Vector random_vector(const VectorSpace& space);

  /// Goes on to this many steps, or as far as it can.
  void extend(int steps);
  [[nodiscard]] int steps() const { return steps_; }
  [[nodiscard]] bool is_full() const { return steps_ == most_steps_; }

  [[nodiscard]] std::vector<Complex> ritz_values() const;

  struct Approximation {
    Vector coefficients;  ///< In the Krylov basis, of unit length.
    double residual;      ///< |M x - z x|
  };
  /// Of the eigenvector whose eigenvalue is nearest z.
  [[nodiscard]] Approximation approximate(Complex z) const;
  [[nodiscard]] Vector vector_of(const Approximation& approximation) const;

  /// An eigenvalue at z would have a unit left vector whose product with the start is at most this.
  /// That follows from Bessel's inequality for the basis.
  [[nodiscard]] double largest_share(Complex z) const;

 private:
  const VectorSpace& space_;
  Operator matrix_;
  int most_steps_;
  int steps_ = 0;
  Vector basis_;
  ComplexMatrix hessenberg_;
};

}  // namespace onset::linalg
