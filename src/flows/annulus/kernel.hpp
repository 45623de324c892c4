#pragma once

#include "onset/flows/annulus/discretisation.hpp"

// In rotational form, with F the fluxes of a perturbation, G those of its curl, and a prime for the
// test field, the weak equation is  omega B = A = -i L,  where
//
//   B = integral of  a F1' F1 + F2' F2 / a + j F3' F3,
//   L = integral of  (a G1' G1 + G2' G2 / a + j G3' G3) / Re + F' . (G x velocity + vorticity x F).

namespace onset::annulus {

template <class T>
struct Triple {
  T x, y, z;

  friend Triple operator+(const Triple& a, const Triple& b) {
    return {a.x + b.x, a.y + b.y, a.z + b.z};
  }
  friend Triple operator-(const Triple& a, const Triple& b) {
    return {a.x - b.x, a.y - b.y, a.z - b.z};
  }
  friend Triple operator*(Complex factor, const Triple& a) {
    return {factor * a.x, factor * a.y, factor * a.z};
  }
};

template <class Real, class T>
Triple<T> cross(const Triple<Real>& a, const Triple<T>& b) {
  return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

/// The numbers in  weight L + mass B.
struct Operands {
  Complex k;
  Complex weight;
  Complex mass;
  double viscosity;
};

/// That map at one place, or its transpose.
template <class Place, bool kTransposed>
class Point {
  using Real = typename Place::Real;

 public:
  using Values = Triple<typename Place::Value>;
  /// The fluxes of a field and of its curl, or what multiplies those of the test field.
  struct Fluxes {
    Values f;
    Values g;
  };

  Point(const Operands& operands, const Place& at)
      : ik_(kUnit * operands.k),
        weight_(operands.weight),
        mass_(operands.mass),
        viscosity_(operands.viscosity),
        a_(at.coefficient(0)),
        inverse_a_(at.coefficient(1)),
        a_phi_(at.coefficient(2)),
        j_(at.coefficient(3)),
        j_xi_(at.coefficient(4)),
        j_phi_(at.coefficient(5)),
        velocity_{at.coefficient(6), at.coefficient(7), at.coefficient(8)},
        vorticity_{at.coefficient(9), at.coefficient(10), at.coefficient(11)} {}

  /// The derivative of d/dz in k: the input is a trial field, or a test field when transposed.
  static constexpr Complex kUnit{0, kTransposed ? -1.0 : 1.0};

  [[nodiscard]] Fluxes curl(const Place& at) const {
    const Values f{at.get(kF1), at.get(kF2), at.get(kF3)};
    return {f,
            {j_ * at.get(kF3Phi) + j_phi_ * f.z - ik_ * (inverse_a_ * f.y),
             ik_ * (a_ * f.x) - j_ * at.get(kF3Xi) - j_xi_ * f.z,
             inverse_a_ * at.get(kF2Xi) - a_ * at.get(kF1Phi) - a_phi_ * f.x}};
  }
  /// The derivative in k of the curl of a fixed F.
  [[nodiscard]] Values curl_slope(const Values& f) const {
    return {-kUnit * (inverse_a_ * f.y), kUnit * (a_ * f.x), {}};
  }

  [[nodiscard]] Fluxes physics(const Fluxes& in) const {
    const Values stress = lower(in.g, viscosity_);
    const Values inertia = mass_ * lower(in.f, 1);
    if constexpr (kTransposed) {
      return {inertia - weight_ * cross(vorticity_, in.f),
              weight_ * (stress + cross(velocity_, in.f))};
    }
    return {inertia + weight_ * (cross(vorticity_, in.f) - cross(velocity_, in.g)),
            weight_ * stress};
  }

  /// The transpose of `curl`, at -k.
  void put(const Fluxes& out, const Place& at) const {
    at.put(kF1, out.f.x - ik_ * (a_ * out.g.y) - a_phi_ * out.g.z);
    at.put(kF2, out.f.y + ik_ * (inverse_a_ * out.g.x));
    at.put(kF3, out.f.z + j_phi_ * out.g.x - j_xi_ * out.g.y);
    at.put(kF1Phi, a_ * -out.g.z);
    at.put(kF2Xi, inverse_a_ * out.g.z);
    at.put(kF3Xi, j_ * -out.g.y);
    at.put(kF3Phi, j_ * out.g.x);
  }
  /// What the derivative in k of `put` adds to the multipliers of F.
  [[nodiscard]] Values put_slope(const Values& g) const {
    return {-kUnit * (a_ * g.y), kUnit * (inverse_a_ * g.x), {}};
  }

 private:
  /// Times the metric, and a factor.
  [[nodiscard]] Values lower(const Values& v, double factor) const {
    return {(factor * a_) * v.x, (factor * inverse_a_) * v.y, (factor * j_) * v.z};
  }

  Complex ik_, weight_, mass_;
  double viscosity_;
  Real a_, inverse_a_, a_phi_, j_, j_xi_, j_phi_;
  Triple<Real> velocity_, vorticity_;
};

/// With kOrder = 0, maps `values` in place. Otherwise `values` holds the fields and `slopes` their
/// derivatives in k; they become the Taylor coefficients of the output, of order kOrder and one
/// less.
template <bool kTransposed, int kOrder>
struct Kernel {
  Operands operands;

  template <class Place>
  void operator()(const Place& values, const Place& slopes) const {
    const Point<Place, kTransposed> point(operands, values);
    const auto in = point.curl(values);
    const auto out = point.physics(in);
    if constexpr (kOrder == 0) {
      point.put(out, values);
    } else {
      auto in_1 = point.curl(slopes);
      in_1.g = in_1.g + point.curl_slope(in.f);
      const auto out_1 = point.physics(in_1);
      const decltype(out) first{out_1.f + point.put_slope(out.g), out_1.g};
      if constexpr (kOrder == 1) {
        point.put(first, values);
        point.put(out, slopes);
      } else {
        const auto out_2 = point.physics({{}, point.curl_slope(in_1.f)});
        point.put({out_2.f + point.put_slope(out_1.g), out_2.g}, values);
        point.put(first, slopes);
      }
    }
  }
};

/// Calls `by` with the kernel of a combination's order in k and side.
template <template <bool, int> class Of, class By>
void with_kernel(const model::Combination& c, const Operands& operands, const By& by) {
  if (c.k_order == 0) {
    c.transposed ? by(Of<true, 0>{operands}) : by(Of<false, 0>{operands});
  } else if (c.k_order == 1) {
    c.transposed ? by(Of<true, 1>{operands}) : by(Of<false, 1>{operands});
  } else {
    c.transposed ? by(Of<true, 2>{operands}) : by(Of<false, 2>{operands});
  }
}

}  // namespace onset::annulus
