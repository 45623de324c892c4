// A spectrum with the error of each eigenvalue.

#include "onset/analysis/spectrum.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "sectors.hpp"

namespace onset::analysis {

using linalg::Eigenpair;

namespace {

constexpr double kResidual = 1e-11;

/// An eigenpair on one grid, with how far its series are from converged.
struct Found {
  Eigenpair pair;
  std::array<double, 2> tails{};
};

/// The entries on one grid, with no errors yet, and how far their series are from converged.
struct Level {
  Spectrum spectrum;
  /// With those beyond the count that are known, to compare with; and with no vectors.
  std::vector<Found> values;
  std::array<double, 2> truncation{};
};

/// Newton's method gives a pair its last digits. Throws ModeLost.
Found polished(const model::PencilPtr& pencil, Complex k, const Eigenpair& pair,
               linalg::Factors factors = nullptr) {
  Mode mode = complete(pencil, k, pair.value, pair.vector, std::move(factors));
  polish(mode, kResidual, true);
  auto tails = truncation(mode);
  for (double& tail : tails) tail *= mode.rate() / std::max(std::abs(mode.omega), mode.rate());
  return {{mode.omega, std::move(mode.right)}, tails};
}

/// The pairs nearest the shift, from those of the cheapest factors. There are none if Newton's
/// method moves these too far for their order to be certain.
std::vector<Found> nearest_quickly(const model::PencilPtr& pencil, const SpectrumRequest& request) {
  const double rate = pencil->scales(request.k).rate;
  const auto distance = [&](const Found& f) { return std::abs(f.pair.value - *request.shift); };
  std::vector<Found> found;
  try {
    const linalg::ShiftedProblem problem =
        shifted(*pencil, request.k, beside(*pencil, request.k, *request.shift), 0, true);
    double moved = 0;
    for (const Eigenpair& pair :
         nearest_eigenpairs(pencil->space(), problem, request.count + 1, 1e-3, 20)) {
      const double least = std::abs(pair.value - problem.shift) - 0.1 * rate - 10 * moved;
      if (std::ssize(found) >= request.count && least > distance(found[request.count - 1]))
        return found;
      found.push_back(polished(pencil, request.k, pair, found.empty() ? problem.factors : nullptr));
      moved = std::max(moved, std::abs(found.back().pair.value - pair.value));
      if (moved > 0.1 * rate) break;
      std::ranges::stable_sort(found, {}, distance);
    }
  } catch (const SolverError&) {
    return {};
  }
  return {};
}

/// The same, with SLEPc's pair where Newton's method fails: that needs an eigenvalue well apart
/// from the others. Its residual is checked either way.
Found sharpened(const model::PencilPtr& pencil, Complex k, const Eigenpair& pair) {
  try {
    return polished(pencil, k, pair);
  } catch (const ModeLost&) {
    return {std::move(nearest(*pencil, k, pair.value, 1).front())};
  }
}

/// What the modes are ranked by, highest first.
double merit(Complex omega, const SpectrumRequest& request) {
  return request.shift ? -std::abs(omega - *request.shift) : omega.imag();
}

/// The whole spectrum of a sector, in the order of the request.
std::vector<Eigenpair> ranked_spectrum(const model::Pencil& pencil,
                                       const SpectrumRequest& request) {
  std::vector<Eigenpair> pairs = whole_spectrum(pencil, request.k);
  if (pairs.empty()) throw SolverError("the eigen-solver found no eigenvalue");
  std::ranges::stable_sort(pairs, {}, [&](const Eigenpair& p) { return -merit(p.value, request); });
  return pairs;
}

/// What is asked of each sector. Off the real axis, k adds to the growth that the energy allows.
Sectors::Quest quest_for(Sectors& sectors, const SpectrumRequest& request,
                         std::function<double(int)> height, const std::function<double()>& level) {
  const model::PencilPtr pencil = sectors.pencil(0);
  const double added = std::abs(pencil->scales(request.k).highest_growth -
                                pencil->scales(request.k.real()).highest_growth);
  const double offset = request.shift.value_or(0.0).imag() - added;
  Sectors::Quest quest{
      std::move(height), level, [=] { return level() + offset; }, {request.k.real()}};
  // One mode after another passes a shift as m changes. Beyond this m they move little at a step.
  constexpr int kEveryLabel = 2000;
  if (request.shift) quest.every_m_to = kEveryLabel;
  return quest;
}

/// Each costs a factorisation.
constexpr std::size_t kMostPolished = 200;

/// The leading modes of all sectors up to `most_m`, each with its pencil.
std::vector<std::pair<Found, model::PencilPtr>> search_sectors(Sectors& sectors,
                                                               const SpectrumRequest& request,
                                                               int most_m) {
  const auto count = static_cast<std::size_t>(request.count) + 1;
  std::vector<std::pair<Found, model::PencilPtr>> leading;
  const auto rank = [&](const auto& mode) { return merit(mode.first.pair.value, request); };
  const auto in_sector = [&](int m) {
    const model::PencilPtr pencil = sectors.pencil(m);
    std::vector<Eigenpair> pairs = ranked_spectrum(*pencil, request);
    const double highest = merit(pairs[0].value, request);
    for (Eigenpair& pair : pairs) leading.emplace_back(Found{std::move(pair)}, pencil);
    std::ranges::stable_sort(leading, std::greater(), rank);
    if (leading.size() > count) leading.resize(count);
    return highest;
  };
  Sectors::Quest quest = quest_for(sectors, request, in_sector, [&] {
    return leading.size() < count ? -HUGE_VAL : rank(leading.back());
  });
  quest.most_m = most_m;
  sectors.scan(quest);
  for (std::size_t i = 0; i < std::min(leading.size(), kMostPolished); ++i)
    leading[i].first = sharpened(leading[i].second, request.k, leading[i].first.pair);
  return leading;
}

std::vector<Found> search(const model::PencilPtr& pencil, const SpectrumRequest& request) {
  std::vector<Found> found;
  if (request.shift && !request.whole && 30 * (request.count + 2) < pencil->space().size())
    found = nearest_quickly(pencil, request);
  if (!found.empty()) return found;
  const int count = request.count + 1;
  for (Eigenpair& pair : request.whole   ? whole_spectrum(*pencil, request.k)
                         : request.shift ? nearest(*pencil, request.k, *request.shift, count)
                                         : least_stable(*pencil, request.k, {count})) {
    found.push_back(request.whole || found.size() >= kMostPolished
                        ? Found{std::move(pair)}
                        : sharpened(pencil, request.k, pair));
  }
  return found;
}

Level level_of(const model::PencilPtr& pencil, std::vector<Found> found,
               const SpectrumRequest& request) {
  Level level{{pencil, {}}, {}, {}};
  for (auto& [pair, tails] : found) {
    for (const int d : {0, 1}) {
      if (std::ssize(level.values) < request.count)
        level.truncation[d] = std::max(level.truncation[d], tails[d]);
    }
    level.values.push_back({{pair.value, {}}, tails});
    const double size = residual(*pencil, request.k, pair);
    level.spectrum.entries.push_back({pair.value, std::move(pair.vector), size, HUGE_VAL});
  }
  std::vector<SpectrumEntry>& entries = level.spectrum.entries;
  const auto cut = [&] {
    if (!request.whole && std::ssize(entries) > request.count) entries.resize(request.count);
  };
  if (request.shift) cut();
  // Mirror images grow alike; the higher frequency comes first, whatever the rounding.
  std::ranges::stable_sort(entries, {}, [](const SpectrumEntry& entry) {
    return -entry.omega.imag() - 1e-9 * entry.omega.real();
  });
  cut();
  return level;
}

/// Sets each entry's error by its distance to the values of another grid, and returns the largest.
double compare(Level& level, Complex k, const Level& other, bool other_is_finer) {
  const model::Pencil& pencil = *level.spectrum.pencil;
  double largest = 0;
  for (SpectrumEntry& entry : level.spectrum.entries) {
    const auto gap = [&](const Found& found) {
      return std::abs(found.pair.value - entry.omega) /
             std::max(std::abs(entry.omega), pencil.scales(k).rate);
    };
    const auto tail = [](const Found& found) { return found.tails[0] + found.tails[1]; };
    const Found& own = *std::ranges::min_element(level.values, {}, gap);
    const auto twin = std::ranges::min_element(other.values, {}, gap);
    entry.error = twin == other.values.end() ? HUGE_VAL : gap(*twin);
    if (other_is_finer) {
      entry.error *= 2;  // That grid has an error too.
    } else if (entry.error < 1e-3 && tail(own) > 0) {
      entry.error = error_after(entry.error, tail(*twin), tail(own));
    }
    entry.error = std::max(entry.error, pencil.resolution().accuracy);
    largest = std::max(largest, entry.error);
  }
  return largest;
}

/// Marks the entries that a mode of a finer grid comes before, where this grid has no such mode.
void mark_outranked(Level& level, const Level& finer, const SpectrumRequest& request,
                    double tolerance) {
  std::vector<Complex> lacking;
  for (const Found& found : finer.values) lacking.push_back(found.pair.value);
  for (const SpectrumEntry& entry : level.spectrum.entries) {
    const auto twin =
        std::ranges::min_element(lacking, {}, [&](Complex w) { return std::abs(w - entry.omega); });
    const bool is_twin =
        twin != lacking.end() &&
        std::abs(*twin - entry.omega) < 0.1 * level.spectrum.pencil->scales(request.k).rate;
    if (is_twin) lacking.erase(twin);
  }
  if (lacking.empty()) return;
  const Complex best = std::ranges::max(lacking, {}, [&](Complex w) { return merit(w, request); });
  for (SpectrumEntry& entry : level.spectrum.entries) {
    const double scale =
        std::max(std::abs(entry.omega), level.spectrum.pencil->scales(request.k).rate);
    const double lead = (merit(best, request) - merit(entry.omega, request)) / scale;
    if (lead <= std::max(entry.error, tolerance)) continue;
    entry.error = std::max(entry.error, std::abs(best - entry.omega) / scale);
    entry.trouble = fmt::format(
        "the grid lacks a mode that comes before this one: a finer grid has omega = {:.6g}{:+.6g}i",
        best.real(), best.imag());
  }
}

/// The spectrum of one request on one grid after another.
class Refinement {
 public:
  Refinement(const model::DispersionRelation& relation, const model::Parameters& parameters,
             const SpectrumRequest& request, const GridRequest& grid)
      : relation_(relation),
        parameters_(parameters),
        request_(request),
        grid_(grid),
        // Enough harmonics for the modes asked for to exist at all.
        outline_(relation.outline(parameters, std::min(request.count / 2, 8) + 3)),
        ranks_all_(!request.whole && !(request.shift && grid.is_fixed())),
        sectors_(ranks_all_ ? Sectors::of(relation, parameters) : std::nullopt) {}

