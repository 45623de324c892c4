#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

// The syntax of a table: its lines, its cells and their numbers.

namespace onset::table {

using Cells = std::vector<std::string>;

/// As a separator, any run of spaces and tabs.
inline constexpr char kBlanks = ' ';

struct Line {
  std::size_t number = 0;
  /// Without the mark of a comment.
  std::string text;
  /// Without a comment at the end.
  Cells cells;
  bool is_comment = false;
  /// How many cells are numbers, and how many look like numbers that another separator joins.
  int numbers = 0;
  int joined = 0;

  /// The cells up to the last that is not empty.
  [[nodiscard]] std::size_t width() const;
};

std::string_view trimmed(std::string_view text, std::string_view what = " \t");

/// With a decimal point or comma, a typeset minus, or Fortran's exponent D. It is finite.
std::optional<double> parse_number(std::string_view cell);

/// What a spreadsheet or a program writes for a value that it lacks: #DIV/0!, NaN and the like.
bool is_failed_value(std::string_view cell);

/// The lines that hold anything. A cell in quotes may span several.
std::vector<Line> split_lines(std::string_view text, char separator);

/// The commonest value; of equals, the largest. 0 if there is none.
std::size_t commonest(const std::vector<std::size_t>& values);

/// The one under which most lines are rows of one width.
char find_separator(std::string_view text);

}  // namespace onset::table
