#pragma once

#include <deque>
#include <map>

#include "onset/flows/annulus/base_flow.hpp"
#include "onset/spectral/pointwise.hpp"

namespace onset::annulus {

class WeightedBasis;

/// The linearised Navier-Stokes equations about one base flow. For real k, B is the Gram matrix of
/// the kinetic energy; A is a polynomial of degree 4 in k. With a weight in its resolution, it is
/// singular at k = 0.
class AnnulusPencil final : public model::Pencil {
 public:
  AnnulusPencil(const model::DispersionRelation& relation, const model::Parameters& parameters,
                const model::Resolution& resolution, std::shared_ptr<const BaseFlow> base_flow);

  [[nodiscard]] const BaseFlow& base_flow() const { return *base_flow_; }
  [[nodiscard]] const std::shared_ptr<const BaseFlow>& shared_base_flow() const {
    return base_flow_;
  }
  [[nodiscard]] const spectral::GalerkinSpace& galerkin() const {
    const Discretisation& spaces = base_flow_->discretisation();
    return weighted_ ? spaces.envelope() : spaces.perturbation;
  }
  /// Each annulus::Field of a right vector on any tensor grid, as (xi, phi). Collective.
  [[nodiscard]] std::vector<linalg::ComplexMatrix> fluxes(Complex k, linalg::ConstView x,
                                                          std::span<const double> xi,
                                                          std::span<const double> phi) const;

  [[nodiscard]] const linalg::VectorSpace& space() const override { return galerkin().vectors(); }
  [[nodiscard]] model::Scales scales(Complex k) const override;
  [[nodiscard]] linalg::ComplexMatrix dense(Complex k, Complex a, Complex b) const override;
  [[nodiscard]] linalg::Factors factorise(Complex k, Complex shift, int effort) const override;
  [[nodiscard]] linalg::Vector transfer(const Pencil& from, linalg::ConstView x) const override;
  [[nodiscard]] linalg::Vector reweigh(const Pencil& from, linalg::ConstView x,
                                       bool left) const override;
  [[nodiscard]] std::optional<model::Weight> balanced_weight(linalg::ConstView right,
                                                             linalg::ConstView left) const override;
  [[nodiscard]] linalg::Vector outer_shell(int direction, linalg::ConstView x) const override;
  [[nodiscard]] int sector_of(linalg::ConstView x) const override;

 protected:
  [[nodiscard]] bool differentiates(int parameter) const override {
    return parameter == kReOmega || parameter == kReZ;
  }
  void multiply(const model::Combination& combination, linalg::ConstView x,
                linalg::View y) const override;

 private:
  /// What A depends on, linearly: the viscosity, and j times the fluxes of the base flow's
  /// velocity and vorticity.
  struct Coefficients {
    double viscosity = 0;
    std::array<std::vector<double>, 3> velocity;
    std::array<std::vector<double>, 3> vorticity;
    std::optional<spectral::PointData> data;  ///< The metric, then these.

    void add_plane(const MetricFields& metric, const PlaneFields& flow);
    void add_axial(const MetricFields& metric, const AxialFields& flow, double mean);
  };

  [[nodiscard]] const Coefficients& coefficients(int parameter) const;

  std::shared_ptr<const BaseFlow> base_flow_;
  std::shared_ptr<const WeightedBasis> weighted_;  ///< Null without a weight.
  double fastest_axial_ = 0;
  mutable std::map<int, Coefficients> coefficients_;  ///< By the parameter of the derivative.
};

/// The flow between eccentric cylinders, with rotation and axial flow. Its parameters are in the
/// order of annulus::Parameter, and its grid is {M + 1, K}.
class Annulus final : public model::DispersionRelation {
 public:
  explicit Annulus(MPI_Comm comm) : comm_(comm) {}

  [[nodiscard]] model::PencilPtr pencil(const model::Parameters& parameters,
                                        const model::Resolution& resolution,
                                        const model::Pencil* near) const override;
  [[nodiscard]] model::Outline outline(const model::Parameters& parameters, int m) const override;
  [[nodiscard]] std::optional<model::Symmetry> symmetry() const override;
  [[nodiscard]] model::Resolution scan_resolution(const model::Parameters& parameters,
                                                  double k) const override;
  [[nodiscard]] model::Plan plan(const model::Parameters& parameters) const override;
  [[nodiscard]] model::Parameters similar(const model::Parameters& parameters,
                                          double slenderness) const override;
  [[nodiscard]] double control_ratio() const override { return 2.5; }

  /// The coordinates in which modes converge fastest.
  static Geometry geometry(const model::Parameters& parameters);
  /// The spaces of a grid; the recent ones are kept with their transform plans. Collective.
  [[nodiscard]] std::shared_ptr<const Discretisation> discretisation(
      model::Grid grid, std::optional<int> sector) const;

 private:
  MPI_Comm comm_;
  mutable std::deque<std::shared_ptr<const Discretisation>> recent_;
  mutable std::map<std::pair<model::Grid, std::optional<int>>, std::weak_ptr<const Discretisation>>
      alive_;
};

}  // namespace onset::annulus
