// The least stable modes of a finite channel.

#include <algorithm>
#include <utility>

#include "global.hpp"
#include "onset/parallel/error.hpp"

namespace onset::channel {
namespace {

using analysis::GlobalMode;

/// The modes of another grid that are nearest to the given ones, and how far each has moved. Where
/// two lead to one, both have moved by at least their distance.
std::vector<GlobalMode> follow(const PanelSystem& system, const std::vector<GlobalMode>& modes,
                               std::vector<double>& moves) {
  std::vector<GlobalMode> followed;
  moves.clear();
  for (std::size_t i = 0; i < modes.size(); ++i) {
    followed.push_back(analysis::nearest(system, modes[i].s));
    moves.push_back(std::abs(followed[i].s - modes[i].s));
    for (std::size_t j = 0; j < i; ++j) {
      const double apart = std::abs(modes[i].s - modes[j].s);
      if (std::abs(followed[i].s - followed[j].s) > 0.01 * apart) continue;
      moves[i] = moves[j] = std::max({moves[i], moves[j], apart});
    }
  }
  return followed;
}

/// Adds the modes that are so little below the last that a finer grid may put them before it.
/// Returns whether there are any.
bool add_rivals(const PanelSystem& system, const std::vector<double>& moves,
                std::vector<GlobalMode>& modes) {
  constexpr int kMostRivals = 3;
  const double floor = modes.back().s.real() - 2 * std::ranges::max(moves);
  std::vector<GlobalMode> more =
      analysis::least_stable(system, std::ssize(modes) + kMostRivals, floor);
  if (more.size() <= modes.size()) return false;
  modes = std::move(more);
  return true;
}

Result solve(const Point& point, Context& context) {
  const int count = point.integer("count");
  const PanelGrids grids = grids_of(point);
  Stage stage = Stage::restore(context).value_or(
      Stage{grids.first(profile_of(point), panel_of(point), count)});
  auto system = make_system(point, stage.grid, context);
  const double rate = system->rate();
  std::vector<GlobalMode> modes;
  std::vector<double> errors;
  bool unrivalled = false;  // Whether the modes just below the last have yet to be sought.
  for (int comparisons = 0;; ++comparisons) {
    if (modes.empty()) {
      stage.save(context);
      modes = analysis::least_stable(*system, count);
      unrivalled = true;
    }
    auto finer = make_system(point, PanelGrids::finer(stage.grid), context);
    std::vector<GlobalMode> followed = follow(*finer, modes, errors);
    // A grid on which modes move this much may also have ranked them wrongly.
    const bool ranked = std::ranges::max(errors) < 5e-3 * rate;
    if (ranked && std::exchange(unrivalled, false) && add_rivals(*system, errors, modes))
      followed = follow(*finer, modes, errors);
    for (std::size_t i = 0; i < modes.size(); ++i) {
      errors[i] = std::max(grids.error(errors[i]) / std::max(std::abs(modes[i].s), rate), 1e-12);
    }
    const double error = std::ranges::max(errors);
    const std::optional<PanelGrid> next = grids.next(stage.grid, error, stage.previous_error);
    if (!grids.fixes_any()) {
      system = std::move(finer);
      modes = std::move(followed);
    }
    if (!next) break;
    // The first grid may lack modes altogether, so its error is no mark to beat.
    stage = {*next, comparisons == 0 && !ranked ? HUGE_VAL : error};
    if (grids.fixes_any()) system = make_system(point, *next, context);
    if (grids.fixes_any() || !ranked) modes.clear();
  }

  std::vector<std::size_t> order(modes.size());
  for (std::size_t i = 0; i < order.size(); ++i) order[i] = i;
  std::ranges::stable_sort(order, {}, [&](std::size_t i) { return -modes[i].s.real(); });
  order.resize(std::min<std::size_t>(order.size(), count));
  Result result;
  for (const std::size_t i : order) {
    Row& row = add_row(point, system->grid(), errors[i], result);
    const double residual = analysis::residual(*system, modes[i]);
    row.set("residual", residual);
    if (row.status == Status::unresolved && system->panel().open && errors[i] > 1e-3 &&
        !grids.fixes_any()) {
      row.message +=
          "; in a long open channel, modes that the flow carries out are too "
          "ill-conditioned to compute: ask for fewer";
    }
    if (!(residual < 1e-5)) {
      row.status = Status::failed;
      row.message = "the pair does not satisfy the pencil: see its residual";
    }
    describe_mode(*system, std::move(modes[i]), point, result);
  }
  return result;
}

}  // namespace

TaskSpec global_spectrum_task() { return global_task("spectrum", {}, {}, solve); }

}  // namespace onset::channel
