#include "weighted_basis.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "onset/parallel/agreement.hpp"

namespace onset::annulus {

using linalg::ComplexMatrix;
using linalg::ConstView;
using linalg::Vector;
using linalg::View;

namespace {

/// The coefficients of the kernel: s^2, the first two derivatives of log s, and the real and the
/// imaginary parts of those of log w.
enum Coefficient : char { kSquare = 12, kScale1, kScale2, kReal1, kImag1, kReal2, kImag2 };

/// s, and the first two derivatives of its logarithm.
std::array<double, 3> scale_at(double c, double phi) {
  const double square = 1 + c * c + 2 * c * std::cos(phi);
  const double slope = -2 * c * std::sin(phi) / square;
  return {square * std::sqrt(square), 1.5 * slope,
          1.5 * (-2 * c * std::cos(phi) / square - slope * slope)};
}

/// A complex coefficient of a kernel.
template <class Real>
struct Factor {
  Real real, imaginary;

  template <class Value>
  Value operator*(const Value& value) const {
    return real * value + imaginary * (kI * value);
  }
};

/// The fields of annulus::Field over sigma, from those of an envelope. alpha = sigma' / sigma.
template <class Get, class Slope>
auto lift(const Get& get, Complex ik, const Slope& alpha, const Slope& alpha_phi) {
  std::array<decltype(get(0)), kFieldCount> f;
  f[kF1] = -ik * get(kEnvC);
  f[kF1Phi] = -ik * (get(kEnvCPhi) + alpha * get(kEnvC));
  f[kF2] = -ik * get(kEnvD);
  f[kF2Xi] = -ik * get(kEnvDXi);
  f[kF3] = get(kEnvG) + alpha * get(kEnvD);
  f[kF3Xi] = get(kEnvGXi) + alpha * get(kEnvDXi);
  f[kF3Phi] = get(kEnvGPhi) + alpha * (get(kEnvDPhi) + f[kF3]) + alpha_phi * get(kEnvD);
  return f;
}

/// The place at which the plain kernel finds lifted fields.
template <class Place>
struct Lifted {
  using Value = typename Place::Value;
  using Real = typename Place::Real;

  Value* values;
  const Place& at;

  [[nodiscard]] Value get(int field) const { return values[field]; }
  void put(int field, const Value& value) const { values[field] = value; }
  [[nodiscard]] Real coefficient(int index) const { return at.coefficient(index); }
};

/// The plain kernel between a lift and the transpose of the other side's.
template <bool kTransposed, int kOrder>
struct WeightedKernel {
  Operands operands;

