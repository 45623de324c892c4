#include "onset/flows/cylinder/galerkin_bases.hpp"

#include <algorithm>
#include <cmath>

#include "onset/linalg/agreed.hpp"
#include "onset/linalg/symmetric.hpp"

namespace onset::cylinder {

using linalg::Op;
using linalg::RealMatrix;

namespace {

RealMatrix weighted(RealMatrix table, const RealVector& weights) {
  for (int j = 0; j < table.cols(); ++j) {
    for (int q = 0; q < table.rows(); ++q) table(q, j) *= weights[q];
  }
  return table;
}

RealMatrix gram(const RealMatrix& a, const RealMatrix& b, const RealVector& weights) {
  return product(weighted(a, weights), b, Op::transpose);
}

/// Which functions a basis spans: e_k / end_k + sign e_(k + step) / end_(k + step), which vanish at
/// one end or both, or with no step the first `count` e_k themselves.
struct Span {
  int count;
  int step = 0;
  double sign = 0;
};

/// A constant stays exactly one, so that it is exactly conserved.
EigenBasis diagonalised(const RealMatrix& stiffness, const RealVector& ends, const Span& span) {
  const int size = stiffness.rows();
  const int constant = span.step == 0 && stiffness(0, 0) == 0 ? 1 : 0;
  RealMatrix members(size, span.count - constant);
  for (int k = constant; k < span.count; ++k) {
    members(k, k - constant) = 1 / ends[k];
    if (span.step > 0) members(k + span.step, k) = span.sign / ends[k + span.step];
  }
  RealMatrix vectors = product(members, product(stiffness, members), Op::transpose);
  const RealVector values = linalg::diagonalise(vectors, product(members, members, Op::transpose));
  const RealMatrix functions = product(members, vectors);
  EigenBasis basis;
  basis.functions = RealMatrix(size, size);
  basis.functions(0, 0) = constant;
  std::copy_n(functions.data(), size * functions.cols(), &basis.functions(0, constant));
  basis.eigenvalues.resize(size);
  std::ranges::copy(values, basis.eigenvalues.begin() + constant);
  return basis;
}

EigenBasis radial_basis(int size, int signed_order, const spectral::Quadrature& rule,
                        const Span& span) {
  const int order = std::abs(signed_order);
  const auto [value, slope] = spectral::tabulate_zernike(order, size, rule.points);
  RealMatrix raised = slope;
  RealMatrix lowered = slope;
  RealVector ends(size);
  for (int k = 0; k < size; ++k) {
    ends[k] = std::sqrt(2 * (2 * k + order + 1));
    for (int q = 0; q < value.rows(); ++q) {
      raised(q, k) -= signed_order * value(q, k) / rule.points[q];
      lowered(q, k) += signed_order * value(q, k) / rule.points[q];
    }
  }
  RealMatrix stiffness = gram(raised, raised, rule.weights);
  const RealMatrix other = gram(lowered, lowered, rule.weights);
  for (int i = 0; i < size * size; ++i) {
    stiffness.data()[i] = 0.5 * (stiffness.data()[i] + other.data()[i]);
  }
  EigenBasis basis = diagonalised(stiffness, ends, span);
  basis.value = product(value, basis.functions);
  basis.raised = product(raised, basis.functions);
  basis.lowered = product(lowered, basis.functions);
  return basis;
}

}  // namespace

AxialBases::AxialBases(const SpectralGrid& grid, const Physics& physics, MPI_Comm comm)
    : lift(grid.axial) {
  const int size = grid.axial;
  const spectral::Quadrature rule = axial_gauss(grid.levels(), physics.aspect);
  const spectral::Tables legendre = tabulate_axial(size, physics.aspect, rule.points);
  const RealMatrix stiffness = gram(legendre.slope, legendre.slope, rule.weights);
  RealVector ends(size);
  for (int k = 0; k < size; ++k) ends[k] = std::sqrt(2 * k + 1);
  const bool lid = physics.top == Top::lid;
  vertical = diagonalised(stiffness, ends, {size - 2, 2, -1});
  horizontal = lid ? vertical : diagonalised(stiffness, ends, {size - 1, 1, 1});
  pressure = diagonalised(stiffness, ends, {size - 2});
  for (EigenBasis* basis : {&horizontal, &vertical, &pressure}) {
    linalg::take_matrix_from_first(comm, basis->functions);
    take_from_first(comm, basis->eigenvalues);
    basis->value = product(legendre.value, basis->functions);
    basis->slope = product(legendre.slope, basis->functions);
  }
  weighted_horizontal = weighted(horizontal.value, rule.weights);
  weighted_slope = weighted(horizontal.slope, rule.weights);
  weighted_vertical = weighted(vertical.value, rule.weights);
  divergence = {gram(pressure.value, horizontal.value, rule.weights),
                gram(pressure.value, vertical.slope, rule.weights)};
  top = product(horizontal.functions, ends, Op::transpose);

  // The lift is in no test space, and has no divergence: only its values are needed.
  lift[0] = lid ? 0.5 : 1;
  lift[1] = lid ? -0.5 / ends[1] : 0;
  lift_overlap = product(horizontal.functions, lift, Op::transpose);
  std::ranges::copy(product(legendre.value, lift), horizontal.value.column(size - 1).begin());
  top.back() = lid ? 0 : 1;
}

RadialBases::RadialBases(const SpectralGrid& grid, int wavenumber, bool with_film) : m(wavenumber) {
  const int size = grid.radial;
  const spectral::Quadrature rule = spectral::disc_gauss(grid.radii());
  // With one function fewer, the divergence of the last ones would be free, and advection would
  // make them oscillate too fast for the time step.
  pressure = radial_basis(size, m, rule, {size});
  if (with_film) film = radial_basis(size, m, rule, {size});
  const std::array orders{1 + m, 1 - m, m};
  for (int part = 0; part < 3; ++part) {
    velocity[part] = radial_basis(size, orders[part], rule, {size - 1, 1, -1});
    const EigenBasis& basis = velocity[part];
    divergence[part] = gram(
        pressure.value, part == Harmonic::kVertical ? basis.value : basis.lowered, rule.weights);
  }
  pressure.value = pressure.raised = pressure.lowered = {};
}

}  // namespace onset::cylinder
