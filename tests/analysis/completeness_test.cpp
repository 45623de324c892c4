// Each search for a largest gain or a least stable mode, against brute force at random points.

#include <fmt/ranges.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <numbers>

#include "onset/analysis/enclosed_threshold.hpp"
#include "onset/analysis/gain.hpp"
#include "onset/analysis/spatial.hpp"
#include "onset/analysis/spectrum.hpp"
#include "onset/flows/annulus/annulus.hpp"
#include "onset/flows/channel/local.hpp"
#include "onset/model/matrix_relation.hpp"
#include "support/dense_gain.hpp"
#include "support/draws.hpp"

namespace onset::analysis {
namespace {

using annulus::Annulus;
using linalg::ComplexMatrix;
using model::Parameters;

Parameters draw_annulus(Draws& draws, double most_eta, double e, double most_re) {
  const double re = draws.scale(0.15 * most_re, most_re);
  return {draws.between(0.4, most_eta), e, re, draws.zero_or(draws.between(-0.6, 0.6) * re),
          draws.zero_or(draws.between(-1, 0.3))};
}

/// The pencil of each m in turn, up to waves shorter than the gap at the outer wall.
std::vector<model::PencilPtr> every_sector(const Annulus& annulus, const Parameters& parameters,
                                           int radial) {
  const int most = static_cast<int>(15 + 8 / (1 - parameters[annulus::kEta]));
  std::vector<model::PencilPtr> pencils;
  for (int m = -most; m <= most; ++m)
    pencils.push_back(annulus.pencil(parameters, {{radial, std::abs(m)}, m, 1e-9}, nullptr));
  return pencils;
}

double largest_over_times(const ComplexMatrix& generator, double from, double to, int count) {
  double largest = 1;
  for (int i = 0; i <= count; ++i) {
    const double time = from * std::pow(to / from, 1.0 * i / count);
    largest = std::max(largest, dense::transient_gain(generator, time));
  }
  return largest;
}

std::vector<Complex> by_growth(std::vector<Complex> values) {
  std::ranges::sort(values, std::greater(), [](Complex omega) { return omega.imag(); });
  return values;
}

TEST(ParallelCompleteness, AConcentricGainIsTheLargestOfEveryM) {
  Draws draws(1);
  const Annulus shared(MPI_COMM_WORLD);
  const Annulus alone(MPI_COMM_SELF);
  for (int draw = 0; draw < draw_count(3); ++draw) {
    const Parameters parameters = draw_annulus(draws, 0.85, 0, 400);
    const double k = draws.scale(0.05, 4);
    const double time = draws.scale(0.3, 20);
    const double omega = draws.between(-2, 3);
    SCOPED_TRACE(fmt::format("{}, k {}, time {}, omega {}", parameters, k, time, omega));
    const Gain free = resolved_gain(shared, parameters, {k, time, {}}, {});
    const Gain forced = resolved_gain(shared, parameters, {k, {}, omega}, {});
    double most_free = 0;
    double most_forced = 0;
    for (const auto& pencil : every_sector(alone, parameters, 26)) {
      const ComplexMatrix generator = dense::generator(*pencil, k);
      most_free = std::max(most_free, dense::transient_gain(generator, time));
      most_forced = std::max(most_forced, dense::resolvent_gain(generator, omega));
    }
    EXPECT_NEAR(free.value / most_free, 1, 2e-5);
    EXPECT_NEAR(forced.value / most_forced, 1, 2e-5);
    EXPECT_LE(std::max(free.error, forced.error), 1e-5);
  }
}

TEST(Completeness, NoTimeOrWavenumberOfAnyMGainsMore) {
  Draws draws(2);
  const Annulus annulus(MPI_COMM_SELF);
  for (int draw = 0; draw < draw_count(1); ++draw) {
    // A fast outer cylinder keeps the flow stable.
    const Parameters parameters{draws.between(0.4, 0.6), 0, draws.between(10, 40),
                                draws.zero_or(draws.between(0, 20)), draws.between(-8, -3)};
    SCOPED_TRACE(fmt::format("{}", parameters));
    const Gain best = resolved_gain(annulus, parameters, {}, {1e-4, {}});
    const auto own =
        annulus.pencil(parameters, {{24, 0}, best.pencil->resolution().sector}, nullptr);
    EXPECT_NEAR(best.value / dense::transient_gain(dense::generator(*own, best.k), best.time), 1,
                2e-4);
    for (int m = -8; m <= 8; ++m) {
      const auto pencil = annulus.pencil(parameters, {{14, std::abs(m)}, m, 1e-9}, nullptr);
      for (int i = 0; i < 10; ++i) {
        EXPECT_LT(largest_over_times(dense::generator(*pencil, 0.5 * i), 0.1, 3, 12),
                  1.005 * best.value)
            << "m = " << m;
      }
    }
  }
}

TEST(Completeness, AnEccentricGainIsThatOfManyMoreHarmonics) {
  Draws draws(3);
  const Annulus annulus(MPI_COMM_SELF);
  for (int draw = 0; draw < draw_count(2); ++draw) {
    const Parameters parameters = draw_annulus(draws, 0.8, draws.scale(0.003, 0.4), 250);
    const double k = draws.scale(0.05, 2);
    const GainRequest request = draw % 2 == 0 ? GainRequest{k, draws.scale(0.5, 5), {}}
                                              : GainRequest{k, {}, draws.between(-1, 3)};
    SCOPED_TRACE(fmt::format("{}, k {}, draw {}", parameters, k, draw));
    const Gain gain = resolved_gain(annulus, parameters, request, {1e-3, {}});
    const auto wide = annulus.pencil(parameters, {{18, 44}, {}, 1e-5}, nullptr);
    EXPECT_NEAR(gain.value / best_gain(wide, request, nullptr).value, 1, 2e-3);
  }
}

TEST(Completeness, NoTimeGainsMoreOverASwingingWall) {
  Draws draws(4);
  const channel::LocalChannel channel({}, 1);
  const Weights weights = [](const model::Pencil& pencil, double k, linalg::View x) {
    dynamic_cast<const channel::LocalPencil&>(pencil).weigh(k, x);
  };
  for (int draw = 0; draw < draw_count(3); ++draw) {
    const Parameters parameters{draws.scale(100, 1000), draws.scale(0.5, 3), draws.scale(0.03, 0.3),
                                draws.scale(0.5, 3), draws.scale(1.5, 5)};
    const double k = draws.between(0.5, 2);
    SCOPED_TRACE(fmt::format("{}, k {}", parameters, k));
    const Gain best = resolved_gain(channel, parameters, {k, {}, {}, weights}, {});
    const ComplexMatrix generator = dense::generator(
        *best.pencil, k,
        {parameters[channel::kRigidity] * std::pow(k, 4) + parameters[channel::kSpring]});
    const double largest = largest_over_times(generator, 0.5, 60, 240);
    EXPECT_LT(largest, best.value * (1 + 1e-5));
    EXPECT_GT(largest, best.value * (1 - 1e-2));
  }
}

TEST(Completeness, TheHigherOfTwoCloseMaximaInTimeIsFound) {
  Draws draws(5);
  for (int draw = 0; draw < draw_count(20); ++draw) {
    // Two Jordan blocks, whose gains peak near the times 1 / rate, within 1% in height.
    const std::array couplings{20.0, 20 * draws.between(0.995, 1.005)};
    const std::array rates{1.0, draws.between(1.15, 2)};
    const model::MatrixRelation relation(
        [&](Complex, const Parameters&) {
          ComplexMatrix a(4, 4);
          for (const int b : {0, 1}) {
            a(2 * b, 2 * b) = a(2 * b + 1, 2 * b + 1) = -kI * rates[b];
            a(2 * b, 2 * b + 1) = couplings[b] * rates[b];
          }
          return a;
        },
        {});
    const double c = std::ranges::max(couplings);
    const double time = std::sqrt(1 - 4 / (c * c));
    EXPECT_NEAR(resolved_gain(relation, {}, {1.0, {}, {}}, {}).value /
                    std::exp(2 * std::asinh(c * time / 2) - 2 * time),
                1, 1e-5);
  }
}

TEST(ParallelCompleteness, AConcentricSpectrumLeadsEveryM) {
  Draws draws(6);
  const Annulus shared(MPI_COMM_WORLD);
  const Annulus alone(MPI_COMM_SELF);
  for (int draw = 0; draw < draw_count(3); ++draw) {
    const Parameters parameters = draw_annulus(draws, 0.9, 0, 400);
    SpectrumRequest request{{draws.scale(0.3, 6), draws.zero_or(draws.between(-0.5, 0.5))}, 4, {}};
    if (draw % 3 == 2) request.shift = {draws.between(-1, 3), 0};
    SCOPED_TRACE(fmt::format("{}, k {}, draw {}", parameters, request.k.real(), draw));
    std::vector<Complex> all;
    for (const auto& pencil : every_sector(alone, parameters, 26)) {
      for (const auto& pair : whole_spectrum(*pencil, request.k)) all.push_back(pair.value);
    }
    if (request.shift) {
      std::ranges::sort(all, {}, [&](Complex omega) { return std::abs(omega - *request.shift); });
      all.resize(request.count);
    }
    all = by_growth(all);
    const Spectrum spectrum = resolved_spectrum(shared, parameters, request, {});
    ASSERT_EQ(spectrum.entries.size(), request.count);
    for (int i = 0; i < request.count; ++i) {
      EXPECT_NEAR(spectrum.entries[i].omega.imag(), all[i].imag(), 2e-5 * (1 + std::abs(all[i])));
      EXPECT_LT(spectrum.entries[i].residual, 1e-7);
    }
  }
}

TEST(Completeness, AnEccentricSpectrumLeadsManyMoreHarmonics) {
  Draws draws(7);
  const Annulus annulus(MPI_COMM_SELF);
  for (int draw = 0; draw < draw_count(2); ++draw) {
    Parameters parameters = draw_annulus(draws, 0.88, draws.scale(0.003, 0.4), 300);
    parameters[annulus::kReZ] = draws.between(0.1, 0.7) * parameters[annulus::kReOmega];
    const double k = draws.scale(0.5, 5);
    SCOPED_TRACE(fmt::format("{}, k {}", parameters, k));
    const Spectrum spectrum = resolved_spectrum(annulus, parameters, {k, 1, {}}, {1e-4, {}});
    const auto wide = annulus.pencil(parameters, {{20, 44}, {}, 1e-8}, nullptr);
    const Complex leader = least_stable(*wide, k, {1}).at(0).value;
    EXPECT_NEAR(spectrum.entries.at(0).omega.imag(), leader.imag(), 3e-4 * (1 + std::abs(leader)));
  }
}

TEST(Completeness, AFixedGridThatLacksTheLeaderSaysSo) {
  const Annulus annulus(MPI_COMM_SELF);
  // The leading mode has m = 3, and the leading disturbance m = 14.
  for (const double e : {0.0, 0.002}) {
    const Spectrum spectrum =
        resolved_spectrum(annulus, {0.5, e, 103, 50, 0}, {4.31, 1, {}}, {1e-5, {17, 2}});
    EXPECT_GT(spectrum.entries.at(0).error, 0.1);
    EXPECT_NE(spectrum.entries[0].trouble.find("3.74"), std::string::npos);
    EXPECT_GT(resolved_gain(annulus, {0.8, e, 200, 0, 0}, {0.1, 2, {}}, {1e-3, {14, 4}}).error,
              0.1);
  }
  const Gain held = resolved_gain(annulus, {0.8, 0, 200, 0, 0}, {0.1, 2, {}}, {1e-5, {21, 24}});
  EXPECT_NEAR(held.value, 1.015444, 1e-6);
}

TEST(Completeness, TheChannelsSpectrumIsTheTopOfADenseOne) {
  Draws draws(8);
  for (int draw = 0; draw < draw_count(6); ++draw) {
    const channel::LocalChannel channel({}, draw % 3);
    const Parameters parameters{draws.scale(100, 2e4), draws.scale(0.1, 5),
                                draws.zero_or(draws.scale(0.01, 1)), draws.scale(0.01, 5),
                                draws.scale(0.05, 5)};
    const double k = draws.scale(0.1, 5);
    SCOPED_TRACE(fmt::format("{}, k {}, walls {}", parameters, k, draw % 3));
    const Spectrum spectrum = resolved_spectrum(channel, parameters, {k, 4, {}}, {});
    const auto all = whole_spectrum(*channel.pencil(parameters, {{110, 0}, {}}, nullptr), k);
    for (int i = 0; i < 4; ++i) {
      EXPECT_NEAR(spectrum.entries.at(i).omega.imag(), all[i].value.imag(),
                  2e-5 * (1 + std::abs(all[i].value)));
    }
  }
}

TEST(Completeness, AContainersThresholdIsTheLowestOfEveryM) {
  Draws draws(10);
  model::Outline outline{0, 300};
  outline.first_grid = {4, 4};
  outline.largest_grid = {20, 20};
  for (int draw = 0; draw < draw_count(10); ++draw) {
    // Two families of waves. The lower may have its best m beyond those that a search begins with.
    const std::array best_m{draws.between(0, 4), draws.between(3, 8)};
    const std::array lowest{draws.between(800, 1000), draws.between(700, 1000)};
    const auto threshold = [&](double m) {
      const auto of = [&](int family) {
        return lowest[family] + 40 * std::pow(m - best_m[family], 2);
      };
      return std::min(of(0), of(1));
    };
    const model::MatrixRelation relation(
        model::MatrixRelation::Scalar([&](Complex, const Parameters& p) {
          return p[1] + 0.2 * kI * std::log(p[0] / threshold(p[1]));
        }),
        outline);
    double least = HUGE_VAL;
    for (int m = 0; m <= 20; ++m) least = std::min(least, threshold(m));
    ScanLog log;
    const auto found = enclosed_threshold(relation, {{0, 0}, 1, 0, 6, true}, {}, log).refined;
    EXPECT_NEAR(found.value().point.control() / least, 1, 1e-5) << best_m[0] << ", " << best_m[1];
  }
}

/// Every root k of a real frequency, from the companion matrix of the quartic in k - centre.
std::vector<Complex> all_roots(const model::Pencil& pencil, double frequency) {
  constexpr int kDegree = 4;
  const Complex centre(0.3, 0.2);
  const int n = pencil.space().size();
  std::vector<ComplexMatrix> terms(kDegree + 1, ComplexMatrix(n, n));
  for (int node = 0; node <= kDegree; ++node) {
    const Complex s = std::polar(1.0, 2 * std::numbers::pi * node / (kDegree + 1));
    ComplexMatrix value = pencil.dense(centre + s, 1.0, -frequency);
    for (int p = 0; p <= kDegree; ++p)
      linalg::add(dense::entries(terms[p]), std::pow(s, -p) / (kDegree + 1.0),
                  dense::entries(value));
  }
  // Its eigenvalues are 1 / (k - centre).
  const linalg::DenseLu<Complex> constant(terms[0]);
  ComplexMatrix companion(kDegree * n, kDegree * n);
  for (int p = 1; p <= kDegree; ++p) {
    constant.solve(terms[p]);
    for (int j = 0; j < n; ++j) {
      for (int i = 0; i < n; ++i) companion(i, (p - 1) * n + j) = -terms[p](i, j);
      if (p < kDegree) companion(p * n + j, (p - 1) * n + j) = 1;
    }
  }
  std::vector<Complex> roots;
  for (const Complex inverse : linalg::eigensystem(companion, false).values) {
    if (std::abs(inverse) > 0.02) roots.push_back(centre + 1.0 / inverse);
  }
  return roots;
}

TEST(Completeness, SpatialModesAreTheLeastDampedOfEveryM) {
  Draws draws(9);
  const Annulus annulus(MPI_COMM_SELF);
  for (int draw = 0; draw < draw_count(1); ++draw) {
    // Below Taylor's threshold no wave is amplified.
    const double eta = draws.between(0.6, 0.8);
    const Parameters parameters{eta, 0, draws.between(30, 65), draws.between(5, 60), 0};
    const double omega = draws.between(0.5, 3);
    SCOPED_TRACE(fmt::format("{}, omega {}", parameters, omega));
    std::vector<double> all;
    for (int m = -20; m <= 20; ++m) {
      const auto pencil = annulus.pencil(parameters, {{15, std::abs(m)}, m, 1e-9}, nullptr);
      for (const Complex k : all_roots(*pencil, omega)) all.push_back(std::abs(k.imag()));
    }
    std::ranges::sort(all);
    TemporalAnalysis temporal(annulus);
    Journal journal;
    const SpatialSpectrum spectrum =
        spatial_spectrum(temporal, parameters, omega, 4, {1e-4, {}}, journal);
    ASSERT_EQ(spectrum.modes.size(), 4);
    for (int i = 0; i < 4; ++i)
      EXPECT_NEAR(std::abs(spectrum.modes[i].refined.point.k.imag()), all[i], 2e-3);
  }
}

}  // namespace
}  // namespace onset::analysis
