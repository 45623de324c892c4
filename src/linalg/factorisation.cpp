#include "onset/linalg/factorisation.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "onset/parallel/agreement.hpp"
#include "onset/parallel/error.hpp"

namespace onset::linalg {
namespace {

/// What one Krylov solve can gain under a single-precision preconditioner.
constexpr double kGainOfOnePass = 2e-5;
/// The cost of a factorisation, in iterations.
constexpr double kFactorisationCost = 25;
/// The iterations that a fresh preconditioner needs for each digit.
constexpr double kIterationsPerDigit = 1.5;
/// The digits that are asked of new factors, over all solves, before they too are old.
constexpr double kDigitsPerMatrix = 14;

class DenseFactors final : public Factorisation {
 public:
  DenseFactors(const VectorSpace& space, const Operator& matrix)
      : space_(space.comm(), space.local_size()), lu_(to_dense(space, matrix)) {}

  void solve(ConstView rhs, View x, bool transposed) const override {
    Vector all = space_.gather(rhs);
    lu_.solve(all, transposed ? Op::transpose : Op::none);
    // Near an eigenvalue, rounding scales the whole solution, so its parts must have one source.
    take_from_first(space_.comm(), all);
    std::copy_n(all.begin() + space_.offset(), x.size(), x.begin());
  }

 private:
  VectorSpace space_;
  DenseLu<Complex> lu_;
};

double digits_of(const KrylovReport& report) {
  return std::log10(report.first_residual / std::max(report.last_residual, 1e-300));
}

KrylovReport krylov_solve(const VectorSpace& space, const LinearSystem& system,
                          const Factorisation& factors, ConstView rhs, View x, Tolerance tolerance,
                          int most_iterations) {
  // The bordered inverse is the plain one followed by a projection along M^-1 column.
  Vector direction;
  if (system.column != nullptr) {
    direction = space.zero();
    factors.solve(*system.column, direction, system.transposed);
    scale(direction, 1.0 / space.dot(*system.row, direction));
  }
  const Operator preconditioner = [&](ConstView in, View out) {
    factors.solve(in, out, system.transposed);
    if (system.column != nullptr) add(out, -space.dot(*system.row, out), direction);
  };
  return space.solve(system.matrix, preconditioner, rhs, x, tolerance, most_iterations);
}

}  // namespace

ComplexMatrix to_dense(const VectorSpace& space, const Operator& matrix) {
  ComplexMatrix dense(space.size(), space.size());
  Vector unit = space.zero();
  Vector image = space.zero();
  for (int j = 0; j < space.size(); ++j) {
    for (int i = 0; i < space.local_size(); ++i) unit[i] = space.offset() + i == j ? 1 : 0;
    matrix(unit, image);
    std::ranges::copy(space.gather(image), dense.column(j).begin());
  }
  return dense;
}

Factors factorise_dense(const VectorSpace& space, const Operator& matrix) {
  return std::make_shared<DenseFactors>(space, matrix);
}

void SequenceSolver::matrix_changed(double distance) {
  current_ = false;
  drift_ += distance;
  measured_ = measured_ && distance > 0;
  if (!factors_ || kDigitsPerMatrix * slowing_ * drift_ < kFactorisationCost) return;
  release();
  slowing_ *= 0.93;  // Or it would never be measured again.
}

void SequenceSolver::borrow(Factors factors) {
  *this = {};
  factors_ = std::move(factors);
  borrowed_ = true;
}

Vector SequenceSolver::solve(const VectorSpace& space, const LinearSystem& system, ConstView rhs,
                             Tolerance tolerance) {
  Vector x = space.zero();
  Vector residual(rhs.begin(), rhs.end());
  double goal = tolerance.absolute;
  double relative = tolerance.relative;
  double previous = HUGE_VAL;
  // Iterative refinement: residuals are in double precision, whatever the factors are in.
  while (true) {
    KrylovReport report;
    add(x, 1.0,
        iterate(space, system, residual, {std::max(relative, kGainOfOnePass), goal}, report));
    goal = std::max(goal, relative * report.first_residual);
    relative = 0;
    const bool at_rounding = report.first_residual > 0.1 * previous;
    if (report.last_residual <= goal || at_rounding) return x;
    previous = report.first_residual;
    system.matrix(x, residual);
    for (std::size_t i = 0; i < residual.size(); ++i) residual[i] = rhs[i] - residual[i];
  }
}

Vector SequenceSolver::iterate(const VectorSpace& space, const LinearSystem& system, ConstView rhs,
                               Tolerance tolerance, KrylovReport& report) {
  Vector x = space.zero();
  if (waste_ > kFactorisationCost && !current_) release();
  while (true) {
    if (!factors_) {
      // What called for wider factors may have passed. Each attempt makes the next one rarer.
      if (effort_ > 0 && easy_ >= patience_) {
        --effort_;
        easy_ = 0;
        patience_ *= 2;
      }
      factors_ = system.factorise(effort_);
      waste_ = drift_ = 0;
      current_ = measured_ = true;
      borrowed_ = false;
    }
    const int most = !current_ ? (borrowed_ ? 20 : 8) : (effort_ < kMostEffort ? 40 : 300);
    report = krylov_solve(space, system, *factors_, rhs, x, tolerance, most);
    if (measured_ && drift_ > 0 && report.iterations > 3)
      slowing_ = ((report.iterations - 1) / std::max(digits_of(report), 1.0) - 0.5) / drift_;
    if (report.converged) break;
    if (current_ && effort_ == kMostEffort) throw SolverError("a linear solve did not converge");
    if (current_) ++effort_;
    if (current_) easy_ = 0;
    release();
  }
  if (report.iterations == 0) return x;
  const double waste = report.iterations - 1 - kIterationsPerDigit * digits_of(report);
  waste_ += std::max(0.0, waste);
  if (current_) easy_ = waste < -1 ? easy_ + 1 : (waste > 1 ? 0 : easy_);
  if (current_ && waste > 12 && effort_ < kMostEffort) {
    ++effort_;
    release();
  }
  return x;
}

}  // namespace onset::linalg
