// Gains on one grid, and the choice of that grid.

#include "onset/analysis/gain.hpp"

#include <fmt/format.h>

#include <utility>

#include "dense_evolution.hpp"
#include "gain_maximum.hpp"
#include "onset/linalg/self_adjoint.hpp"
#include "trace.hpp"

namespace onset::analysis {

using linalg::ConstView;
using linalg::Vector;
using linalg::View;

namespace {

/// The residual at which the Lanczos iteration ends, over the pencil's accuracy. It bounds the
/// relative error that the iteration leaves in the gain, however close the next singular value is.
constexpr double kResidual = 10;

using Map = std::function<Vector(ConstView x, bool adjoint)>;

/// The largest singular value of the map, squared, and its vectors.
Gain iterate(const Evolution& evolution, const Map& map, Vector start, double accuracy) {
  const bool close = evolution.space().sum(static_cast<double>(start.size())) != 0.0;
  if (!close) start = evolution.any_state();
  // The solver's tests for a breakdown need an operator of a size near 1.
  double unit = 0;
  const linalg::Operator there_and_back = [&](ConstView x, View y) {
    Vector image = map(x, false);
    const double size = std::sqrt(evolution.energy(image));
    if (unit == 0) unit = size * size;
    linalg::scale(image, 1 / size);
    std::ranges::copy(map(image, true), y.begin());
    linalg::scale(y, size / unit);
  };
  linalg::Eigenpair pair = linalg::largest_eigenpair(
      evolution.space(), there_and_back,
      [&](ConstView x, View y) { std::ranges::copy(evolution.gram(x), y.begin()); },
      std::move(start), close, kResidual * accuracy);

  Gain gain;
  gain.input = std::move(pair.vector);
  linalg::scale(gain.input, 1 / std::sqrt(evolution.energy(gain.input)));
  gain.output = map(gain.input, false);
  gain.value = evolution.energy(gain.output);
  // They agree only if the map and its adjoint were both applied accurately.
  gain.error = std::max(std::abs(unit * pair.value.real() / gain.value - 1), kResidual * accuracy);
  return gain;
}

/// The same, with a more accurate map where a large gain has amplified its errors.
Gain amplify(Evolution& evolution, const Map& map, Vector start, double accuracy) {
  constexpr int kMostAttempts = 3;
  constexpr double kTighter = 0.01;
  const double aim = std::max(1e-11, 2 * kResidual * accuracy);
  Gain gain = iterate(evolution, map, std::move(start), accuracy);
  for (int attempt = 1; attempt < kMostAttempts && !(gain.error <= aim); ++attempt) {
    evolution.tighten(kTighter);
    gain = iterate(evolution, map, std::move(gain.input), accuracy);
  }
  if (!(gain.error < 100 * aim)) {
    throw SolverError(fmt::format("the optimal disturbance misses its gain by {:.0e}", gain.error));
  }
  return gain;
}

void report(const Gain& gain) {
  Mode wave;
  wave.pencil = gain.pencil;
  wave.k = gain.k;
  trace(1, fmt::format("gain {:.8g} ({:.0e}) by time {:.5g}", gain.value, gain.error, gain.time),
        wave);
}

/// For each direction, the larger share of the input's or the output's energy in the outer shell.
std::array<double, 2> tails_of(const Gain& gain, const Weights& weights) {
  std::array<double, 2> tails{};
  if (gain.time == 0 && gain.value == 1) return tails;
  const Evolution evolution(gain.pencil, gain.k, weights);
  for (const Vector* x : {&gain.input, &gain.output}) {
    for (const int d : {0, 1}) {
      const double share = evolution.energy(gain.pencil->outer_shell(d, *x)) / evolution.energy(*x);
      tails[d] = std::max(tails[d], share);
    }
  }
  return tails;
}

}  // namespace

Gain transient_gain(const model::PencilPtr& pencil, double k, double time, const Weights& weights,
                    Vector start) {
  Evolution evolution(pencil, k, weights);
  Gain gain;
  if (time == 0) {
    gain.output = gain.input = evolution.any_state();
    gain.value = 1;
    gain.error = 0;
  } else {
    const Map map = [&](ConstView x, bool adjoint) {
      return evolution.propagate(time, {x.begin(), x.end()}, adjoint);
    };
    gain = amplify(evolution, map, std::move(start), pencil->resolution().accuracy);
  }
  gain.pencil = pencil;
  gain.k = k;
  gain.time = time;
  report(gain);
  return gain;
}

Gain resolvent_gain(const model::PencilPtr& pencil, double k, double omega, const Weights& weights,
                    Vector start) {
  Evolution evolution(pencil, k, weights);
  const Map map = [&](ConstView x, bool adjoint) { return evolution.resolve(omega, x, adjoint); };
  Gain gain = amplify(evolution, map, std::move(start), pencil->resolution().accuracy);
  linalg::scale(gain.output, -kI);
  gain.value = std::sqrt(gain.value);
  gain.pencil = pencil;
  gain.k = k;
  report(gain);
  return gain;
}

namespace {

/// The gain of one request on one grid after another.
class Refinement {
 public:
  Refinement(const model::DispersionRelation& relation, const model::Parameters& parameters,
             const GainRequest& request, const GridRequest& grid)
      : relation_(relation),
        parameters_(parameters),
        request_(request),
        grid_(grid),
        outline_(relation.outline(parameters, kFirstLabel)),
        sectors_(Sectors::of(relation, parameters)) {}