  Spectrum run() {
    least_ = outline_.first_grid;
    if (sectors_) least_[0] = std::max(least_[0], sectors_->survey_size(request_.k));
    Level level = on_grid(grid_.constrain(least_));
    const std::string trouble = sectors_ && !by_sectors() ? hold_rivals(level) : "";
    while (!grid_.is_fixed() && !request_.whole && trouble.empty()) {
      const model::Grid own = level.spectrum.pencil->resolution().grid;
      // An error comes out at about ten times the sum of the tails.
      model::Grid next =
          grid_.constrain(finer_grid(own, level.truncation, 0.05 * grid_.tolerance, outline_));
      if (by_sectors()) next[1] = own[1];
      if (next == own) break;
      Level finer = on_grid(next);
      const double error = compare(finer, request_.k, level, false);
      level = std::move(finer);
      if (error <= grid_.tolerance) break;
    }
    // A direction that the user fixed has not shown its error yet.
    if (trouble.empty() && (grid_.fixes_any() || request_.whole)) check_against_finer(level);
    for (SpectrumEntry& entry : level.spectrum.entries) {
      if (!trouble.empty()) entry.trouble = trouble;
    }
    return std::move(level.spectrum);
  }

 private:
  [[nodiscard]] bool by_sectors() const { return sectors_ && sectors_->asymmetry() == 0; }

