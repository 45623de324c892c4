#include "onset/flows/annulus/parallel_flow.hpp"

#include <cmath>
#include <utility>

#include "onset/parallel/agreement.hpp"

namespace onset::annulus {
namespace {

double h_xi(const Geometry& geometry, double xi, double phi) {
  const Metric metric = geometry.metric(geometry.rho(xi), std::polar(1.0, phi));
  return std::sqrt(metric.a / metric.j);
}

}  // namespace

BaseFlow::BaseFlow(std::shared_ptr<const Discretisation> discretisation, const Geometry& geometry,
                   double reynolds,
                   const std::function<Profiles(std::span<const double>)>& profiles)
    : discretisation_(std::move(discretisation)),
      geometry_(geometry),
      reynolds_(reynolds),
      outer_speed_(as_on_first(discretisation_->plane.vectors().comm(),
                               profiles(std::array{1.0}).azimuthal[0])),
      accuracy_(0),
      flux_scale_(1) {
  // Of a central difference of a series, which is then good to 1e-10.
  constexpr double kStep = 1e-6;
  const Discretisation& grid = *discretisation_;
  metric_ = MetricFields(geometry, grid.own_xi(), grid.phi());
  std::vector<double> shares;
  for (const double xi : grid.own_xi()) {
    for (const double by : {-kStep, 0.0, kStep})
      shares.push_back(geometry.inner_radius() * (geometry.rho(xi) - 1) + by);
  }
  const auto [v, w] = profiles(shares);
  const std::vector<double> zero(grid.own_points());
  plane_ = *(plane_slope_ = PlaneFields{zero, zero, zero});
  axial_ = axial_slope_ = AxialFields{zero, zero, zero};
  for (int p = 0; p < grid.own_points(); ++p) {
    const int i = 3 * (p / grid.angles) + 1;
    const double h = std::sqrt(metric_.a[p] / metric_.j[p]);
    plane_.f2[p] = h * v[i];
    plane_.vorticity[p] =
        (v[i + 1] - v[i - 1]) / (2 * kStep) + v[i] / (geometry.inner_radius() + shares[i]);
    axial_->w[p] = w[i];
    axial_->w_xi[p] = h * (w[i + 1] - w[i - 1]) / (2 * kStep);
  }
}

ParallelFlow::ParallelFlow(const Annulus& annulus, std::shared_ptr<const BaseFlow> flow, double phi)
    : annulus_(annulus),
      flow_(std::move(flow)),
      phi_(phi),
      rule_(spectral::gauss(24)),
      gap_(length(1)) {
  set_poll([&annulus] { annulus.poll(); });
}

double ParallelFlow::length(double xi) const {
  double sum = 0;
  for (std::size_t i = 0; i < rule_.points.size(); ++i) {
    sum += rule_.weights[i] *
           h_xi(flow_->geometry(), 0.5 * (xi + 1) * (rule_.points[i] + 1) - 1, phi_);
  }
  return 0.5 * (xi + 1) * sum;
}

Profiles ParallelFlow::profiles(std::span<const double> shares) const {
  std::vector<double> xi;
  for (const double share : shares) {
    // The length is convex, so Newton's method comes down to the root from the outer wall.
    double root = 1;
    constexpr int kMostSteps = 50;
    double step = 1;
    for (int steps = 0; steps < kMostSteps && std::abs(step) > 1e-9; ++steps) {
      step = (length(root) - share * gap_) / h_xi(flow_->geometry(), root, phi_);
      root -= step;
    }
    xi.push_back(root);
  }
  const std::array phi{phi_};
  Profiles profiles{flow_->plane_at(xi, phi).f2, flow_->axial_at(xi, phi).w};
  for (std::size_t i = 0; i < xi.size(); ++i)
    profiles.azimuthal[i] /= h_xi(flow_->geometry(), xi[i], phi_);
  return profiles;
}

model::Parameters ParallelFlow::local(const model::Parameters& parameters) const {
  model::Parameters own = parameters;
  const double radius = flow_->geometry().inner_radius();
  own[kEta] = radius / (radius + gap_);
  own[kEccentricity] = 0;
  own[kReOmega] *= gap_;
  own[kReZ] *= gap_;
  return own;
}

model::Resolution ParallelFlow::scan_resolution(const model::Parameters& parameters,
                                                double k) const {
  // The widest part carries up to three times the mean axial flow, and has a reversed one.
  model::Parameters faster = parameters;
  faster[kReZ] *= std::max(1.0, gap_);
  faster[kMu] = std::min(faster[kMu], -1e-3);
  return annulus_.scan_resolution(faster, k);
}

model::PencilPtr ParallelFlow::pencil(const model::Parameters& parameters,
                                      const model::Resolution& resolution,
                                      const model::Pencil* /*near*/) const {
  poll();
  auto flow = std::make_shared<BaseFlow>(
      annulus_.discretisation(resolution.grid, resolution.sector), Annulus::geometry(parameters),
      parameters[kReOmega], [this](std::span<const double> shares) { return profiles(shares); });
  return std::make_shared<AnnulusPencil>(*this, parameters, resolution, std::move(flow));
}

}  // namespace onset::annulus
