// Gains on one grid, and the choice of that grid.

#include "onset/analysis/gain.hpp"

#include <fmt/format.h>

#include <utility>

#include "onset/linalg/self_adjoint.hpp"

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
Gain amplify(const Evolution& evolution, const Map& map, Vector start, double accuracy) {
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
  const double mismatch = std::abs(unit * pair.value.real() / gain.value - 1);
  if (!(mismatch < std::max(1e-9, 100 * kResidual * accuracy))) {
    throw SolverError(fmt::format("the optimal disturbance misses its gain by {:.0e}", mismatch));
  }
  gain.error = std::max(mismatch, kResidual * accuracy);
  return gain;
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
  return gain;
}

Gain resolved_gain(const model::DispersionRelation& relation, const model::Parameters& parameters,
                   const GainRequest& request, const GridRequest& grid) {
  constexpr int kFirstLabel = 4;
  const model::Outline outline = relation.outline(parameters, kFirstLabel);
  const auto on_grid = [&](model::Grid sizes, double accuracy, const Gain* last, bool from_last) {
    const model::Pencil* near = last != nullptr ? last->pencil.get() : nullptr;
    return best_gain(relation.pencil(parameters, {sizes, std::nullopt, accuracy}, near), request,
                     from_last ? last : nullptr);
  };
  const auto weighed_tails = [&](const Gain& gain) {
    const auto tails = tails_of(gain, request.weights);
    return std::array{tails[0] * std::sqrt(outline.error_per_shell[0]),
                      tails[1] * std::sqrt(outline.error_per_shell[1])};
  };
  const auto finer = [&](model::Grid sizes, std::array<double, 2> tails) {
    return finer_grid(sizes, tails, 0.3 * grid.tolerance, outline);
  };

  // A coarse grid may invent an instability, under which the gain has no maximum.
  const bool searches = !request.k || (!request.time && !request.omega);
  const double first_accuracy = std::max(grid.accuracy(), searches ? 1e-5 : 1e-6);
  std::optional<Gain> first;
  for (model::Grid sizes = outline.first_grid, attempts{}; !first; sizes = finer(sizes, {1, 1})) {
    try {
      first = on_grid(sizes, first_accuracy, nullptr, false);
    } catch (const SolverError&) {
      if (++attempts[0] == 3) throw;
    }
  }

  // A coarse grid may also lack the best family of disturbances. So each grid starts afresh, until
  // one agrees with the last about as well as a survey needs.
  Gain gain = std::move(*first);
  gain.error = HUGE_VAL;
  auto tails = weighed_tails(gain);
  for (bool surveyed = false; gain.error > grid.tolerance;) {
    const model::Grid own = gain.pencil->resolution().grid;
    const model::Grid next = finer(own, tails);
    if (next == own && own != model::Grid{}) {
      gain.trouble = "the largest grid does not reach the tolerance";
      break;
    }
    Gain better;
    try {
      better = on_grid(next, grid.accuracy(), &gain, surveyed);
    } catch (const SolverError& error) {
      gain.trouble = fmt::format("on a finer grid, {}", error.what());
      break;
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
    surveyed = change < 1e-2;
    if (gain.error == noise) break;
  }
  if (!grid.fixes_any()) return gain;

  Gain fixed =
      on_grid(grid.constrain(gain.pencil->resolution().grid), grid.accuracy(), &gain, true);
  fixed.error = std::abs(fixed.value / gain.value - 1) + gain.error;
  fixed.trouble = gain.trouble;
  return fixed;
}

}  // namespace onset::analysis
