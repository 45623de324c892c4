#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "onset/run/sweep.hpp"

namespace onset {

Cells cells_of(const Row& row, const Point& point, const TaskSpec& spec,
               const std::vector<Column>& columns) {
  for (const auto& cell : row) {
    const auto named = [&](const Column& column) { return column.name == cell.first; };
    if (std::none_of(columns.begin(), columns.end(), named)) {
      throw std::logic_error(fmt::format("{} has no column '{}'", spec.kind, cell.first));
    }
  }
  Cells cells;
  for (const Column& column : columns) {
    Value value = row[column.name];
    const auto gives_value = [&](const Key& key) {
      return key.name == column.name && !key.is_guess;
    };
    if (is_missing(value) && std::any_of(spec.keys.begin(), spec.keys.end(), gives_value)) {
      value = point[column.name];
    }
    if (column.name == "status") value = std::string(name_of(row.status));
    if (column.name == "message") value = row.message;

    if (const auto* whole = std::get_if<std::int64_t>(&value);
        whole != nullptr && column.type == Type::real) {
      value = static_cast<double>(*whole);
    }
    if (const auto* real = std::get_if<double>(&value); real != nullptr && !std::isfinite(*real))
      value = {};
    if (!is_missing(value) && value.index() != static_cast<std::size_t>(column.type) + 1) {
      throw std::logic_error(fmt::format("column '{}' of {} is {}, and was given {}", column.name,
                                         spec.kind, name_of(column.type), to_toml(value)));
    }
    cells.push_back(std::move(value));
  }
  return cells;
}

}  // namespace onset
