#include "onset/flows/annulus/laminar.hpp"

#include <gtest/gtest.h>

#include "onset/flows/annulus/geometry.hpp"

namespace onset::annulus {
namespace {

TEST(Laminar, TheNoteComesAfterTheThresholdButNotLongAfter) {
  // Thresholds of an independent solver, as in reference.toml: eta, e, Re_Omega, Re_z, mu.
  for (model::Parameters point : std::vector<model::Parameters>{{0.5, 0, 68.19, 0, 0},
                                                                {0.5, 0, 104.37, 61.08, 0},
                                                                {0.5, 0.5, 156.28, 200, 0},
                                                                {0.5, 0.9, 438.8, 0, 0},
                                                                {1 / 1.1, 0.7, 307.7, 0, 0},
                                                                {0.8907, 0.5, 296.2, 50, 0},
                                                                {0.5, 0.3, 82.2, 0, 0.1}}) {
    EXPECT_EQ(laminar_note(point), "") << point[kReOmega];
    point[kReOmega] *= 3;
    EXPECT_NE(laminar_note(point).find("Taylor number"), std::string::npos) << point[kReOmega];
  }
}

}  // namespace
}  // namespace onset::annulus
