// The searches of all modes, against dense spectra of the plain basis at random points.

#include <fmt/ranges.h>
#include <gtest/gtest.h>

#include <algorithm>

#include "onset/analysis/absolute.hpp"
#include "onset/analysis/leading_modes.hpp"
#include "onset/analysis/spectrum.hpp"
#include "onset/flows/annulus/annulus.hpp"
#include "support/draws.hpp"

namespace onset::annulus {
namespace {

using analysis::Finding;
using analysis::Journal;
using analysis::TemporalAnalysis;
using model::Parameters;

const analysis::GridRequest kGrid{1e-4, {}};

/// Least stable first.
std::vector<Complex> dense_spectrum(const model::Pencil& pencil, Complex k) {
  linalg::ComplexMatrix matrix = pencil.dense(k, 1.0, 0.0);
  linalg::DenseLu<Complex>(pencil.dense(k, 0.0, 1.0)).solve(matrix);
  std::vector<Complex> values = linalg::eigensystem(std::move(matrix), false).values;
  std::ranges::sort(values, std::greater(), [](Complex omega) { return omega.imag(); });
  return values;
}

Parameters draw_point(Draws& draws, double most_eta, double most_e, double most_re_z) {
  const double eta = draws.between(0.3, most_eta);
  return {eta, draws.between(0, most_e), 0, draws.zero_or(draws.scale(3, most_re_z)),
          draws.zero_or(eta * draws.between(-0.6, 0.6 * eta))};
}

TEST(ParallelWeight, LeavesTheEigenvaluesAsTheyAre) {
  Draws draws(1);
  const Annulus annulus(MPI_COMM_WORLD);
  const Parameters parameters{0.6, 0.3, 120, 20, -0.1};
  const Complex k(2.7, -0.4);
  const analysis::Mode plain =
      analysis::mode_near(annulus.pencil(parameters, {{14, 12}, {}, 1e-10}, nullptr), k, 0.8);
  model::Weight weight{2};
  for (const int n : {-2, -1, 1, 2})
    weight.at(n) = {draws.between(-0.1, 0.1), draws.between(-0.1, 0.1)};
  const analysis::Mode weighted = analysis::mode_near(
      annulus.pencil(parameters, {{14, 14}, {}, 1e-10, weight}, nullptr), k, plain.omega);
  EXPECT_LT(std::abs(weighted.omega - plain.omega), 1e-7);
  EXPECT_LT(std::abs(weighted.omega_k - plain.omega_k), 1e-6);
  EXPECT_LT(std::abs(weighted.omega_kk - plain.omega_kk), 1e-5);
  for (const int parameter : {kEccentricity, kReOmega, kReZ}) {
    const Complex expected = sensitivity(plain, parameter).omega_p;
    EXPECT_LT(std::abs(sensitivity(weighted, parameter).omega_p / expected - 1.0), 1e-4);
  }
}

TEST(ParallelLeadingModes, AreAllThatADenseSpectrumHasAboveTheirBound) {
  Draws draws(2);
  const Annulus shared(MPI_COMM_WORLD);
  const Annulus alone(MPI_COMM_SELF);
  for (int draw = 0; draw < draw_count(6); ++draw) {
    Parameters parameters = draw_point(draws, 0.85, 0.6, 150);
    parameters[kReOmega] = draws.scale(80, 300);
    const Complex k(draws.between(2, 6), draws.zero_or(draws.between(-2, 0)));
    SCOPED_TRACE(fmt::format("{} at k = {}", parameters, k.real()));
    const model::Resolution resolution{{12, 6}, {}, 1e-8, model::Weight{1}};
    const auto [modes, bound, effort] = analysis::leading_modes(
        shared.pencil(parameters, resolution, nullptr), k, {.lead = 0.3, .effort = 1});
    ASSERT_FALSE(modes.empty());
    const double rate = modes[0].rate();
    EXPECT_LT(bound, modes[0].omega.imag() - 0.05 * rate);
    for (const Complex omega : dense_spectrum(*alone.pencil(parameters, resolution, nullptr), k)) {
      if (omega.imag() < bound + 0.02 * rate) break;
      EXPECT_TRUE(std::ranges::any_of(modes, [&](const analysis::Mode& mode) {
        return std::abs(mode.omega - omega) < 0.01 * rate;
      })) << omega;
    }
  }
}

TEST(AllModes, NothingGrowsJustBelowTheThreshold) {
  Draws draws(3);
  const Annulus annulus(MPI_COMM_SELF);
  for (int draw = 0; draw < draw_count(4); ++draw) {
    Parameters parameters = draw_point(draws, 0.8, 0.5, 60);
    SCOPED_TRACE(fmt::format("{}", parameters));
    Journal journal;
    const Finding found = TemporalAnalysis(annulus).threshold(parameters, {}, kGrid, journal);
    ASSERT_TRUE(found.refined && found.note.empty()) << found.note;
    const analysis::Stationary& point = found.refined->point;
    const auto growth = [&](double share, double k) {
      parameters[kReOmega] = share * point.control();
      const model::Resolution plain{{13, 8 + std::abs(found.label.value_or(0))}, {}, 1e-8};
      return dense_spectrum(*annulus.pencil(parameters, plain, nullptr), k)[0].imag();
    };
    EXPECT_GT(growth(1.004, point.k.real()), 0);
    for (int i = -10; i <= 6; ++i) {
      const double k = point.k.real() * std::pow(1.15, i < -6 ? 2 * i + 6 : i);
      EXPECT_LT(growth(0.996, k), 0) << "k = " << k;
    }
  }
}

// In a concentric annulus each m is a small problem of its own.
TEST(AllModes, AConcentricThresholdIsTheLowestOfEveryM) {
  Draws draws(4);
  const Annulus annulus(MPI_COMM_SELF);
  for (int draw = 0; draw < draw_count(4); ++draw) {
    const double eta = 1 - draws.scale(0.02, 0.7);
    Parameters parameters{eta, 0, 0, draws.scale(10, 400), draws.zero_or(draws.between(-0.6, 0.3))};
    SCOPED_TRACE(fmt::format("{}", parameters));
    Journal journal;
    const Finding found = TemporalAnalysis(annulus).threshold(parameters, {}, kGrid, journal);
    ASSERT_TRUE(found.refined && found.note.empty()) << found.note;
    const auto growth = [&](double share, int m, double k) {
      parameters[kReOmega] = share * found.refined->point.control();
      return dense_spectrum(*annulus.pencil(parameters, {{22, 0}, m, 1e-8}, nullptr), k)[0].imag();
    };
    EXPECT_GT(growth(1.001, found.label.value(), found.refined->point.k.real()), 0);
    const int most = static_cast<int>(4 + 8 / (1 - eta));
    for (int m = -most / 8; m <= most; m += 1 + std::abs(m) / 10) {
      for (int i = 0; i < 24; ++i) {
        const double k = 0.4 * std::pow(1.16, i);
        ASSERT_LT(growth(0.999, m, k), 0) << "m = " << m << ", k = " << k;
      }
    }
  }
}

// The two searches share no contour: one is for all modes, and the other for the hump of one m.
TEST(AllPinches, AConcentricThresholdIsTheLowestOfEveryM) {
  Draws draws(5);
  const Annulus annulus(MPI_COMM_SELF);
  for (int draw = 0; draw < draw_count(3); ++draw) {
    const Parameters parameters{draws.between(0.4, 0.8), 0, 0, draws.scale(1, 25),
                                draws.zero_or(draws.between(-0.5, 0))};
    SCOPED_TRACE(fmt::format("{}", parameters));
    TemporalAnalysis temporal(annulus);
    analysis::AbsoluteAnalysis absolute(temporal);
    const auto threshold = [&](std::optional<int> m) {
      Journal journal;
      const Finding found = refine_best(absolute.threshold(parameters, m, journal), kGrid, journal);
      return found.refined && found.note.empty() ? found.refined->point.control() : HUGE_VAL;
    };
    EXPECT_NEAR(threshold({}) / std::min({threshold(-1), threshold(0), threshold(1)}), 1, 2e-4);
  }
}

}  // namespace
}  // namespace onset::annulus
