#include "onset/model/dispersion_relation.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace onset::model {

using linalg::ConstView;
using linalg::Vector;
using linalg::View;

Complex Weight::logarithm(double phi, int derivative) const {
  Complex sum = derivative > 1 ? 0.0 : kI * (derivative == 0 ? carrier * phi : carrier);
  const Complex turn = std::polar(1.0, phi);
  Complex wave = 1;
  Complex unit = 1;
  for (int d = 0; d < derivative; ++d) unit *= kI;
  for (int n = 1; n <= kHarmonics; ++n) {
    wave *= turn;
    const Complex factor = unit * wave * (derivative == 0 ? 1.0 : std::pow(n, derivative));
    sum += at(n) * factor + at(-n) * std::conj(factor);
  }
  return sum;
}

double Weight::distance(const Weight& other) const {
  double sum = std::abs(carrier - other.carrier);
  for (int n = -kHarmonics; n <= kHarmonics; ++n) sum += std::abs(1.0 * n * (at(n) - other.at(n)));
  return sum;
}

Weight Weight::conjugate(int sign) const {
  Weight other{-sign * carrier};
  for (int n = -kHarmonics; n <= kHarmonics; ++n) other.at(n) = (1.0 * sign) * std::conj(at(-n));
  return other;
}

Weight Weight::modulus() const {
  Weight size;
  for (int n = -kHarmonics; n <= kHarmonics; ++n) size.at(n) = 0.5 * (at(n) + std::conj(at(-n)));
  return size;
}

Resolution DispersionRelation::scan_resolution(const Parameters& parameters, double /*k*/) const {
  const Outline sizes = outline(parameters, 0);
  return {{sizes.first_grid[0] + sizes.grid_step[0], sizes.first_grid[1] + sizes.grid_step[1]}, {}};
}

Plan DispersionRelation::plan(const Parameters& parameters) const {
  const Outline bounds = outline(parameters, 0);
  return {bounds.least_control,
          bounds.least_control,
          true,
          bounds.wavenumber,
          {bounds.least_wavenumber, bounds.most_wavenumber}};
}

Pencil::Pencil(const DispersionRelation& relation, Parameters parameters,
               const Resolution& resolution)
    : relation_(relation), parameters_(std::move(parameters)), resolution_(resolution) {}

void Pencil::apply(const Combination& combination, ConstView x, View y) const {
  const int parameter = combination.parameter;
  relation_.spend(space().size());
  if (parameter == kNoParameter || differentiates(parameter)) {
    multiply(combination, x, y);
    return;
  }
  if (!differences_.contains(parameter)) {
    Difference difference{2e-5 * std::max(std::abs(parameters_[parameter]), 0.2), {}};
    Resolution tight = resolution_;
    tight.accuracy = std::max(1e-13, 0.1 * difference.step * std::sqrt(tight.accuracy));
    for (const int side : {0, 1}) {
      Parameters displaced = parameters_;
      displaced[parameter] += (side - 0.5) * difference.step;
      difference.pencils[side] =
          relation_.pencil(displaced, tight, side == 0 ? this : difference.pencils[0].get());
    }
    differences_.emplace(parameter, std::move(difference));
  }
  const Difference& difference = differences_.at(parameter);
  Combination plain = combination;
  plain.parameter = kNoParameter;
  difference.pencils[1]->multiply(plain, x, y);
  Vector below(y.size());
  difference.pencils[0]->multiply(plain, x, below);
  linalg::add(y, -1.0, below);
  linalg::scale(y, 1 / difference.step);
}

int Symmetry::waypoint_before(double position) const {
  return static_cast<int>(std::ranges::upper_bound(waypoints, position + kSame) -
                          waypoints.begin()) -
         1;
}

Vector Pencil::apply(const Combination& combination, ConstView x) const {
  Vector y(x.size());
  apply(combination, x, y);
  return y;
}

linalg::ComplexMatrix Pencil::dense(Complex k, Complex a, Complex b) const {
  return linalg::to_dense(space(), [&](ConstView x, View y) { multiply({k, a, b}, x, y); });
}

linalg::Factors Pencil::factorise(Complex k, Complex shift, int /*effort*/) const {
  return linalg::factorise_dense(space(), [&](ConstView x, View y) {
    multiply({k, 1.0, -shift}, x, y);
  });
}

Vector Pencil::transfer(const Pencil& /*from*/, ConstView x) const { return {x.begin(), x.end()}; }

Vector Pencil::outer_shell(int /*direction*/, ConstView x) const { return Vector(x.size()); }

}  // namespace onset::model
