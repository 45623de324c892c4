#include "maximum.hpp"

#include <algorithm>
#include <vector>

namespace onset::analysis {
namespace {

/// On the measured curvature: a peak between the samples may be sharper than any that they show.
constexpr double kMargin = 2;

}  // namespace

std::optional<double> next_to_sample(const Heights& heights, double level,
                                     const Divisible& divisible) {
  const std::vector<std::pair<double, double>> points(heights.begin(), heights.end());
  const auto slope = [&](std::size_t i) {
    return (points[i + 1].second - points[i].second) / (points[i + 1].first - points[i].first);
  };
  std::vector<double> curvatures(points.size());
  for (std::size_t i = 1; i + 1 < points.size(); ++i) {
    curvatures[i] =
        std::max(0.0, 2 * (slope(i - 1) - slope(i)) / (points[i + 1].first - points[i - 1].first));
  }
  const auto top = std::ranges::max_element(points, {}, [](const auto& p) { return p.second; });

  std::optional<double> place;
  for (std::size_t i = 0; i + 1 < points.size(); ++i) {
    const auto [x, height] = points[i];
    if (divisible && !divisible(x, points[i + 1].first)) continue;
    const double width = points[i + 1].first - x;
    const double curvature =
        kMargin * std::max({curvatures[i], curvatures[i + 1], curvatures[top - points.begin()]});
    const double vertex = std::clamp(0.5 * width + slope(i) / (curvature + 1e-300), 0.0, width);
    const double bound = height + vertex * (slope(i) + 0.5 * curvature * (width - vertex));
    if (bound <= level) continue;
    level = bound;
    place = x + std::clamp(vertex, 0.3 * width, 0.7 * width);
  }
  return place;
}

}  // namespace onset::analysis
