#include "dense_evolution.hpp"

#include <algorithm>
#include <utility>

#include "onset/linalg/hermitian.hpp"
#include "onset/linalg/self_adjoint.hpp"
#include "onset/parallel/agreement.hpp"
#include "onset/parallel/communicator.hpp"

namespace onset::analysis {

using linalg::ComplexMatrix;
using linalg::Op;
using linalg::Vector;

namespace {

linalg::View entries(ComplexMatrix& m) {
  return {m.data(), static_cast<std::size_t>(m.rows()) * m.cols()};
}

}  // namespace

std::optional<DenseEvolution> DenseEvolution::of(const model::PencilPtr& pencil, double k,
                                                 const Weights& weights) {
  const linalg::VectorSpace& space = pencil->space();
  Vector factors(space.local_size(), 1.0);
  if (weights) weights(*pencil, k, factors);
  factors = space.gather(factors);
  const auto weighed = [&](Complex a, Complex b) {
    ComplexMatrix matrix = pencil->dense(k, a, b);
    for (int j = 0; j < matrix.cols(); ++j) {
      for (int i = 0; i < matrix.rows(); ++i) matrix(i, j) *= factors[i].real();
    }
    return matrix;
  };
  const ComplexMatrix rates = weighed(-kI, 0.0);
  std::optional<ComplexMatrix> root = linalg::cholesky(weighed(0.0, 1.0));
  if (any_rank(space.comm(), !root || !linalg::invert(root->rows(), root->data())))
    return std::nullopt;

  DenseEvolution evolution;
  evolution.pencil_ = pencil;
  evolution.k_ = k;
  evolution.basis_ = ComplexMatrix(space.size(), space.size());
  for (int j = 0; j < space.size(); ++j) {
    for (int i = 0; i <= j; ++i) evolution.basis_(i, j) = std::conj((*root)(j, i));
  }
  evolution.generator_ = product(product(*root, rates), evolution.basis_);
  return evolution;
}

double DenseEvolution::energy_growth() const {
  ComplexMatrix symmetric = generator_;
  for (int j = 0; j < symmetric.cols(); ++j) {
    for (int i = j; i < symmetric.rows(); ++i)
      symmetric(i, j) = 0.5 * (generator_(i, j) + std::conj(generator_(j, i)));
  }
  Complex growth;
  MPI_Comm comm = pencil_->space().comm();
  agree_on<SolverError>(comm, [&] { growth = largest_eigenpair(std::move(symmetric)).value; });
  take_from_first(comm, std::span(&growth, 1));
  return growth.real();
}

Gain DenseEvolution::amplify(const std::function<ComplexMatrix()>& map) const {
  pencil_->relation().poll();
  const linalg::VectorSpace& space = pencil_->space();
  Complex value;
  Vector input;
  Vector output;
  agree_on<SolverError>(space.comm(), [&] {
    ComplexMatrix matrix = map();
    double size = 0;
    for (const Complex entry : entries(matrix)) size += std::norm(entry);
    if (!(size > kLeastGain && size < kMostGain)) {
      value = size <= kLeastGain ? kLeastGain : kMostGain;
      output = input = Vector(basis_.column(0).begin(), basis_.column(0).end());
      return;
    }
    const linalg::Eigenpair pair = largest_eigenpair(product(matrix, matrix, Op::adjoint));
    value = pair.value;
    input = product(basis_, pair.vector);
    output = product(basis_, product(matrix, pair.vector));
  });
  take_from_first(space.comm(), std::span(&value, 1));
  const auto own_part = [&](Vector& whole) {
    take_from_first(space.comm(), std::span(whole));
    const auto first = whole.begin() + space.offset();
    return Vector(first, first + space.local_size());
  };
  Gain gain{pencil_, k_, 0, value.real(), own_part(input), own_part(output)};
  gain.error = std::max(kAccuracy, pencil_->resolution().accuracy);
  return gain;
}

Gain DenseEvolution::transient(double time) const {
  Gain gain = amplify([&] {
    ComplexMatrix exponent = generator_;
    linalg::scale(entries(exponent), time);
    return linalg::exponential(std::move(exponent));
  });
  gain.time = time;
  return gain;
}

Gain DenseEvolution::resolvent(double omega) const {
  Gain gain = amplify([&] {
    ComplexMatrix matrix = generator_;
    linalg::scale(entries(matrix), -1.0);
    for (int i = 0; i < matrix.rows(); ++i) matrix(i, i) -= kI * omega;
    if (!linalg::invert(matrix.rows(), matrix.data()))
      throw SolverError("the frequency is an eigenvalue, so the response has no bound");
    return matrix;
  });
  gain.value = std::sqrt(gain.value);
  return gain;
}

}  // namespace onset::analysis
