#pragma once

#include "onset/flows/annulus/annulus.hpp"

// What the base flow does to the walls. Collective; may throw SolverError.

namespace onset::annulus {

/// The stresses of the fluid on one wall, at evenly spaced phi.
struct WallStress {
  std::vector<double> theta;        ///< The polar angle about the wall's own axis.
  std::vector<double> pressure;     ///< Less its mean over the wall.
  std::vector<double> shear;        ///< tau_r_theta.
  std::vector<double> axial_shear;  ///< tau_rz, for a unit mean axial velocity.
};

/// Per unit length, on the inner cylinder. A force is x + i y.
struct Loads {
  double torque = 0;
  Complex pressure_force;
  Complex viscous_force;
  double flux = 0;  ///< Round the annulus.
  double friction_re = 0;
  WallStress inner;
  WallStress outer;
  double pressure_min = 0;  ///< The lowest on either wall, less the mean over that wall.
};

Loads loads(const BaseFlow& flow);

struct ResolvedBaseFlow {
  std::shared_ptr<const BaseFlow> flow;
  Loads loads;
  double error;  ///< The largest relative change of a load from another grid.
};

/// The base flow on a grid that meets the tolerance, or on the largest; or on the sizes given.
ResolvedBaseFlow resolved_base_flow(const Annulus& annulus, const model::Parameters& parameters,
                                    double tolerance, std::array<std::optional<int>, 2> fixed);

}  // namespace onset::annulus
