#include "onset/io/case.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

namespace onset {
namespace {

std::string summary(const std::vector<Value>& values) {
  if (values.empty()) return "left out";
  if (values.size() == 1) return to_toml(values[0]);
  if (values.size() > 6) {
    return fmt::format("[{}, {}, ..., {}] ({} values)", to_toml(values[0]), to_toml(values[1]),
                       to_toml(values.back()), values.size());
  }
  std::string text;
  for (const Value& value : values) text += (text.empty() ? "[" : ", ") + to_toml(value);
  return text + ']';
}

}  // namespace

std::size_t Case::size() const {
  std::size_t count = 1;
  for (const Axis& axis : axes) count *= axis.values.size();
  return count;
}

std::vector<std::size_t> Case::position(std::size_t index) const {
  std::vector<std::size_t> at(axes.size());
  for (std::size_t a = axes.size(); a-- > 0;) {
    at[a] = index % axes[a].values.size();
    index /= axes[a].values.size();
  }
  return at;
}

std::size_t Case::index(const std::vector<std::size_t>& position) const {
  std::size_t number = 0;
  for (std::size_t a = 0; a < axes.size(); ++a)
    number = number * axes[a].values.size() + position[a];
  return number;
}

Point Case::point(std::size_t index) const {
  Point point = fixed;
  const auto at = position(index);
  for (std::size_t a = 0; a < axes.size(); ++a) point.set(axes[a].name, axes[a].values[at[a]]);
  return point;
}

std::vector<Value> Case::values_of(std::string_view name) const {
  for (const Axis& axis : axes) {
    if (axis.name == name) return axis.values;
  }
  return fixed.has(name) ? std::vector<Value>{fixed[name]} : std::vector<Value>{};
}

std::string Case::label(std::size_t index) const {
  std::string label;
  const auto at = position(index);
  for (std::size_t a = 0; a < axes.size(); ++a) {
    label +=
        fmt::format("{}{} = {}", a > 0 ? ", " : "", axes[a].name, to_toml(axes[a].values[at[a]]));
  }
  return label;
}

bool Case::same_points(const Case& other) const {
  return axes == other.axes && differences(*this, other).empty();
}

std::vector<std::string> differences(const Case& held, const Case& wider) {
  std::vector<std::string> lines;
  const auto report = [&](std::string_view name, const std::string& was, const std::string& is) {
    lines.push_back(fmt::format("{} is {} in the file and {} in this case", name, was, is));
  };
  if (held.flow != wider.flow) report("flow.kind", to_toml(held.flow), to_toml(wider.flow));
  if (held.task != wider.task) report("task.kind", to_toml(held.task), to_toml(wider.task));
  if (!lines.empty()) return lines;

  std::set<std::string> names;
  for (const Case* one : {&held, &wider}) {
    for (const auto& entry : one->fixed) names.insert(entry.first);
    for (const Axis& axis : one->axes) names.insert(axis.name);
  }
  for (const auto& name : names) {
    // A table is known by its bytes, wherever it has been moved to.
    if (held.fixed.has(name + "_checksum") && wider.fixed.has(name + "_checksum")) continue;
    const auto was = held.values_of(name);
    const auto is = wider.values_of(name);
    // A file from before the key existed was computed as its default says.
    if (was.empty() && wider.fixed.has(name) && wider.fixed[name] == wider.defaults[name]) continue;
    const std::set<Value> offered(is.begin(), is.end());
    const auto lost = std::find_if(was.begin(), was.end(),
                                   [&](const Value& value) { return !offered.contains(value); });
    if (was.empty() == is.empty() && lost == was.end()) continue;
    report(name, summary(was), summary(is));
    if (lost != was.end() && is.size() > 1) lines.back() += ", which lacks " + to_toml(*lost);
  }
  return lines;
}

Renumbering::Renumbering(const Case& held, const Case& wider) {
  for (const Axis& axis : held.axes) terms_.emplace_back(axis.values.size(), 0);
  std::size_t stride = wider.size();
  for (const Axis& axis : wider.axes) {
    stride /= axis.values.size();
    std::map<Value, std::size_t> term;
    for (std::size_t i = 0; i < axis.values.size(); ++i) term[axis.values[i]] = i * stride;
    if (held.fixed.has(axis.name)) offset_ += term.at(held.fixed[axis.name]);
    for (std::size_t a = 0; a < held.axes.size(); ++a) {
      if (held.axes[a].name != axis.name) continue;
      for (std::size_t i = 0; i < terms_[a].size(); ++i)
        terms_[a][i] = term.at(held.axes[a].values[i]);
    }
  }
}

std::size_t Renumbering::operator()(std::size_t index) const {
  std::size_t number = offset_;
  for (std::size_t a = terms_.size(); a-- > 0;) {
    number += terms_[a][index % terms_[a].size()];
    index /= terms_[a].size();
  }
  return number;
}

}  // namespace onset
