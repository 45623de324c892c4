#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "kernel.hpp"
#include "onset/flows/annulus/annulus.hpp"
#include "onset/parallel/communicator.hpp"
#include "weighted_basis.hpp"

namespace onset::annulus {

using linalg::ConstView;
using linalg::Vector;
using linalg::View;

void AnnulusPencil::Coefficients::add_plane(const MetricFields& metric, const PlaneFields& flow) {
  for (std::size_t p = 0; p < metric.j.size(); ++p) {
    velocity[0][p] += metric.j[p] * flow.f1[p];
    velocity[1][p] += metric.j[p] * flow.f2[p];
    vorticity[2][p] += flow.vorticity[p];
  }
}

void AnnulusPencil::Coefficients::add_axial(const MetricFields& metric, const AxialFields& flow,
                                            double mean) {
  for (std::size_t p = 0; p < metric.j.size(); ++p) {
    velocity[2][p] += mean * flow.w[p];
    vorticity[0][p] += mean * metric.j[p] * flow.w_phi[p];
    vorticity[1][p] -= mean * metric.j[p] * flow.w_xi[p];
  }
}

AnnulusPencil::AnnulusPencil(const model::DispersionRelation& relation,
                             const model::Parameters& parameters,
                             const model::Resolution& resolution,
                             std::shared_ptr<const BaseFlow> base_flow)
    : Pencil(relation, parameters, resolution), base_flow_(std::move(base_flow)) {
  if (resolution.weight) {
    weighted_ = std::make_shared<WeightedBasis>(*base_flow_, *resolution.weight);
  }
  for (const double w : coefficients(model::kNoParameter).velocity[2]) {
    fastest_axial_ = std::max(fastest_axial_, std::abs(w));
  }
  MPI_Allreduce(MPI_IN_PLACE, &fastest_axial_, 1, MPI_DOUBLE, MPI_MAX, galerkin().vectors().comm());
  fastest_axial_ = std::copysign(fastest_axial_, parameters[kReZ]);
}

const AnnulusPencil::Coefficients& AnnulusPencil::coefficients(int parameter) const {
  if (const auto known = coefficients_.find(parameter); known != coefficients_.end()) {
    return known->second;
  }
  const BaseFlow& base = *base_flow_;
  const MetricFields& metric = base.metric();
  const double reynolds = parameters()[kReOmega];
  const double mean = parameters()[kReZ] / reynolds;
  const std::vector<double> zero(metric.j.size());
  Coefficients result{0, {zero, zero, zero}, {zero, zero, zero}, {}};
  if (parameter == kReZ) {
    result.add_axial(metric, base.axial(), 1 / reynolds);
  } else if (parameter == kReOmega) {
    result.viscosity = -1 / (reynolds * reynolds);
    result.add_plane(metric, base.plane_slope());
    if (mean != 0) {
      result.add_axial(metric, base.axial_slope(), mean);
      result.add_axial(metric, base.axial(), -mean / reynolds);
    }
  } else {
    result.viscosity = 1 / reynolds;
    result.add_plane(metric, base.plane());
    if (mean != 0) result.add_axial(metric, base.axial(), mean);
  }
  Coefficients& kept = coefficients_[parameter] = std::move(result);
  const auto& [u, v, w] = kept.velocity;
  const auto& [curl_1, curl_2, curl_3] = kept.vorticity;
  std::vector<const std::vector<double>*> fields{
      &metric.a, &metric.inverse_a, &metric.a_phi, &metric.j, &metric.j_xi, &metric.j_phi, &u, &v,
      &w,        &curl_1,           &curl_2,       &curl_3};
  if (weighted_) {
    for (const std::vector<double>& field : weighted_->fields()) fields.push_back(&field);
  }
  kept.data = spectral::PointData(galerkin(), fields);
  return kept;
}

void AnnulusPencil::multiply(const model::Combination& c, ConstView x, View y) const {
  // B depends on neither Reynolds number.
  const Complex mass = c.parameter == model::kNoParameter ? c.b : 0.0;
  if (c.a == 0.0 && mass == 0.0) {
    std::ranges::fill(y, 0.0);
    return;
  }
  const Coefficients& flow = coefficients(c.parameter);
  const double factorial = c.k_order == 2 ? 2 : 1;
  const Operands operands{c.k, -kI * c.a * factorial, mass * factorial, flow.viscosity};
  if (weighted_) return weighted_->multiply(c, operands, *flow.data, x, y);
  with_kernel<Kernel>(c, operands, [&](const auto& kernel) {
    spectral::multiply(galerkin(), *flow.data, kernel, {c.k, c.transposed ? -1 : 1}, c.k_order > 0,
                       x, y);
  });
}

linalg::ComplexMatrix AnnulusPencil::dense(Complex k, Complex a, Complex b) const {
  if (!resolution().sector || weighted_ || size_of(space().comm()) > 1)
    return Pencil::dense(k, a, b);
  const Coefficients& flow = coefficients(model::kNoParameter);
  const Kernel<false, 0> kernel{{k, -kI * a, b, flow.viscosity}};
  linalg::ComplexMatrix matrix(space().size(), space().size());
  galerkin()
      .band(spectral::pointwise_map(galerkin(), *flow.data, kernel), k, 0)
      .fill(0, 0, {matrix.data(), static_cast<std::size_t>(space().size() * space().size())});
  return matrix;
}

linalg::Factors AnnulusPencil::factorise(Complex k, Complex shift, int effort) const {
  const Coefficients& flow = coefficients(model::kNoParameter);
  const Kernel<false, 0> kernel{{k, -kI, -shift, flow.viscosity}};
  // Factors cost about as much as a product for each unknown of a harmonic.
  relation().spend((1.0 + effort) * space().size() * galerkin().block_size());
  if (weighted_) return weighted_->factorise(kernel.operands, *flow.data, effort);
  return annulus::factorise(galerkin(), spectral::pointwise_map(galerkin(), *flow.data, kernel), k,
                            base_flow_->geometry(), base_flow_->discretisation().grid, effort);
}

model::Scales AnnulusPencil::scales(Complex k) const {
  const double reynolds = parameters()[kReOmega];
  const double rate = (std::norm(k) + std::numbers::pi * std::numbers::pi) / reynolds;
  // Advection along the axis, and round it by either wall at up to a few waves per gap.
  const Complex advection = k * fastest_axial_;
  const double speed = std::max(1.0, std::abs(base_flow_->outer_speed()));
  const double upwind = advection.real() > 2 * speed ? 0.5 : 1.5;
  const double downwind = advection.real() < -2 * speed ? 0.5 : 1.5;
  const bool counter = base_flow_->outer_speed() < 0;
  const double viscous = 2 * k.real() * k.imag() / reynolds;
  std::array swirl{-(counter ? 1.5 : upwind) * speed, (counter ? 1.5 : downwind) * speed};
  if (weighted_) {
    const auto [slowest, fastest] = weighted_->swirl();
    swirl = {std::clamp(slowest - rate, swirl[0], swirl[1] - rate),
             std::clamp(fastest + rate, swirl[0] + rate, swirl[1])};
  }
  return {rate, viscous + std::min(0.0, advection.real()) + swirl[0],
          viscous + std::max(0.0, advection.real()) + swirl[1],
          0.5 * speed + std::max(0.0, advection.imag()) +
              (k.imag() * k.imag() - k.real() * k.real()) / reynolds};
}

Vector AnnulusPencil::transfer(const Pencil& from, ConstView x) const {
  return galerkin().transfer(dynamic_cast<const AnnulusPencil&>(from).galerkin(), x);
}

Vector AnnulusPencil::reweigh(const Pencil& from, ConstView x, bool left) const {
  const auto& other = dynamic_cast<const AnnulusPencil&>(from);
  if (other.resolution().weight == resolution().weight) return transfer(from, x);
  return weighted_->reweigh(*other.weighted_, x, left);
}

std::optional<model::Weight> AnnulusPencil::balanced_weight(ConstView right, ConstView left) const {
  return weighted_ ? std::optional(weighted_->balanced(right, left)) : std::nullopt;
}

std::vector<linalg::ComplexMatrix> AnnulusPencil::fluxes(Complex k, ConstView x,
                                                         std::span<const double> xi,
                                                         std::span<const double> phi) const {
  return weighted_ ? weighted_->fluxes(k, x, xi, phi)
                   : galerkin().evaluate(galerkin().gather(x), {k}, xi, phi);
}

Vector AnnulusPencil::outer_shell(int direction, ConstView x) const {
  return galerkin().outer_shell(direction, x);
}

int AnnulusPencil::sector_of(ConstView x) const {
  const linalg::ComplexMatrix unknowns = galerkin().gather(x);
  const Complex* largest =
      std::max_element(unknowns.data(), unknowns.data() + space().size(),
                       [](Complex a, Complex b) { return std::norm(a) < std::norm(b); });
  return (weighted_ ? resolution().weight->carrier : 0) + galerkin().harmonics().first +
         static_cast<int>(largest - unknowns.data()) / unknowns.rows();
}

}  // namespace onset::annulus