  /// With `any_m`, the sectors of a symmetric flow are not limited to those of a fixed grid.
  Level on_grid(model::Grid sizes, bool any_m = false) {
    const double accuracy = grid_.is_fixed() ? std::min(1e-10, grid_.accuracy()) : grid_.accuracy();
    const auto go_to = [&](model::Grid grid) {
      pencil_ = relation_.pencil(parameters_, {grid, std::nullopt, accuracy}, pencil_.get());
    };
    if (!by_sectors()) {
      go_to(sizes);
      return level_of(pencil_, search(pencil_, request_), request_);
    }
    const bool limited = grid_.fixed[1] && !any_m;
    sectors_->set_resolution(sizes[0], accuracy);
    auto leading = search_sectors(*sectors_, request_, limited ? sizes[1] : Sectors::kNoLimit);
    if (!limited) sizes[1] = 0;
    for (const auto& mode : leading) sizes = covering(sizes, mode.second->resolution().grid);
    go_to(sizes);
    std::vector<Found> found;
    for (auto& [mode, sector] : leading) {
      mode.pair.vector = pencil_->transfer(*sector, mode.pair.vector);
      found.push_back(std::move(mode));
    }
    return level_of(pencil_, std::move(found), request_);
  }

  /// Widens the grid for the sectors of the symmetric flow that come near the last mode wanted.
  /// Returns why it cannot, if so.
  std::string hold_rivals(Level& level) {
    // What a sector's growth rate may lack and yet lead, over the largest to be expected: for the
    // coarse ladder, and for each unit of asymmetry.
    constexpr double kForTheLadder = 0.05;
    constexpr double kForAsymmetry = 0.3;
    const model::Scales scales = pencil_->scales(0.0);
    double last = HUGE_VAL;
    for (const SpectrumEntry& entry : level.spectrum.entries)
      last = std::min(last, merit(entry.omega, request_));
    last -= (kForTheLadder + kForAsymmetry * sectors_->asymmetry()) *
            (std::abs(scales.highest_growth) + scales.rate);
    sectors_->set_resolution(least_[0], kSurveyAccuracy);
    const auto in_sector = [&](int m) {
      return merit(ranked_spectrum(*sectors_->pencil(m), request_)[0].value, request_);
    };
    const auto [harmonics, trouble] = harmonics_for(
        *pencil_, sectors_->ladder(quest_for(*sectors_, request_, in_sector, [=] { return last; })),
        last);
    if (!trouble.empty()) return trouble;
    if (harmonics > least_[1]) {
      least_[1] = harmonics;
      if (!grid_.fixed[1]) level = on_grid(grid_.constrain(least_));
    }
    return {};
  }

  void check_against_finer(Level& level) {
    const model::Grid own = level.spectrum.pencil->resolution().grid;
    model::Grid sizes{own[0] + std::max(2 * outline_.grid_step[0], own[0] / 5),
                      own[1] + std::max(outline_.grid_step[1], own[1] / 5)};
    if (ranks_all_) sizes = covering(sizes, least_);
    const Level finer = on_grid(sizes, true);
    compare(level, request_.k, finer, true);
    if (ranks_all_) mark_outranked(level, finer, request_, grid_.tolerance);
  }

  const model::DispersionRelation& relation_;
  const model::Parameters& parameters_;
  const SpectrumRequest& request_;
  const GridRequest& grid_;
  model::Outline outline_;
  bool ranks_all_;  ///< False if the request is for the modes of one grid, not the first of all.
  std::optional<Sectors> sectors_;
  model::Grid least_{};  ///< The smallest grid that holds every family of modes that may lead.
  model::PencilPtr pencil_;
};

}  // namespace

Spectrum resolved_spectrum(const model::DispersionRelation& relation,
                           const model::Parameters& parameters, const SpectrumRequest& request,
                           const GridRequest& grid) {
  return Refinement(relation, parameters, request, grid).run();
}

}  // namespace onset::analysis