  Gain run() {
    Gain gain = survey();
    if (gain.trouble.empty()) converge(gain);
    if (!grid_.fixes_any()) return gain;
    const model::Grid sizes = grid_.constrain(gain.pencil->resolution().grid);
    Gain fixed = on_grid(sizes, grid_.accuracy(), &gain, true, sizes[1]);
    fixed.error = std::abs(fixed.value / gain.value - 1) + gain.error;
    fixed.trouble = gain.trouble;
    return fixed;
  }

 private:
  static constexpr int kFirstLabel = 4;

  [[nodiscard]] bool by_sectors() const { return sectors_ && sectors_->asymmetry() == 0; }

  Gain on_grid(model::Grid sizes, double accuracy, const Gain* last, bool from_last,
               int most_m = Sectors::kNoLimit) {
    const Gain* near = from_last ? last : nullptr;
    Gain gain;
    if (by_sectors()) {
      sectors_->set_resolution(sizes[0], accuracy);
      gain = best_sector_gain(*sectors_, request_, near, most_m);
    } else {
      gain = best_gain(relation_.pencil(parameters_, {sizes, std::nullopt, accuracy},
                                        last != nullptr ? last->pencil.get() : nullptr),
                       request_, near);
    }
    if (gain.value <= kLeastGain || gain.value >= kMostGain)
      throw SolverError("the gain is too far from 1 for the arithmetic: choose a shorter time");
    return gain;
  }

  [[nodiscard]] model::Grid finer(model::Grid sizes, std::array<double, 2> tails) const {
    model::Grid next = finer_grid(sizes, tails, 0.3 * grid_.tolerance, outline_);
    if (by_sectors()) next[1] = sizes[1];
    return next;
  }

  [[nodiscard]] std::array<double, 2> weighed_tails(const Gain& gain) const {
    const auto tails = tails_of(gain, request_.weights);
    return {tails[0] * std::sqrt(outline_.error_per_shell[0]),
            tails[1] * std::sqrt(outline_.error_per_shell[1])};
  }

  /// At this accuracy a search tells maxima apart that differ by the tolerance.
  [[nodiscard]] double ranking_accuracy() const {
    return std::clamp(5 * grid_.accuracy(), 1e-8, 1e-5);
  }

  /// The gain on a finer grid. A coarse one may rank two maxima wrongly, so the search starts
  /// afresh unless the last maximum has hardly changed.
  Gain refined(model::Grid sizes, const Gain& last) {
    // In tolerances. The error of a ranking is the difference of two such changes.
    constexpr double kHardly = 30;
    Gain gain = on_grid(sizes, grid_.accuracy(), &last, true);
    const double change = std::abs(last.value / gain.value - 1);
    if (change < std::clamp(kHardly * grid_.tolerance, 1e-5, 1e-2)) return gain;
    const Gain rival = on_grid(sizes, ranking_accuracy(), &gain, false);
    if (rival.value <= gain.value * (1 + rival.error)) return gain;
    return on_grid(sizes, grid_.accuracy(), &rival, true);
  }

