// The finite channel's solvers against dense algebra and closed forms, on any number of ranks.

#include "onset/flows/channel/panel.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <numbers>

#include "onset/analysis/global_modes.hpp"
#include "support/draws.hpp"

namespace onset::channel {
namespace {

using linalg::ConstView;
using linalg::Vector;
using linalg::View;

Panel small_panel(bool open) { return {100, {1, 0.02, 0.3, 0.2}, 4, 1, 2, open, false}; }

Vector some_state(const PanelSystem& system) {
  Vector state = system.vortex(1.5, -0.4, 0.4);
  linalg::add(state, Complex(0.3, 0.2), system.deflection(2));
  return state;
}

TEST(ParallelPanel, FactorsInvertThePencil) {
  // The last has fewer elements than three ranks.
  for (const auto& [panel, grid] : {std::pair{small_panel(false), PanelGrid{10, 7, 9}},
                                    {small_panel(true), {10, 7, 9}},
                                    {{100, {}, 4, 0, 0, true, false}, {10, 0, 2}}}) {
    const PanelSystem system(MPI_COMM_WORLD, Profile(), panel, grid);
    const Vector x = panel.panel_length > 0 ? some_state(system) : system.vortex(2, 0, 0.5);
    Vector image = x, mass = x, back = x;
    system.apply_a(x, image);
    system.apply_b(x, mass);
    const Complex shift(0.1, 0.7);
    linalg::add(image, -shift, mass);
    system.factorise(1, -shift)->solve(image, back, false);
    linalg::add(back, -1.0, x);
    EXPECT_LT(system.space().norm(back), 1e-9 * system.space().norm(x));
  }
}

TEST(ParallelPanel, MassMatrixIsTheEnergy) {
  for (const bool open : {false, true}) {
    const PanelSystem system(MPI_COMM_WORLD, Profile(), small_panel(open), {12, 6, 2});
    Vector state = some_state(system);
    analysis::TimeStepper(system, 0.3).advance(state);
    Vector mass = state;
    system.apply_b(state, mass);
    EXPECT_NEAR(0.5 * system.space().inner(state, mass).real() / system.budget(state).energy(), 1,
                1e-10);
    // For eta = sin(pi x) on a length of 2, the strain energy is (B pi^4 + K) / 2.
    const Budget bent = system.budget(system.deflection(2));
    EXPECT_NEAR(bent.wall, 0.5 * (0.3 * std::pow(std::numbers::pi, 4) + 0.2), 1e-6);
    EXPECT_LT(bent.fluid, 1e-20);
  }
}

TEST(ParallelPanel, UniformModesAreThoseOfDiffusion) {
  const PanelSystem system(MPI_COMM_WORLD, Profile(), small_panel(false), {16, 3, 2});
  for (const int n : {1, 2, 3}) {
    const double s = -std::pow(n * std::numbers::pi / 2, 2) / 100;
    EXPECT_NEAR(std::abs(analysis::nearest(system, 1.01 * s).s - s), 0, 1e-10);
  }
}

TEST(Panel, SearchFindsTheTopOfTheWholeSpectrum) {
  Draws draws(1);
  std::vector<Panel> panels{small_panel(false), small_panel(true)};
  for (int draw = 0; draw < draw_count(4); ++draw) {
    const Wall wall{draws.scale(0.3, 3), draws.scale(0.01, 0.3), draws.scale(0.03, 1),
                    draws.scale(0.05, 1)};
    panels.push_back(
        {draws.scale(30, 200), wall, 4, 1, draws.between(1, 2.5), draw % 2 == 0, draw % 4 > 1});
  }
  for (const Panel& panel : panels) {
    const PanelSystem system(MPI_COMM_SELF, Profile(), panel, {8, 3, 2});
    const linalg::Factors factors = system.factorise(1, -2.0);
    const auto inverse = linalg::to_dense(system.space(), [&](ConstView x, View y) {
      Vector mass(x.size());
      system.apply_b(x, mass);
      factors->solve(mass, y, false);
    });
    std::vector<analysis::GlobalMode> modes = analysis::least_stable(system, 8);
    ASSERT_EQ(modes.size(), 8);
    // So coarse a grid has no Stokes layer for the fastest waves of the wall, and hardly damps
    // them.
    const double floor = modes.back().s.real();
    const double fastest = std::min(100.0, system.highest_frequency(floor));
    std::erase_if(modes, [&](const auto& mode) { return mode.s.imag() > fastest; });
    std::vector<Complex> all;
    for (const Complex theta : linalg::eigensystem(inverse, false).values) {
      const Complex s = 2.0 + 1.0 / theta;
      if (std::abs(theta) > 1e-3 && s.real() > floor - 1e-7 && s.imag() > -1e-7 &&
          s.imag() <= fastest)
        all.push_back(s);
    }
    std::ranges::sort(all, {}, [](Complex s) { return -s.real(); });
    ASSERT_EQ(modes.size(), all.size());
    for (std::size_t i = 0; i < all.size(); ++i)
      EXPECT_LT(std::abs(modes[i].s - all[i]), 1e-7) << all[i];
  }
}

TEST(Panel, StepsAreOfSeventhOrder) {
  const PanelSystem system(MPI_COMM_SELF, Profile(), small_panel(true), {10, 3, 2});
  const analysis::GlobalMode mode = analysis::nearest(system, {0, 3});
  const auto error = [&](int steps) {
    Vector state = mode.vector;
    for (Complex& value : state) value.imag(0);
    const analysis::TimeStepper stepper(system, 2.0 / steps);
    for (int step = 0; step < steps; ++step) stepper.advance(state);
    for (std::size_t i = 0; i < state.size(); ++i)
      state[i] -= (std::exp(2.0 * mode.s) * mode.vector[i]).real();
    return system.space().norm(state);
  };
  EXPECT_NEAR(std::log2(error(6) / error(12)), 7, 0.3);
}

}  // namespace
}  // namespace onset::channel
