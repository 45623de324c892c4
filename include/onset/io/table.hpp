#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

// Tables as spreadsheets, solvers and editors save them. What could be read in two ways is refused,
// never guessed at. Nothing here is collective, and every fault is an `InputError` that gives the
// line and the remedy.

namespace onset {

/// The largest table, in bytes.
inline constexpr std::size_t kMaxTableBytes = 1U << 22U;

/// "Flow rate (gal/min)" has the name "flow_rate" and the unit "gal/min".
struct Heading {
  std::string text;  ///< As it was written. Empty if the column has none.
  std::string name;  ///< In lower case, with one underscore for any blanks, dashes or colons.
  std::string unit;  ///< From brackets, from after a slash, or from a line of units below.
};

Heading parse_heading(std::string_view written);

class Table {
 public:
  struct Row {
    std::size_t line;
    /// One for each column, as they were written but for quotes and the blanks round them.
    std::vector<std::string> cells;
  };

  /// A line above the rows is the header only if it has a heading for each column. Of several such
  /// lines it is the one with most of the `known` names, and then one that is no comment.
  explicit Table(std::string_view bytes, const std::vector<std::string>& known = {});
  /// From a file of at most kMaxTableBytes.
  static Table read(const std::string& path, const std::vector<std::string>& known = {});

  /// One for each column.
  [[nodiscard]] const std::vector<Heading>& headings() const { return headings_; }
  [[nodiscard]] const std::vector<Row>& rows() const { return rows_; }
  /// The header's line; 0 if there is none.
  [[nodiscard]] std::size_t header_line() const { return header_line_; }
  [[nodiscard]] bool header_is_comment() const { return header_is_comment_; }
  /// The lines above the rows that hold a number, but were taken for titles. They are no comments.
  [[nodiscard]] const std::vector<Row>& titles() const { return titles_; }
  /// The columns in which any row has anything.
  [[nodiscard]] std::vector<std::size_t> filled_columns() const;

  /// The column that has one of these names, if any. Two are refused.
  [[nodiscard]] std::optional<std::size_t> find(const std::vector<std::string>& names) const;
  /// The column that a user means by a heading, a name, or a number from 1.
  [[nodiscard]] std::size_t chosen(const std::string& choice) const;
  /// "column 2, 'U [m/s]'".
  [[nodiscard]] std::string describe(std::size_t column) const;

  /// The cell's finite value. A refusal calls the column `what`.
  [[nodiscard]] double number(const Row& row, std::size_t column, std::string_view what) const;

 private:
  std::vector<Heading> headings_;
  std::vector<Row> rows_;
  std::vector<Row> titles_;
  std::size_t header_line_ = 0;
  bool header_is_comment_ = false;
  /// Whether any number has a mark that can only be a decimal point, or a decimal comma.
  bool has_points_ = false;
  bool has_commas_ = false;
};

}  // namespace onset
