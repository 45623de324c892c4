#include <gtest/gtest.h>

#include "onset/analysis/spectrum.hpp"
#include "onset/flows/cylinder/cylinder.hpp"
#include "support/draws.hpp"

namespace onset::cylinder {
namespace {

/// (A - B)^-1 B, or its transpose, on a fixed field.
Splines response(MPI_Comm comm, bool transposed) {
  const Cylinder cylinder(comm, {0.5, 0, 0.4, 50, 0.002, 0.1, Top::film, {}});
  const auto pencil = cylinder.pencil({20, 1}, {{5, 3}, std::nullopt, 1e-8}, nullptr);
  const SplineSpace& space = dynamic_cast<const CylinderPencil&>(*pencil).splines();
  Splines field = space.zero();
  for (auto& family : field) {
    for (int i = 0; i < family.rows() * family.cols(); ++i)
      family.data()[i] = std::polar(1.0, 1.0 * i);
  }
  const linalg::Vector rhs =
      pencil->apply({0.0, 0.0, 1.0, 0, model::kNoParameter, transposed}, space.unknowns(field));
  linalg::Vector x(rhs.size());
  pencil->factorise(0.0, 1.0, 0)->solve(rhs, x, transposed);
  linalg::Vector residual = pencil->apply({0.0, 1.0, -1.0, 0, model::kNoParameter, transposed}, x);
  linalg::add(residual, -1.0, rhs);
  EXPECT_LT(pencil->space().norm(residual), 1e-8 * pencil->space().norm(rhs));
  return space.expand(x);
}

TEST(ParallelCylinderPencil, IsTheSameOnAnyNumberOfRanks) {
  for (const bool transposed : {false, true}) {
    const Splines shared = response(MPI_COMM_WORLD, transposed);
    const Splines alone = response(MPI_COMM_SELF, transposed);
    for (std::size_t f = 0; f < shared.size(); ++f) {
      for (int i = 0; i < shared[f].rows() * shared[f].cols(); ++i) {
        EXPECT_LT(std::abs(shared[f].data()[i] - alone[f].data()[i]), 1e-7);
      }
    }
  }
}

TEST(CylinderPencil, LeastStableModesAreTheTopOfTheWholeSpectrum) {
  Draws draws(1);
  for (int draw = 0; draw < draw_count(3); ++draw) {
    const Cylinder cylinder(MPI_COMM_SELF, {draws.scale(0.3, 2),
                                            0,
                                            draws.between(0.1, 0.6),
                                            50,
                                            0.002,
                                            0.1,
                                            draw % 2 == 0 ? Top::film : Top::lid,
                                            {}});
    const auto pencil = cylinder.pencil({draws.scale(100, 800), std::floor(draws.between(0, 5))},
                                        {{6, 5}, std::nullopt, 1e-8}, nullptr);
    const auto all = analysis::whole_spectrum(*pencil, 0.0);
    const auto first = analysis::least_stable(*pencil, 0.0, {3});
    for (int i = 0; i < 3; ++i)
      EXPECT_NEAR(first.at(i).value.imag(), all[i].value.imag(), 1e-5) << draw;
  }
}

}  // namespace
}  // namespace onset::cylinder
