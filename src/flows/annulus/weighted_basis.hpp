#pragma once

#include "kernel.hpp"
#include "onset/flows/annulus/base_flow.hpp"
#include "onset/spectral/pointwise.hpp"

// The basis for k != 0 whose fields carry a factor sigma(phi). In fluxes they are
//
//   (-i k sigma C, 0, sigma dC/dxi)   and   (0, -i k sigma D, d(sigma D)/dphi),
//
// with sigma = s w for trial fields and s / w for test fields, and w a model::Weight.
//
// s = |1 + c exp(i phi)|^3 is about the local gap to the power 3/2. It cancels the gap from the
// viscous terms, and leaves the coefficients of the Stokes operator as trigonometric polynomials of
// low degree. So a narrow band stands in for the pencil at any eccentricity.

namespace onset::annulus {

/// It refers to the base flow. Calls that take a vector are collective.
class WeightedBasis {
 public:
  WeightedBasis(const BaseFlow& flow, const model::Weight& weight);

  /// What the kernel needs at each point, after the coefficients of the plain one.
  [[nodiscard]] const auto& fields() const { return fields_; }
  /// The range of frequencies at which the flow round the annulus carries these harmonics.
  [[nodiscard]] std::array<double, 2> swirl() const { return swirl_; }

  void multiply(const model::Combination& combination, const Operands& operands,
                const spectral::PointData& data, linalg::ConstView x, linalg::View y) const;
  [[nodiscard]] linalg::Factors factorise(const Operands& operands, const spectral::PointData& data,
                                          int effort) const;

  // As the functions of these names in AnnulusPencil.
  [[nodiscard]] linalg::Vector reweigh(const WeightedBasis& from, linalg::ConstView x,
                                       bool left) const;
  [[nodiscard]] model::Weight balanced(linalg::ConstView right, linalg::ConstView left) const;
  [[nodiscard]] std::vector<linalg::ComplexMatrix> fluxes(Complex k, linalg::ConstView x,
                                                          std::span<const double> xi,
                                                          std::span<const double> phi) const;

 private:
  const BaseFlow& flow_;
  const spectral::GalerkinSpace& space_;
  model::Weight weight_;
  /// The amplitudes of the trial and the test functions of one harmonic. They make the unknowns of
  /// a mode's two vectors about equal in size, so that their plain length is a fair norm.
  std::array<std::vector<double>, 2> amplitudes_;
  std::array<std::vector<double>, 7> fields_;
  std::array<double, 2> swirl_{};
};

}  // namespace onset::annulus