  template <class Place>
  void operator()(const Place& at, const Place& /*slopes*/) const {
    constexpr double kSide = kTransposed ? -1 : 1;
    constexpr Complex kUnit{0, kSide};
    const auto slope = [&](double side, int scale, int real) {
      return Factor<typename Place::Real>{at.coefficient(scale) + side * at.coefficient(real),
                                          side * at.coefficient(real + 1)};
    };
    const auto get = [&](int field) { return at.get(field); };
    auto f =
        lift(get, kUnit * operands.k, slope(kSide, kScale1, kReal1), slope(kSide, kScale2, kReal2));
    decltype(f) f_k{};
    if constexpr (kOrder > 0) {
      f_k = lift(get, kUnit, slope(kSide, kScale1, kReal1), slope(kSide, kScale2, kReal2));
      f_k[kF3] = f_k[kF3Xi] = f_k[kF3Phi] = {};
    }
    Kernel<kTransposed, kOrder>{operands}(Lifted<Place>{f.data(), at},
                                          Lifted<Place>{f_k.data(), at});

    for (const int field : {kF1, kF1Phi, kF2, kF2Xi}) {
      f[field] = (kUnit * operands.k) * f[field];
      if constexpr (kOrder > 0) f[field] = f[field] + kUnit * f_k[field];
    }
    const auto alpha = slope(-kSide, kScale1, kReal1);
    const auto put = [&](int field, const auto& value) {
      at.put(field, at.coefficient(kSquare) * value);
    };
    const auto along = alpha * f[kF3Phi];
    const auto axial = f[kF3] + along;
    put(kEnvC, f[kF1] + alpha * f[kF1Phi]);
    put(kEnvCPhi, f[kF1Phi]);
    put(kEnvG, axial);
    put(kEnvGXi, f[kF3Xi]);
    put(kEnvGPhi, f[kF3Phi]);
    put(kEnvD, f[kF2] + alpha * axial + slope(-kSide, kScale2, kReal2) * f[kF3Phi]);
    put(kEnvDXi, f[kF2Xi] + alpha * f[kF3Xi]);
    put(kEnvDPhi, along);
  }
};

/// Multiplies the unknowns of each harmonic by their amplitudes.
void amplify(View x, const std::vector<double>& amplitudes) {
  for (std::size_t first = 0; first < x.size(); first += amplitudes.size()) {
    for (std::size_t j = 0; j < amplitudes.size(); ++j) x[first + j] *= amplitudes[j];
  }
}

/// Adds harmonic d of |x|^2 to density[d], and that of x^H dx/dphi to slope[d], both over the mean
/// of |x|^2. A left vector is a series in exp(-i n phi).
void add_moments(const ComplexMatrix& x, int first, bool left, View density, View slope) {
  const int reach = static_cast<int>(density.size()) / 2;
  const ComplexMatrix gram = linalg::product(x, x, linalg::Op::adjoint);
  double total = 0;
  for (int h = 0; h < gram.rows(); ++h) total += gram(h, h).real();
  for (int h = 0; h < gram.rows(); ++h) {
    for (int g = std::max(0, h - reach); g < std::min(gram.rows(), h + reach + 1); ++g) {
      const int d = reach + (left ? g - h : h - g);
      density[d] += gram(g, h) / total;
      slope[d] += kI * (1.0 * (first + h)) * gram(g, h) / total;
    }
  }
}

}  // namespace

WeightedBasis::WeightedBasis(const BaseFlow& flow, const model::Weight& weight)
    : flow_(flow), space_(flow.discretisation().envelope()), weight_(weight) {
  const Discretisation& grid = flow.discretisation();
  const Geometry& geometry = flow.geometry();
  // A unit of D is a velocity `radius` times that of a unit of C. Centrifugal modes have an
  // azimuthal velocity sqrt(radius) times their radial one, and their adjoints as much less.
  const double radius = geometry.inner_radius() + 0.5;
  const int clamped = grid.grid[0] - 4;
  for (int j = 0; j < space_.block_size(); ++j) {
    const bool of_c = j < clamped;
    // The families are orthonormal in their highest derivatives; the energy has one less.
    const double size = 1 + 0.5 * (of_c ? j : j - clamped);
    amplitudes_[0].push_back(size * (of_c ? 1 : 0.5 / std::sqrt(radius)));
    amplitudes_[1].push_back(size * (of_c ? 1 : 0.5 / (radius * std::sqrt(radius))));
  }

  swirl_ = {HUGE_VAL, -HUGE_VAL};
  for (std::vector<double>& field : fields_) field.resize(grid.own_points());
  const std::vector<double> phi = grid.phi();
  for (int l = 0; l < grid.angles; ++l) {
    const auto [s, s_1, s_2] = scale_at(geometry.c(), phi[l]);
    const Complex w_1 = weight.logarithm(phi[l], 1);
    const Complex w_2 = weight.logarithm(phi[l], 2);
    const std::array values{s * s, s_1, s_2, w_1.real(), w_1.imag(), w_2.real(), w_2.imag()};
    for (int p = l; p < grid.own_points(); p += grid.angles) {
      for (std::size_t f = 0; f < values.size(); ++f) fields_[f][p] = values[f];
      for (const int h : {0, space_.harmonics().count - 1}) {
        const double frequency =
            (space_.harmonics().first + h + w_1.imag()) * flow.metric().j[p] * flow.plane().f2[p];
        swirl_ = {std::min(swirl_[0], frequency), std::max(swirl_[1], frequency)};
      }
    }
  }
  swirl_[0] = -swirl_[0];
  MPI_Allreduce(MPI_IN_PLACE, swirl_.data(), 2, MPI_DOUBLE, MPI_MAX, space_.vectors().comm());
  swirl_[0] = -swirl_[0];
}

void WeightedBasis::multiply(const model::Combination& c, const Operands& operands,
                             const spectral::PointData& data, ConstView x, View y) const {
  Vector in(x.begin(), x.end());
  amplify(in, amplitudes_[c.transposed ? 1 : 0]);
  with_kernel<WeightedKernel>(c, operands, [&](const auto& kernel) {
    spectral::multiply(space_, data, kernel, {0.0, c.transposed ? -1 : 1}, false, in, y);
  });
  amplify(y, amplitudes_[c.transposed ? 0 : 1]);
}

linalg::Factors WeightedBasis::factorise(const Operands& operands, const spectral::PointData& data,
                                         int effort) const {
  const Geometry& geometry = flow_.geometry();
  const double e = std::abs(geometry.eccentricity());
  int bandwidth = e == 0 ? 0 : (e < 0.12 ? 2 : (e < 0.35 ? 3 : (e < 0.6 ? 4 : 5)));
  // A flow in the cross-section is the difference of the two families, each of which has an axial
  // velocity n / (k radius) times as large. Its square magnifies every error of the factors: that
  // of single precision, and that of the harmonics of s' / s, which fall off like c^n.
  constexpr double kHarmlessCancellation = 4;
  constexpr double kMostInSingle = 15;
  const double highest =
      std::abs(weight_.carrier + space_.harmonics().first + space_.harmonics().count / 2) +
      0.5 * space_.harmonics().count;
  const double cancellation = highest / (std::abs(operands.k) * (geometry.inner_radius() + 0.3));
  if (e > 0 && cancellation > kHarmlessCancellation) {
    bandwidth += static_cast<int>(std::lround(2 * std::log(cancellation / kHarmlessCancellation) /
                                              -std::log(std::abs(geometry.c()))));
  }
  if (weight_ != model::Weight{weight_.carrier} && e > 0)
    bandwidth = std::max(bandwidth, model::Weight::kHarmonics);
  for (int level = 0; level < effort && e > 0; ++level) bandwidth += 1 + bandwidth / 4;
  const bool single = effort < 2 && cancellation < kMostInSingle;
  linalg::BandMatrix band = space_.band(
      spectral::pointwise_map(space_, data, WeightedKernel<false, 0>{operands}), 0.0, bandwidth);
  band.fill = [&, fill = band.fill](int row, int column, View block) {
    fill(row, column, block);
    Complex* entry = block.data();
    for (const double trial : amplitudes_[0]) {
      for (const double test : amplitudes_[1]) *entry++ *= trial * test;
    }
  };
  return linalg::factorise(band, single ? linalg::Precision::single : linalg::Precision::full);
}

Vector WeightedBasis::reweigh(const WeightedBasis& from, ConstView x, bool left) const {
  const ComplexMatrix source = from.space_.gather(x);
  const int first = from.space_.harmonics().first;
  const std::vector<double> phi = even_angles(source.cols() + space_.harmonics().count +
                                              4 * static_cast<int>(weight_.distance(from.weight_)));
  const int angles = static_cast<int>(phi.size());
  const double side = left ? -1 : 1;
  ComplexMatrix to_values(source.cols(), angles);
  ComplexMatrix to_own(angles, space_.transform().own_harmonics());
  for (int l = 0; l < angles; ++l) {
    const Complex ratio =
        std::exp(side * (from.weight_.logarithm(phi[l]) - weight_.logarithm(phi[l])));
    for (int h = 0; h < source.cols(); ++h) {
      to_values(h, l) = ratio * std::polar(1.0, side * (first + h) * phi[l]);
    }
    for (int h = 0; h < to_own.cols(); ++h) {
      to_own(l, h) = std::polar(1.0 / angles, -side * space_.transform().harmonic(h) * phi[l]);
    }
  }
  const ComplexMatrix moved = linalg::product(linalg::product(source, to_values), to_own);
  const int own = flow_.discretisation().grid[0];
  const int other = from.flow_.discretisation().grid[0];
  Vector y = space_.vectors().zero();
  for (int h = 0; h < moved.cols(); ++h) {
    Complex* const block = &y[h * space_.block_size()];
    std::copy_n(&moved(0, h), std::min(own, other) - 4, block);
    std::copy_n(&moved(other - 4, h), std::min(own, other) - 2, block + own - 4);
  }
  return y;
}

// The change c of w' / w minimises the integral of |x' - c x|^2 / |x|^2 + |y' + c y|^2 / |y|^2,
// for the envelopes x and y of the two vectors. Its mean is i times a whole number.
model::Weight WeightedBasis::balanced(ConstView right, ConstView left) const {
  constexpr int kReach = model::Weight::kHarmonics;
  // Holds the weight still where neither vector has any size.
  constexpr double kDamping = 4e-3;
  Vector density(4 * kReach + 1);
  Vector slope(density.size());
  add_moments(space_.gather(right), space_.harmonics().first, false, density, slope);
  add_moments(space_.gather(left), space_.harmonics().first, true, density, slope);
  ComplexMatrix normal(2 * kReach + 1, 2 * kReach + 1);
  for (int i = 0; i < normal.rows(); ++i) {
    for (int j = 0; j < normal.cols(); ++j) normal(i, j) = density[2 * kReach + i - j];
    normal(i, i) += kDamping * (0.1 + std::pow(i - kReach, 4));
  }
  const Vector rhs(slope.begin() + kReach, slope.end() - kReach);
  Vector change = rhs;
  linalg::DenseLu<Complex>(normal).solve(change);
  const double carrier = std::round(change[kReach].imag());
  for (int j = 0; j < normal.cols(); ++j) normal(kReach, j) = j == kReach ? 1 : 0;
  change = rhs;
  change[kReach] = kI * carrier;
  linalg::DenseLu<Complex>(normal).solve(change);
  take_from_first(space_.vectors().comm(), change);

  model::Weight weight = weight_;
  weight.carrier += static_cast<int>(std::lround(change[kReach].imag()));
  for (int n = -kReach; n <= kReach; ++n) {
    if (n != 0) weight.at(n) += change[kReach + n] / (kI * (1.0 * n));
  }
  return weight;
}

std::vector<ComplexMatrix> WeightedBasis::fluxes(Complex k, ConstView x, std::span<const double> xi,
                                                 std::span<const double> phi) const {
  Vector unknowns(x.begin(), x.end());
  amplify(unknowns, amplitudes_[0]);
  std::vector<ComplexMatrix> fields = space_.evaluate(space_.gather(unknowns), {}, xi, phi);
  for (int l = 0; l < std::ssize(phi); ++l) {
    const auto [s, s_1, s_2] = scale_at(flow_.geometry().c(), phi[l]);
    const Complex sigma = s * std::exp(weight_.logarithm(phi[l]));
    const Complex alpha = s_1 + weight_.logarithm(phi[l], 1);
    const Complex alpha_phi = s_2 + weight_.logarithm(phi[l], 2);
    for (int q = 0; q < std::ssize(xi); ++q) {
      const auto f = lift([&](int field) { return fields[field](q, l); }, kI * k, alpha, alpha_phi);
      for (int field = 0; field < kFieldCount; ++field) fields[field](q, l) = sigma * f[field];
    }
  }
  fields.resize(kFieldCount);
  return fields;
}

}  // namespace onset::annulus
