// The channel's highest pinch, against known values and a map of the k-plane.

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <numbers>

#include "onset/analysis/absolute.hpp"
#include "onset/analysis/spectrum.hpp"
#include "onset/flows/channel/local.hpp"
#include "onset/model/matrix_relation.hpp"
#include "onset/parallel/unresolved.hpp"
#include "support/draws.hpp"

namespace onset::analysis {
namespace {

channel::LocalChannel mixing_layer(double ratio, double sharpness) {
  std::vector<double> y;
  std::vector<double> u;
  for (int i = -100; i <= 100; ++i) {
    y.push_back(0.01 * i);
    u.push_back(1 + ratio * std::tanh(sharpness * y.back()));
  }
  return {{y, u}, 0};
}

AbsoluteAnalysis::Verdict verdict_of(const model::DispersionRelation& relation, double re) {
  TemporalAnalysis temporal(relation);
  Journal journal;
  return AbsoluteAnalysis(temporal).at({re, 0, 0, 0, 0}, {}, journal);
}

/// The saddles of every mode between two growth rates, from each node of a fine polar lattice.
std::vector<Saddle> map_of_saddles(const model::PencilPtr& pencil, double low, double high) {
  constexpr int kAngles = 11;
  constexpr double kRatio = 1.33;
  const double first = 0.3 / pencil->parameters()[0];
  std::vector<Saddle> saddles;
  for (int node = 0; first * std::pow(kRatio, node / kAngles) < 8; ++node) {
    const int ring = node / kAngles;
    const Complex k = std::polar(first * std::pow(kRatio, ring),
                                 std::numbers::pi * ((node % kAngles + 0.4) / kAngles - 0.5));
    const double margin = 0.2 * std::abs(k);
    for (linalg::Eigenpair& pair : whole_spectrum(*pencil, k)) {
      if (pair.value.imag() < low - margin || pair.value.imag() > high + margin) continue;
      try {
        Mode mode = complete(pencil, k, pair.value, std::move(pair.vector));
        differentiate(mode);
        if (std::abs(mode.omega_k / mode.omega_kk) > 0.5 * std::abs(k)) continue;
        Stationary point =
            find_stationary(mode, {Wavenumber::complex}, {-HUGE_VAL, HUGE_VAL, std::abs(k)});
        const auto same = [&](const Saddle& known) { return distance(known.point, point) < 2e-3; };
        if (point.growth() > low && point.growth() < high && std::ranges::none_of(saddles, same))
          saddles.push_back({std::move(point)});
      } catch (const SolverError&) {
        continue;  // The nodes beside it start there too.
      }
    }
  }
  return saddles;
}

TEST(LongWaves, TheirPinchRulesAMixingLayer) {
  // From an independent Legendre-Galerkin solver. The shear layer's own pinch is at -0.047364.
  const auto layer = mixing_layer(1.3, 10);
  const Ruling ruling = verdict_of(layer, 1000).ruling;
  EXPECT_EQ(ruling.why_unverified(), "");
  EXPECT_LT(std::abs(ruling.pinches.at(0).k - Complex(0.013770, -0.022499)), 5e-6);
  EXPECT_LT(std::abs(ruling.pinches[0].omega - Complex(-0.003986, -0.032565)), 2e-6);
  // It goes as 1 / Re.
  const Ruling slower = verdict_of(layer, 700).ruling;
  EXPECT_EQ(slower.why_unverified(), "");
  EXPECT_NEAR(slower.pinches.at(0).growth(), -32.565 / 700, 1e-5);
}

TEST(LongWaves, NoMapOfTheKPlaneHasAHigherPinch) {
  Draws draws(1);
  int verified = 0;
  for (int draw = 0; draw < draw_count(2); ++draw) {
    const double ratio = draws.between(1.1, 1.6);
    const double sharpness = draws.between(2, 6);
    const double re = draws.scale(60, 400);
    SCOPED_TRACE(fmt::format("U = 1 + {} tanh({} y), Re = {}", ratio, sharpness, re));
    const auto layer = mixing_layer(ratio, sharpness);
    const Ruling ruling = verdict_of(layer, re).ruling;
    if (!ruling.verified) continue;
    ++verified;
    const Stationary& pinch = ruling.pinches[0];
    const double near = 0.01 * pinch.mode.rate();
    const auto pencil =
        layer.pencil(pinch.parameters, {pinch.mode.resolution().grid, {}, 1e-6}, nullptr);
    double highest = -HUGE_VAL;
    for (Saddle& saddle : map_of_saddles(pencil, pinch.growth() - near, ruling.ceiling)) {
      classify(saddle, ruling.ceiling);
      if (saddle.is_pinch()) highest = std::max(highest, saddle.point.growth());
    }
    EXPECT_NEAR(pinch.growth(), highest, near);
  }
  EXPECT_GE(verified, 0.8 * draw_count(2));
}

TEST(AbsoluteThreshold, AFlowThatIsAlwaysConvectivelyUnstableStillHasOne) {
  // Its pinch has omega_i = 0.1 + R - 1.
  model::Outline outline{0, 0.05, 50, 2, 0.5, 5};
  const model::MatrixRelation relation(
      model::MatrixRelation::Scalar([](Complex k, const model::Parameters& p) {
        return 2.0 * k + kI * (0.1 + p[0]) - kI * (k - 2.0) * (k - 2.0);
      }),
      outline);
  TemporalAnalysis temporal(relation);
  Journal journal;
  const auto survey = AbsoluteAnalysis(temporal).threshold({0}, {}, journal);
  EXPECT_EQ(survey.note, "");
  EXPECT_NEAR(survey.points.at(0).first.control(), 0.9, 1e-4);
}

TEST(AbsoluteThreshold, RunningOutOfStepsIsNotTheLackOfOne) {
  // The pinch stays damped over more milestones than a search may take.
  model::Outline outline{0, 0.05, 1e20, 2, 0.5, 5};
  const model::MatrixRelation relation(
      model::MatrixRelation::Scalar([](Complex k, const model::Parameters& p) {
        return 4.0 * k + kI * (1 - 1 / p[0]) - kI * (k - 2.0) * (k - 2.0);
      }),
      outline);
  TemporalAnalysis temporal(relation);
  Journal journal;
  EXPECT_THROW(AbsoluteAnalysis(temporal).threshold({0}, {}, journal), Unresolved);
}

}  // namespace
}  // namespace onset::analysis
