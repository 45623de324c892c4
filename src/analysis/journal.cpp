#include "onset/analysis/journal.hpp"

#include <fmt/format.h>

#include <utility>

#include "onset/analysis/spectrum.hpp"

namespace onset::analysis {

Landmark landmark(const Stationary& point, std::optional<int> label, double error) {
  return {point.parameters,
          {point.mode.resolution(), point.goal, point.k, point.omega, label, error}};
}

Stationary recover(const model::DispersionRelation& relation, const Landmark& landmark) {
  const Landmark::Numbers& numbers = landmark.numbers;
  const model::PencilPtr pencil = relation.pencil(landmark.parameters, numbers.resolution, nullptr);
  Stationary point =
      find_stationary(mode_near(pencil, numbers.k, numbers.omega), numbers.goal, {-HUGE_VAL});
  // The numbers of the run that wrote them, so that a resumed run ends like an unbroken one.
  point.parameters = landmark.parameters;
  point.k = numbers.k;
  point.omega = numbers.omega;
  return point;
}

std::string Journal::key(std::string_view stage, const model::Parameters& parameters,
                         std::optional<int> label) {
  std::string text(stage);
  for (const double value : parameters) text += fmt::format(" {}", value);
  if (label) text += fmt::format(" m={}", *label);
  return text;
}

const std::vector<Landmark>* Journal::find(const std::string& key) const {
  const auto found = entries.find(key);
  return found == entries.end() ? nullptr : &found->second;
}

void Journal::put(const std::string& key, std::vector<Landmark> landmarks) {
  entries[key] = std::move(landmarks);
  if (on_change) on_change(*this);
}

}  // namespace onset::analysis
