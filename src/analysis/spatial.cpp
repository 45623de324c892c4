#include "onset/analysis/spatial.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>
#include <utility>

#include "onset/analysis/neutral_search.hpp"
#include "onset/analysis/ruling.hpp"
#include "onset/analysis/spectrum.hpp"
#include "roots.hpp"
#include "sectors.hpp"
#include "trace.hpp"

namespace onset::analysis {

using linalg::Eigenpair;

namespace {

/// The `count` roots nearest to the real axis, by discs that cover a strip along it.
std::vector<Eigenpair> roots_near_axis(const model::Pencil& pencil, double frequency, int count) {
  const model::Outline outline = pencil.relation().outline(pencil.parameters(), 0);
  const auto height = [](const Eigenpair& pair) { return std::abs(pair.value.imag()); };
  std::vector<Eigenpair> found;
  const auto strip = [&] {
    return std::ssize(found) < count ? HUGE_VAL : height(found[count - 1]);
  };
  // Returns half the length over which the disc about `centre` covers the strip.
  const auto cover = [&](double centre) {
    const Complex shift(centre, 0.013 * outline.wavenumber);
    for (int asked = count + 4; asked < 40 * count + 200; asked *= 2) {
      const std::vector<Eigenpair> pairs = roots_near(pencil, frequency, 0, shift, asked);
      // Each root known so far stands for at most one new one, since two may be nearly equal.
      std::vector<Complex> known;
      for (const Eigenpair& pair : found) known.push_back(pair.value);
      for (const Eigenpair& pair : pairs) {
        const auto gap = [&](Complex k) { return std::abs(k - pair.value); };
        const auto twin = std::ranges::min_element(known, {}, gap);
        if (twin != known.end() && gap(*twin) < 2e-3 * outline.wavenumber) {
          known.erase(twin);
        } else {
          found.push_back(pair);
        }
      }
      std::ranges::stable_sort(found, {}, height);
      if (4 * pencil.space().size() <= asked) return HUGE_VAL;
      const double radius = pairs.empty() ? 0 : std::abs(pairs.back().value - shift) - shift.imag();
      if (radius > 1.15 * strip()) return std::sqrt(radius * radius - strip() * strip());
    }
    throw SolverError("the search for spatial modes did not cover the real axis");
  };
  const double least_reach = pencil.relation().spatial_reach(pencil.parameters(), frequency);
  const double first = cover(0);
  for (const int direction : {1, -1}) {
    double half = first;
    // Waves that are carried along may lie beyond the range where any could grow.
    const auto farthest = [&] {
      double reach = least_reach;
      for (const Eigenpair& pair : found) {
        if (height(pair) <= strip()) reach = std::max(reach, 1.3 * direction * pair.value.real());
      }
      return reach;
    };
    for (double covered = first; covered < farthest();) {
      const double centre = covered + 0.8 * half;
      half = cover(direction * centre);
      if (centre - half <= covered) covered = centre + half;
      half = std::min(half, 2 * least_reach);
    }
  }
  if (std::ssize(found) > count) found.resize(count);
  return found;
}

/// The harmonics for each sector of the symmetric flow that has a root about as near to the real
/// axis as `height`, or as near as the `count` nearest of all sectors.
Harmonics harmonics_near_axis(const model::Pencil& pencil, Sectors& sectors, double frequency,
                              int count, double height) {
  // What a root's distance may exceed and yet lead where the symmetry is broken: a share for the
  // coarse ladder, and one for each unit of asymmetry.
  constexpr double kForTheLadder = 0.2;
  constexpr double kForAsymmetry = 1;
  const bool symmetric = sectors.asymmetry() == 0;
  const model::PencilPtr first = sectors.pencil(0);
  const model::Outline outline = first->relation().outline(first->parameters(), 0);
  if (!symmetric) height *= 1 + kForTheLadder + kForAsymmetry * sectors.asymmetry();
  std::multiset<double> nearest;
  const auto in_sector = [&](int m) {
    const std::vector<Eigenpair> roots = roots_near_axis(*sectors.pencil(m), frequency, 1);
    const double own = roots.empty() ? 2 * height : std::abs(roots[0].value.imag());
    nearest.insert(own);
    if (symmetric && std::ssize(nearest) >= count)
      height = std::min(height, *std::next(nearest.begin(), count - 1));
    return -own;
  };
  // Neighbours are told apart only to the survey's accuracy.
  const auto level = [&] { return -height * (1 + kRivalry); };
  // A wave of complex k is neutral only if k_i makes up for what the energy loses at real k.
  const auto least_growth = [&] {
    return first->scales(0.0).highest_growth - std::max(first->scales({0, height}).highest_growth,
                                                        first->scales({0, -height}).highest_growth);
  };
  const Sectors::Quest quest{in_sector, level, least_growth, scan_wavenumbers(outline)};
  if (!symmetric) return harmonics_for(pencil, sectors.ladder(quest), level());
  int label = 0;
  for (const auto& [m, own] : sectors.scan(quest)) {
    if (own >= level()) label = std::max(label, std::abs(m));
  }
  return harmonics_for(pencil, label, label);
}

/// The root of a frequency on the branch that an unstable hump amplifies, if it reaches it.
std::optional<Mode> amplified_root(const Stationary& peak, double frequency) {
  Branch descent(peak.mode, 0, peak.omega, -kI);
  for (int steps = 0; !descent.advance(peak.growth()); ++steps) {
    if (steps > 100) throw ModeLost();
  }
  const double side = descent.mode().k.imag();
  const double span = frequency - peak.omega.real();
  Branch level(descent.mode(), 0, peak.omega.real(), span < 0 ? -1.0 : 1.0);
  for (int steps = 0; !level.advance(std::abs(span)); ++steps) {
    const Complex k = level.mode().k;
    if (steps > 200 || side * k.imag() < 0 || k.real() < 0) return std::nullopt;
  }
  return level.mode();
}

/// The side of a root that is too close to another to be followed alone, as an even and an odd mode
/// are where neither feels the walls. The two rise together, and must end on one side; else 0.
int side_of_twins(const Mode& mode, double ceiling) {
  Complex centre = mode.k;
  double height = 0;
  double stride = 0;
  for (int steps = 0; steps < 100; ++steps) {
    const auto roots = roots_near(*mode.pencil, {mode.omega.real(), height + stride}, 0,
                                  centre + (steps == 0 ? 1e-4 * wavenumber_scale(mode) : 0), 3);
    if (roots.size() < 3) return 0;
    const double moved = std::abs(roots[1].value - centre);
    const double room =
        std::min(0.2 * wavenumber_scale(mode), 0.3 * std::abs(roots[2].value - centre));
    if (moved < room) {
      centre = 0.5 * (roots[0].value + roots[1].value);
      height += stride;
      if (height > ceiling) {
        if (roots[0].value.imag() * roots[1].value.imag() <= 0) return 0;
        return centre.imag() > 0 ? 1 : -1;
      }
    } else if (steps == 0) {
      return 0;
    }
    stride = steps == 0 ? 0.1 * mode.rate() : stride * std::clamp(0.6 * room / moved, 0.3, 2.0);
  }
  return 0;
}

class Search {
 public:
  Search(double frequency, double ceiling)
      : goal_{Wavenumber::spatial, model::kNoParameter, 0, frequency}, ceiling_(ceiling) {}

