#include "onset/run/direct.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace onset {

Point make_point(const TaskSpec& spec, const Values& given) {
  for (const auto& entry : given) {
    const auto named = [&](const Key& key) { return key.name == entry.first; };
    if (std::none_of(spec.keys.begin(), spec.keys.end(), named)) {
      throw InputError(fmt::format("{} has no key '{}'", spec.kind, entry.first));
    }
  }
  Point point;
  for (const Key& key : spec.keys) {
    const Value value =
        given.has(key.name) ? key.by_default(given[key.name]).default_value : key.default_value;
    if (is_missing(value)) {
      if (key.is_required) throw InputError(key.path() + " is required");
    } else if (value.index() != static_cast<std::size_t>(key.type) + 1 || !key.allows(value)) {
      throw InputError(fmt::format("{} = {} is not allowed: {} {}", key.path(), to_toml(value),
                                   name_of(key.type), key.allowed()));
    }
    point.set(key.name, value);
  }
  if (spec.validate) spec.validate(point);
  return point;
}

}  // namespace onset