  /// A coarse grid may invent an instability, under which the gain has no maximum.
  Gain first_that_serves(model::Grid sizes, double accuracy) {
    constexpr int kMostGrids = 3;
    for (int grids = 1;; ++grids, sizes = finer(sizes, {1, 1})) {
      try {
        return on_grid(sizes, accuracy, nullptr, false);
      } catch (const SolverError&) {
        if (grids == kMostGrids) throw;
      }
    }
  }

  /// Widens the grid for the sectors of the symmetric flow that come near the gain.
  void hold_rivals(Gain& gain) {
    model::Grid sizes = gain.pencil->resolution().grid;
    sectors_->set_resolution(sizes[0], kSurveyAccuracy);
    const auto ladder = gain_ladder(*sectors_, request_, rival_level(*sectors_, gain));
    Harmonics all = harmonics_for(*gain.pencil, ladder, rival_level(*sectors_, gain));
    // A grid that lacks the highest family has a low gain, beside which many others would count.
    const double top =
        std::ranges::max_element(ladder, {}, [](const auto& r) { return r.second; })->second;
    const Harmonics highest = harmonics_for(*gain.pencil, ladder, top);
    if (highest.trouble.empty() && highest.count > sizes[1] && highest.count < all.count) {
      sizes[1] = highest.count;
      gain = first_that_serves(sizes, kSurveyAccuracy);
      all = harmonics_for(*gain.pencil, ladder, rival_level(*sectors_, gain));
    }
    if (all.trouble.empty())
      gain = first_that_serves(covering(sizes, {0, all.count}), ranking_accuracy());
    if (!all.trouble.empty()) gain.trouble = all.trouble + "; the gain may be far higher";
  }

  /// The gain on a first grid that holds every family of disturbances that may lead.
  Gain survey() {
    model::Grid sizes = outline_.first_grid;
    if (sectors_) sizes[0] = std::max(sizes[0], sectors_->survey_size(request_.k.value_or(0)));
    const bool may_widen = sectors_ && !by_sectors() && request_.time != 0.0;
    Gain gain = first_that_serves(sizes, may_widen ? kSurveyAccuracy : ranking_accuracy());
    if (may_widen) hold_rivals(gain);
    gain.error = HUGE_VAL;
    return gain;
  }

  void converge(Gain& gain) {
    auto tails = weighed_tails(gain);
    while (gain.error > grid_.tolerance) {
      const model::Grid own = gain.pencil->resolution().grid;
      const model::Grid next = finer(own, tails);
      if (next == own && own != model::Grid{}) {
        gain.trouble = "the largest grid does not reach the tolerance";
        return;
      }
      Gain better;
      try {
        better = refined(next, gain);
      } catch (const SolverError& error) {
        gain.trouble = fmt::format("on a finer grid, {}", error.what());
        return;
      }
      const double change = std::abs(gain.value / better.value - 1);
      // The change is the last grid's error. This one's is smaller, though by less than the tails
      // say.
      const double last_tail = tails[0] + tails[1];
      tails = weighed_tails(better);
      const double tail = tails[0] + tails[1];
      const double fall = std::clamp(30 * tail / (last_tail + 1e-300), 0.1, 1.0);
      const double noise = better.error;
      better.error = std::max({fall * change, tail, noise});
      gain = std::move(better);
      if (gain.error == noise) return;
    }
  }

  const model::DispersionRelation& relation_;
  const model::Parameters& parameters_;
  const GainRequest& request_;
  const GridRequest& grid_;
  model::Outline outline_;
  std::optional<Sectors> sectors_;
};

}  // namespace

Gain resolved_gain(const model::DispersionRelation& relation, const model::Parameters& parameters,
                   const GainRequest& request, const GridRequest& grid) {
  return Refinement(relation, parameters, request, grid).run();
}

}  // namespace onset::analysis
