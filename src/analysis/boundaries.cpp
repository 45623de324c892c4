#include "onset/analysis/boundaries.hpp"

#include <algorithm>
#include <utility>

#include "attempt.hpp"
#include "onset/analysis/ruling.hpp"
#include "onset/parallel/unresolved.hpp"
#include "trace.hpp"

namespace onset::analysis {

using model::Parameters;

namespace {

/// An interval is split where a third mode leads, or where one of its two ends on the way.
constexpr int kMostSplits = 7;
constexpr int kMostSteps = 8;

class Search {
 public:
  Search(TemporalAnalysis& temporal, Parameters line, int parameter, const GridRequest& grid)
      : temporal_(temporal), line_(std::move(line)), parameter_(parameter), grid_(grid) {}

  /// The first mode's neutral point there, if the flow has a threshold.
  std::optional<Stationary> first_at(double position) {
    line_[parameter_] = position;
    Journal unsaved;
    Finding found = refine_best(temporal_.survey_all(line_), grid_, unsaved);
    if (found.window.stability == Stability::unknown || (found.refined && !found.note.empty()))
      throw Unresolved(found.note);
    return found.refined ? std::optional(std::move(found.refined->point)) : std::nullopt;
  }

  void between(const std::optional<Stationary>& before, const std::optional<Stationary>& after,
               int splits) {
    if (!before || !after) return;
    const double low = position_of(*before);
    const double high = position_of(*after);
    temporal_.relation().report(
        fmt::format("locating a change of mode between {:.5g} and {:.5g}", low, high));
    // A failure only means that the interval is too long.
    auto back = attempt([&] { return moved(*after, low); });
    if (back && is_one(*back, *before)) return;
    auto met = attempt([&] { return crossing(*before, *after); });
    const double position = met ? position_of(met->first) : 0.5 * (low + high);
    const std::optional<Stationary> middle = first_at(position);
    if (met && middle && middle->control() > met->first.control() * (1 - 3 * grid_.tolerance)) {
      found.push_back({position, 0.5 * (met->first.control() + met->second.control()),
                       met->first.k.real(), met->second.k.real()});
      return;
    }
    if (splits == kMostSplits)
      throw Unresolved(fmt::format(
          "the changes of mode between {:.6g} and {:.6g} could not be told apart", low, high));
    between(before, middle, splits + 1);
    between(middle, after, splits + 1);
  }

  std::vector<Boundary> found;

 private:
  [[nodiscard]] double position_of(const Stationary& point) const {
    return point.parameters[parameter_];
  }

  static bool is_one(const Stationary& a, const Stationary& b) {
    return distance(a, b) < 0.01 &&
           std::abs(a.omega - b.omega) < 0.01 * std::max(a.mode.rate(), 0.1 * std::abs(a.omega));
  }

  [[nodiscard]] Stationary moved(const Stationary& point, double position) const {
    Path path(point, parameter_, spacing_for(point, parameter_));
    path.stop_at_leaps();
    path.advance(position, {});
    if (!path.point().found() || path.leap()) throw ModeLost();
    return path.point();
  }

  /// The two modes where their thresholds are equal, by Newton's method on the grids that meet the
  /// tolerance. Each starts from its own end, since it may not reach the other.
  [[nodiscard]] std::pair<Stationary, Stationary> crossing(Stationary before,
                                                           Stationary after) const {
    const double low = position_of(before);
    const double high = position_of(after);
    const auto slope = [&](const Stationary& point) {
      return -sensitivity(point.mode, parameter_).omega_p.imag() * point.control() /
             point.growth_slope;
    };
    for (int step = 0; step < kMostSteps; ++step) {
      const double of_before = slope(before);
      const double of_after = slope(after);
      const double meeting = (after.control() - before.control() + of_before * position_of(before) -
                              of_after * position_of(after)) /
                             (of_before - of_after);
      const bool inside = meeting >= low && meeting <= high;
      if (!inside && step > 0) break;
      const double position = inside ? meeting : 0.5 * (low + high);
      before = moved(before, position);
      after = moved(after, position);
      if (is_one(before, after)) break;
      if (std::abs(before.control() / after.control() - 1) <
          0.1 * grid_.tolerance + grid_.accuracy())
        return {before, after};
    }
    throw ModeLost();
  }

  TemporalAnalysis& temporal_;
  Parameters line_;
  int parameter_;
  const GridRequest& grid_;
};

}  // namespace

std::vector<Boundary> find_boundaries(TemporalAnalysis& temporal, const Parameters& before,
                                      const Parameters& after, int parameter,
                                      const GridRequest& grid) {
  Search search(temporal, after, parameter, grid);
  const std::optional<Stationary> first = search.first_at(before[parameter]);
  search.between(first, search.first_at(after[parameter]), 0);
  return std::move(search.found);
}

}  // namespace onset::analysis
