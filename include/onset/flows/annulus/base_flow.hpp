#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "onset/flows/annulus/discretisation.hpp"

namespace onset::annulus {

/// A flow in the cross-section at each point of a grid: the fluxes F1 and F2, and the axial
/// vorticity.
struct PlaneFields {
  std::vector<double> f1, f2, vorticity;
};

/// An axial velocity and its derivatives in xi and phi at each point of a grid.
struct AxialFields {
  std::vector<double> w, w_xi, w_phi;
};

/// The velocities round and along a concentric annulus, at given shares of its gap.
struct Profiles {
  std::vector<double> azimuthal, axial;
};

/// The steady flow, uniform along the axis. All calls are collective and may throw SolverError.
class BaseFlow {
 public:
  /// Solves for the flow in the cross-section by Newton's method: from `near` if it is given and
  /// near enough, else by continuation in Re from Stokes flow.
  BaseFlow(std::shared_ptr<const Discretisation> discretisation, const Geometry& geometry,
           const model::Parameters& parameters, double accuracy, const BaseFlow* near);
  /// A given flow in a concentric annulus, which has its fields on the quadrature grid and no more.
  BaseFlow(std::shared_ptr<const Discretisation> discretisation, const Geometry& geometry,
           double reynolds, const std::function<Profiles(std::span<const double>)>& profiles);

  [[nodiscard]] const Discretisation& discretisation() const { return *discretisation_; }
  [[nodiscard]] const Geometry& geometry() const { return geometry_; }
  [[nodiscard]] double reynolds() const { return reynolds_; }
  /// The speed of the outer wall.
  [[nodiscard]] double outer_speed() const { return outer_speed_; }

  // On this rank's share of the quadrature grid. The axial flow has unit mean, and a slope is a
  // derivative in Re_Omega. Each is solved for when first asked.
  [[nodiscard]] const MetricFields& metric() const { return metric_; }
  [[nodiscard]] const PlaneFields& plane() const { return plane_; }
  [[nodiscard]] const PlaneFields& plane_slope() const;
  [[nodiscard]] const AxialFields& axial() const;
  [[nodiscard]] const AxialFields& axial_slope() const;

  /// The same on any tensor grid, angle fastest, on every rank.
  [[nodiscard]] PlaneFields plane_at(std::span<const double> xi, std::span<const double> phi) const;
  [[nodiscard]] AxialFields axial_at(std::span<const double> xi, std::span<const double> phi) const;

  /// Fanning's friction factor times Re_z.
  [[nodiscard]] double friction_re() const;
  /// The size of the last terms of the series in each direction, relative to the flow.
  [[nodiscard]] std::array<double, 2> tails() const;

 private:
  /// The unknowns of one of the two problems, and their derivative in Re_Omega once known.
  struct Unknowns {
    linalg::Vector value;
    std::optional<linalg::Vector> slope;
    linalg::SequenceSolver solver;
  };

  /// Starts `unknowns` off from those of another flow.
  void predict(Unknowns& unknowns, const spectral::GalerkinSpace& space, const Unknowns& known,
               const spectral::GalerkinSpace& known_space, double known_reynolds) const;
  bool newton(double reynolds);
  void continue_from_stokes_flow();
  [[nodiscard]] PlaneFields plane_fields(linalg::ConstView x, bool with_walls) const;
  [[nodiscard]] AxialFields axial_fields(linalg::ConstView x) const;
  [[nodiscard]] double mean(const std::vector<double>& w) const;
  linalg::Vector solve_plane(double reynolds, linalg::ConstView forcing, linalg::Tolerance) const;
  linalg::Vector solve_axial(linalg::ConstView rhs, linalg::Tolerance) const;

  std::shared_ptr<const Discretisation> discretisation_;
  Geometry geometry_;
  double reynolds_;
  double outer_speed_;
  double accuracy_;
  double flux_scale_;
  MetricFields metric_;
  PlaneFields walls_;  ///< A flow that takes the walls' speeds; the unknowns add to it.
  PlaneFields plane_;
  mutable Unknowns stream_;
  mutable Unknowns poiseuille_;  ///< Solves Re U . grad w - laplacian w = 1.
  mutable double poiseuille_mean_ = 0;
  mutable std::optional<PlaneFields> plane_slope_;
  mutable std::optional<AxialFields> axial_;
  mutable std::optional<AxialFields> axial_slope_;
};

}  // namespace onset::annulus
