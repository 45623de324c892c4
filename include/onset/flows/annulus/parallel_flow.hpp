#pragma once

#include "onset/flows/annulus/annulus.hpp"

namespace onset::annulus {

/// The concentric annulus that has an eccentric one's inner cylinder, and its gap and velocity
/// profiles at one angle. The gap is the line of constant phi. Its unit of length is that gap, and
/// its profiles keep their shapes whatever its parameters are.
class ParallelFlow final : public model::DispersionRelation {
 public:
  /// It refers to the annulus.
  ParallelFlow(const Annulus& annulus, std::shared_ptr<const BaseFlow> flow, double phi);

  /// In mean gaps.
  [[nodiscard]] double gap() const { return gap_; }
  /// Its own parameters, from those of the eccentric flow.
  [[nodiscard]] model::Parameters local(const model::Parameters& parameters) const;

  [[nodiscard]] model::PencilPtr pencil(const model::Parameters& parameters,
                                        const model::Resolution& resolution,
                                        const model::Pencil* near) const override;
  [[nodiscard]] model::Outline outline(const model::Parameters& parameters, int m) const override {
    return annulus_.outline(parameters, m);
  }
  [[nodiscard]] model::Resolution scan_resolution(const model::Parameters& parameters,
                                                  double k) const override;
  [[nodiscard]] model::Plan plan(const model::Parameters& parameters) const override {
    return annulus_.plan(parameters);
  }
  [[nodiscard]] model::Parameters similar(const model::Parameters& parameters,
                                          double slenderness) const override {
    return annulus_.similar(parameters, slenderness);
  }
  [[nodiscard]] double control_ratio() const override { return annulus_.control_ratio(); }

 private:
  /// From the inner wall to xi.
  [[nodiscard]] double length(double xi) const;
  [[nodiscard]] Profiles profiles(std::span<const double> shares) const;

  const Annulus& annulus_;
  std::shared_ptr<const BaseFlow> flow_;
  double phi_;
  spectral::Quadrature rule_;
  double gap_;
};

}  // namespace onset::annulus
