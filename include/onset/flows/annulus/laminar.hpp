#pragma once

#include <string>

#include "onset/model/dispersion_relation.hpp"

// Where the laminar base flow is plainly not the flow that one would see. These are estimates from
// the parameters alone, which err towards silence. Not collective.

namespace onset::annulus {

/// About the Re_Omega at which Taylor vortices set in, and seldom much below it. Infinite where
/// the rotation is stable by Rayleigh's criterion.
double taylor_estimate(const model::Parameters& parameters);

/// Why the axial flow, or the shear between the walls, is turbulent; empty if neither plainly is.
std::string turbulence_note(const model::Parameters& parameters);

/// The same, or else that the Taylor number is far above that of the first vortices.
std::string laminar_note(const model::Parameters& parameters);

}  // namespace onset::annulus
