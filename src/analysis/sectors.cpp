#include "sectors.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "dense_evolution.hpp"
#include "maximum.hpp"
#include "onset/analysis/spectrum.hpp"

namespace onset::analysis {
namespace {

/// Between the rungs of a ladder: a family of modes spans at least a factor 2 in m.
constexpr double kLabelRatio = 1.4;
/// Beyond this a wavelength round any real annulus is far below its gap.
constexpr int kHighestLabel = 1'000'000;
/// The energy's growth can dip at small m before a shorter family takes over. That is past once
/// it has fallen this many viscous rates below its value at m = 0.
constexpr double kPastAnyDip = 2;

int label_at(double place) { return static_cast<int>(std::lround(std::sinh(place))); }

}  // namespace

Sectors::Sectors(const model::DispersionRelation& relation, model::Parameters symmetric,
                 double asymmetry)
    : relation_(&relation), symmetric_(std::move(symmetric)), asymmetry_(asymmetry) {
  set_resolution(relation.outline(symmetric_, 0).first_grid[0], kSurveyAccuracy);
}

std::optional<Sectors> Sectors::of(const model::DispersionRelation& relation,
                                   const model::Parameters& parameters) {
  const std::optional<model::Symmetry> symmetry = relation.symmetry();
  if (!symmetry) return std::nullopt;
  model::Parameters symmetric = parameters;
  const double asymmetry = std::abs(std::exchange(symmetric[symmetry->parameter], 0));
  return Sectors(relation, std::move(symmetric), asymmetry);
}

void Sectors::set_resolution(int size, double accuracy) { resolution_ = {{size, 0}, {}, accuracy}; }

// A critical layer's thickness goes as the cube root of the viscous rate over the range of
// frequencies. The factors are a fit to leading modes that are right to a percent.
int Sectors::survey_size(Complex k) {
  const model::Outline outline = relation_->outline(symmetric_, 0);
  const model::Scales scales = pencil(0)->scales(k);
  const double layers =
      std::cbrt((scales.highest_frequency - scales.lowest_frequency) / scales.rate);
  return std::max(outline.first_grid[0],
                  std::min(static_cast<int>(7 + 2.5 * layers), 3 * outline.largest_grid[0] / 4));
}

model::PencilPtr Sectors::pencil(int m) {
  const model::Resolution wanted{{resolution_.grid[0], std::abs(m)}, m, resolution_.accuracy};
  if (!last_ || last_->resolution().sector != m || last_->resolution().grid != wanted.grid ||
      last_->resolution().accuracy != wanted.accuracy) {
    last_ = relation_->pencil(symmetric_, wanted, last_.get());
  }
  return last_;
}

double Sectors::energy_growth(int m, const Quest& quest) {
  const model::PencilPtr own = pencil(m);
  double growth = -HUGE_VAL;
  for (const double k : quest.wavenumbers) {
    // A relation with no energy has only its modes to go by.
    const auto evolution = DenseEvolution::of(own, k, quest.weights);
    growth = std::max(growth, evolution ? evolution->energy_growth()
                                        : whole_spectrum(*own, k).at(0).value.imag());
  }
  return growth;
}

std::map<int, double> Sectors::ladder(const Quest& quest) {
  std::map<int, double> heights{{0, quest.height(0)}};
  const double at_zero = energy_growth(0, quest);
  const double margin = kPastAnyDip * pencil(0)->scales(0.0).rate;
  // The energy's growth at the last rung of each side that is still open.
  std::map<int, double, std::greater<>> open{{1, at_zero}, {-1, at_zero}};
  for (int rung = 0; !open.empty() && rung < quest.most_m;) {
    const int leap = rung < quest.every_m_to ? 0 : static_cast<int>(kLabelRatio * rung);
    rung = std::min(quest.most_m, std::max(rung + 1, leap));
    if (rung > kHighestLabel) throw SolverError("viscosity does not damp the modes of high m");
    for (auto side = open.begin(); side != open.end();) {
      const int m = side->first * rung;
      heights[m] = quest.height(m);
      const double growth = energy_growth(m, quest);
      const bool falling = growth < std::exchange(side->second, growth);
      const bool closed = falling && growth < std::min(quest.least_growth(), at_zero - margin);
      side = closed ? open.erase(side) : std::next(side);
    }
  }
  return heights;
}

std::map<int, double> Sectors::scan(const Quest& quest) {
  std::map<int, double> heights = ladder(quest);
  // Peaks are about equally wide in the logarithm of m.
  Heights by_place;
  for (const auto& [m, height] : heights) by_place[std::asinh(m)] = height;
  const auto divisible = [](double a, double b) { return label_at(b) - label_at(a) > 1; };
  while (const std::optional<double> place = next_to_sample(by_place, quest.level(), divisible)) {
    const auto above = by_place.upper_bound(*place);
    const int m = std::clamp(label_at(*place), label_at(std::prev(above)->first) + 1,
                             label_at(above->first) - 1);
    by_place[std::asinh(m)] = heights[m] = quest.height(m);
  }
  return heights;
}

std::vector<double> scan_wavenumbers(const model::Outline& outline) {
  std::vector<double> wavenumbers{0, 0.7 * outline.least_wavenumber};
  while (wavenumbers.back() <= outline.most_wavenumber)
    wavenumbers.push_back(kWavenumberRatio * wavenumbers.back());
  return wavenumbers;
}

Harmonics harmonics_for(const model::Pencil& pencil, int needed, int wanted) {
  const auto outline = [&](int m) { return pencil.relation().outline(pencil.parameters(), m); };
  // One step is kept for the grid that shows the error.
  const int most = 7 * outline(0).largest_grid[1] / 8;
  Harmonics harmonics{std::min(most, outline(wanted).first_grid[1])};
  if (outline(needed).first_grid[1] > most) {
    harmonics.trouble = fmt::format(
        "in the symmetric flow, waves of |m| near {} come close to this result or beyond it, and "
        "no "
        "grid holds them",
        needed);
  }
  return harmonics;
}

Harmonics harmonics_for(const model::Pencil& pencil, const std::map<int, double>& ladder,
                        double level) {
  // Asymmetry may raise a shoulder to a peak, so a flank is held as far as that costs little.
  constexpr int kFlank = 24;
  int needed = 0;
  int wanted = 0;
  for (auto rung = ladder.begin(); rung != ladder.end(); ++rung) {
    if (rung->second < level) continue;
    wanted = std::max(wanted, std::min(std::abs(rung->first), kFlank));
    if (rung == ladder.begin() || std::next(rung) == ladder.end()) continue;
    const auto before = std::prev(rung);
    const auto after = std::next(rung);
    if (rung->second < std::max(before->second, after->second)) continue;
    needed = std::max(needed, std::abs(rung->first));
    wanted = std::max({wanted, -before->first, after->first});
  }
  return harmonics_for(pencil, needed, wanted);
}

}  // namespace onset::analysis