  /// Returns the place of its root among the modes.
  std::size_t add(const Mode& mode) {
    Limits near{-HUGE_VAL};
    near.radius = 0.2 * wavenumber_scale(mode);
    Stationary root = resolve(find_stationary(mode, goal_, near));
    const auto found = std::ranges::find_if(modes, [&](const SpatialMode& known) {
      return distance(known.refined.point, root) < 3e-3 &&
             same_mode(known.refined.point.mode, root.mode);
    });
    if (found != modes.end()) return found - modes.begin();
    int side = ascend(root.mode, 0, ceiling_).side;
    if (side == 0) side = side_of_twins(root.mode, ceiling_);
    trace(1, fmt::format("spatial mode on side {}", side), root.mode);
    root.mode.solver.release();
    modes.push_back({{std::move(root), HUGE_VAL, {}}, side});
    return modes.size() - 1;
  }

  std::vector<SpatialMode> modes;

 private:
  Goal goal_;
  double ceiling_;
};

void sort_by_amplification(std::vector<SpatialMode>& modes) {
  std::ranges::stable_sort(modes, {}, [](const SpatialMode& mode) {
    const Complex k = mode.refined.point.k;
    return (mode.side == 0 ? std::abs(k.imag()) : mode.side * k.imag()) - 1e-7 * k.real();
  });
}

}  // namespace

SpatialSpectrum spatial_spectrum(TemporalAnalysis& temporal, const model::Parameters& parameters,
                                 double frequency, int count, const GridRequest& grid,
                                 Journal& journal) {
  const model::DispersionRelation& relation = temporal.relation();
  const model::Outline outline = relation.outline(parameters, std::min(count / 2, 8) + 3);
  const std::vector<Stationary> unstable = temporal.peaks(parameters, 0.0);
  model::Resolution resolution{finer_grid(outline.first_grid, {}, 1, outline), {}, kSurveyAccuracy};
  std::optional<Sectors> sectors = Sectors::of(relation, parameters);
  if (sectors)
    resolution.grid[0] = std::max(resolution.grid[0], sectors->survey_size(outline.wavenumber));
  model::PencilPtr pencil = relation.pencil(parameters, resolution, nullptr);
  // The rate of a very short wave would put the ceiling needlessly high.
  const double rate = pencil->scales(outline.wavenumber).rate;
  const double ceiling =
      std::max(unstable.empty()
                   ? 0
                   : std::min(ceiling_over(unstable[0]), 2 * std::abs(unstable[0].growth()) + rate),
               0.3 * rate);

  SpatialSpectrum spectrum;
  Search search(frequency, ceiling);
  for (const Stationary& peak : unstable) {
    if (peak.growth() <= 0) break;
    if (!spectrum.absolute_growth && !Hill(peak, 0, ceiling).outline(0, 0).closed) {
      const Ruling ruling = find_ruling(peak, 0, ceiling, nullptr, 0);
      if (!ruling.pinches.empty() && ruling.pinches[0].growth() > 0) {
        spectrum.absolute_growth = ruling.pinches[0].growth();
      } else if (!ruling.verified) {
        spectrum.doubt = fmt::format(
            "the waves that grow near k = {:.3g} may be absolutely unstable: no contour could be "
            "traced round them",
            peak.k.real());
      }
    }
    try {
      if (const auto root = amplified_root(peak, frequency)) search.add(*root);
      // A real flow has the mirror image (-conj k, -conj omega) of each wave.
      if (const auto root = amplified_root(peak, -frequency)) {
        const Mode image = mode_near(root->pencil, -std::conj(root->k), frequency);
        if (std::abs(image.omega - frequency) < 0.05 * image.rate()) search.add(image);
      }
    } catch (const SolverError&) {
      // Beyond a pinch the branch runs off to where no grid holds it.
      if (!spectrum.absolute_growth) throw;
    }
  }

  // The search is repeated until its grid holds what it finds: a coarse one invents roots.
  constexpr int kMostPasses = 7;
  for (int pass = 0, asked = count;; ++pass) {
    if (pass == kMostPasses) throw SolverError("no grid was found that holds the spatial modes");
    model::Grid needed = resolution.grid;
    std::set<std::size_t> distinct;
    int lost = 0;
    double height = 0;
    for (Eigenpair& pair : roots_near_axis(*pencil, frequency, asked)) {
      height = std::max(height, std::abs(pair.value.imag()));
      try {
        Mode mode = complete(pencil, pair.value, frequency, std::move(pair.vector));
        differentiate(mode);
        const std::size_t index = *distinct.insert(search.add(mode)).first;
        needed = covering(needed, search.modes[index].refined.point.mode.resolution().grid);
      } catch (const SolverError&) {
        // The pass is repeated on a finer grid, until no root is lost.
        ++lost;
        needed = covering(needed,
                          finer_grid(finer_grid(resolution.grid, {}, 1, outline), {}, 1, outline));
      }
    }
    // Rough roots from two shifts may turn out to be one.
    const int missing = std::max(0, count - lost - static_cast<int>(distinct.size()));
    asked += missing;
    const bool held = lost == 0 && needed[0] <= resolution.grid[0] + outline.grid_step[0] &&
                      needed[1] <= resolution.grid[1] + outline.grid_step[1];
    bool widened = false;
    if (held && sectors) {
      sectors->set_resolution(resolution.grid[0], kSurveyAccuracy);
      const auto [harmonics, trouble] =
          harmonics_near_axis(*pencil, *sectors, frequency, count, height);
      if (!trouble.empty()) spectrum.doubt = trouble;
      widened = trouble.empty() && harmonics > resolution.grid[1];
      if (widened) needed[1] = std::max(needed[1], harmonics);
      sectors.reset();
    }
    if (held && !widened && (missing == 0 || pass + 1 == kMostPasses)) break;
    resolution.grid = needed;
    pencil = relation.pencil(parameters, resolution, pencil.get());
  }

  spectrum.modes = std::move(search.modes);
  sort_by_amplification(spectrum.modes);
  if (std::ssize(spectrum.modes) > count) spectrum.modes.resize(count);
  for (SpatialMode& mode : spectrum.modes) {
    mode.refined = refine(mode.refined.point, grid, journal);
    mode.refined.point.mode.solver.release();
  }
  sort_by_amplification(spectrum.modes);
  return spectrum;
}

}  // namespace onset::analysis
