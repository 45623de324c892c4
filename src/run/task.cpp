#include "onset/run/task.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>

namespace onset {
namespace {

template <class Named>
auto count_named(const std::vector<Named>& items, std::string_view name) {
  return std::count_if(items.begin(), items.end(),
                       [&](const Named& item) { return item.name == name; });
}

void check_spec(const TaskSpec& spec) {
  const auto require = [&](bool holds, std::string_view name, std::string_view fault) {
    if (holds) return;
    throw std::logic_error(fmt::format("task {} of {}: {} {}", spec.kind, spec.flow, name, fault));
  };
  require(static_cast<bool>(spec.make), "make", "is not set");
  for (const Key& key : spec.keys) {
    require(key.name != "kind" && count_named(spec.keys, key.name) == 1, key.name,
            "names two keys");
    const bool typed = key.default_value.index() == static_cast<std::size_t>(key.type) + 1;
    require(is_missing(key.default_value) || (typed && key.allows(key.default_value)), key.name,
            "has a default that it does not allow");
    for (const Column& column : spec.columns) {
      require(column.name != key.name || column.type == key.type, key.name,
              "is a key and a column of different types");
    }
  }
  for (const auto& name : spec.continuation) {
    require(count_named(spec.keys, name) == 1, name, "is continued along, but is no key");
  }
}

}  // namespace

std::vector<Column> table_columns(const TaskSpec& spec) {
  std::vector<Column> columns;
  const auto add = [&](const Column& column) {
    if (count_named(columns, column.name) == 0) columns.push_back(column);
  };
  const auto add_keys = [&](std::string_view table, auto wanted) {
    for (const Key& key : spec.keys) {
      if (key.table != table || !wanted(key)) continue;
      if (!key.is_guess || count_named(spec.columns, key.name) == 0) {
        add({key.name, key.type, key.help});
      }
    }
  };
  add_keys("flow", [](const Key&) { return true; });
  add_keys("task", [](const Key& key) { return key.is_sweepable && !key.is_guess; });
  for (const Column& column : spec.columns) add(column);
  add_keys("grid", [](const Key& key) { return key.is_sweepable || key.name != "tolerance"; });
  add({"error", Type::real, "estimated relative discretisation error"});
  add({"status", Type::text, "ok, unresolved, no-threshold or failed"});
  add({"message", Type::text, "why the row is not ok, or what to know about it"});
  return columns;
}

void Registry::add(TaskSpec spec) {
  if (find(spec.flow, spec.kind) != nullptr) {
    throw std::logic_error(fmt::format("task {} of {} is registered twice", spec.kind, spec.flow));
  }
  if (count_named(spec.keys, "tolerance") == 0) {
    spec.keys.push_back(Key::real("grid.tolerance", "relative error that the grid is chosen for")
                            .by_default(1e-5)
                            .at_least(1e-14)
                            .below(1));
  }
  check_spec(spec);
  tasks_.push_back(std::move(spec));
}

const TaskSpec* Registry::find(std::string_view flow, std::string_view kind) const {
  for (const TaskSpec& spec : tasks_) {
    if (spec.flow == flow && spec.kind == kind) return &spec;
  }
  return nullptr;
}

}  // namespace onset
