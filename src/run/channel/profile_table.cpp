// A mean profile from a table: which columns are y and U, and whether they span the channel.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "keys.hpp"
#include "onset/io/table.hpp"
#include "onset/io/text.hpp"

namespace onset::channel {
namespace {

using Names = std::vector<std::string>;

/// A column of the profile. Its other names are those of Fluent, CFX, OpenFOAM and ParaView, and
/// count only if no column has one of its own.
struct Role {
  const char* symbol;
  const char* key;
  Names own;
  Names others;
};

const Role kAcross{"y", "profile_y", {"y"}, {"y_coordinate", "points_1", "position"}};
const Role kAlong{"U",
                  "profile_u",
                  {"u", "velocity"},
                  {"u_mean", "umean", "mean_velocity", "u_0", "u_x", "ux", "x_velocity",
                   "velocity_0", "velocity_x", "velocity_u", "axial_velocity"}};

/// A wall is at 1 to this accuracy, and two values of y are one within the second.
constexpr double kAtWall = 1e-9;
constexpr double kSamePlace = 1e-12;

std::optional<std::size_t> column_of(const Table& table, const Role& role,
                                     const std::string& choice) {
  try {
    if (!choice.empty()) return table.chosen(choice);
    const std::optional<std::size_t> own = table.find(role.own);
    return own ? own : table.find(role.others);
  } catch (const InputError& error) {
    throw InputError(
        fmt::format("{}. flow.{} names the column of {}", error.what(), role.key, role.symbol));
  }
}

bool spans_channel(const Table& table, std::size_t column) {
  std::vector<double> values;
  for (const Table::Row& row : table.rows())
    values.push_back(table.number(row, column, fmt::format("column {}", column + 1)));
  const auto [low, high] = std::ranges::minmax(values);
  return std::abs(low + 1) <= kAtWall && std::abs(high - 1) <= kAtWall;
}

/// Those of y and of U.
std::array<std::size_t, 2> choose_columns(const Table& table, const ProfileColumns& choice) {
  std::optional<std::size_t> y = column_of(table, kAcross, choice.y);
  std::optional<std::size_t> u = column_of(table, kAlong, choice.u);
  // What the user names comes before what the header does.
  if (y && y == u && choice.y.empty() != choice.u.empty()) (choice.y.empty() ? y : u).reset();
  if (y && y == u)
    throw InputError(fmt::format("y and U are both {}; name two columns", table.describe(*y)));
  if (y && u) return {*y, *u};

  const std::vector<std::size_t> filled = table.filled_columns();
  if (filled.size() != 2) {
    throw InputError(
        fmt::format("line {} has {}, and none is headed {}: keep two columns, head them y and U, "
                    "or name them by "
                    "flow.profile_y and flow.profile_u. With decimal commas, separate the columns "
                    "by semicolons",
                    table.rows().front().line, count_of(filled.size(), "cell"), y ? "U" : "y"));
  }
  const bool swapped = y == filled[1] || u == filled[0];
  // A comment of two words that names one column may be only a title.
  if (swapped && table.header_is_comment() && choice.y.empty() && choice.u.empty() &&
      spans_channel(table, filled[0])) {
    if (!spans_channel(table, filled[1])) return {filled[0], filled[1]};
    throw InputError(fmt::format(
        "line {} may be a title, or say that y is the second column; head the columns y and U, or "
        "name them by flow.profile_y and flow.profile_u",
        table.header_line()));
  }
  return {y.value_or(filled[swapped ? 1 : 0]), u.value_or(filled[swapped ? 0 : 1])};
}

struct Sample {
  double y, u;
  std::size_t line;
};

}  // namespace

std::vector<std::string> profile_headings() {
  Names names;
  for (const Names* more : {&kAcross.own, &kAcross.others, &kAlong.own, &kAlong.others})
    names.insert(names.end(), more->begin(), more->end());
  return names;
}

TabulatedProfile profile_in(const Table& table, const ProfileColumns& choice) {
  const auto [across, along] = choose_columns(table, choice);
  std::vector<Sample> samples;
  for (const Table::Row& row : table.rows())
    samples.push_back({table.number(row, across, "y"), table.number(row, along, "U"), row.line});
  std::ranges::stable_sort(samples, {}, &Sample::y);
  std::vector<double> y, u;
  for (std::size_t i = 0; i < samples.size(); ++i) {
    if (i > 0 && samples[i].y - y.back() < kSamePlace) {
      if (samples[i].u == u.back()) continue;
      throw InputError(
          fmt::format("lines {} and {} give two values of U at y = {:g}, with y from {}",
                      samples[i - 1].line, samples[i].line, y.back(), table.describe(across)));
    }
    y.push_back(samples[i].y);
    u.push_back(samples[i].u);
  }

  std::string source =
      fmt::format("y is {}, and U is {}", table.describe(across), table.describe(along));
  if (!table.titles().empty()) {
    const Table::Row& title = table.titles().back();
    source +=
        fmt::format("; line {}, {}, is taken for a title", title.line, excerpt(title.cells[0]));
  }
  if (y.size() < 4) {
    throw InputError(fmt::format("it has {} of numbers, and needs at least 4 ({})",
                                 count_of(y.size(), "row"), source));
  }
  if (std::abs(y.front() + 1) > kAtWall || std::abs(y.back() - 1) > kAtWall) {
    throw InputError(fmt::format(
        "y runs from {:.10g} (line {}) to {:.10g} (line {}), and must run from wall to wall in "
        "half-widths, from -1 to 1 ({})",
        y.front(), samples.front().line, y.back(), samples.back().line, source));
  }
  y.front() = -1;
  y.back() = 1;
  source = fmt::format("{}; {}", count_of(y.size(), "row"), source);
  // U is in units of the flow's own speed, and the grids are chosen from its slope.
  constexpr double kLargest = 1e12;
  const bool tame = std::ranges::adjacent_find(y, std::greater_equal()) == y.end() &&
                    std::ranges::all_of(u, [](double value) { return std::abs(value) < kLargest; });
  Profile profile(std::move(y), std::move(u));
  if (!tame || !(profile.steepest() < kLargest))
    throw InputError(
        "U or its slope is too large to compute with; give U in units of the flow's speed, at "
        "distinct y");
  return {std::move(profile), std::move(source)};
}

}  // namespace onset::channel
