// Which lines of a table are its header and its rows, and which column is which.

#include "onset/io/table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <fstream>
#include <span>
#include <utility>

#include "onset/io/files.hpp"
#include "onset/io/key.hpp"
#include "onset/io/text.hpp"
#include "table_lines.hpp"

namespace onset {
namespace {

using table::Cells;
using table::kBlanks;
using table::Line;
using table::trimmed;

constexpr auto kNowhere = std::string_view::npos;
/// Far more than any table of a flow has, and few enough to give every row all of them.
constexpr std::size_t kMostColumns = 1000;
constexpr std::size_t kMostCells = 4 * kMaxTableBytes;

/// A line of dashes under a header, a bracket of Fluent's, or a fence of Markdown.
bool is_ornament(const Line& line) {
  return line.text.starts_with("((xy/") || line.text.starts_with("(title") || line.text == ")" ||
         line.text.starts_with("```") ||
         (line.text.find_first_not_of("-=+|:;, \t") == kNowhere &&
          (line.text.find("--") != kNowhere || line.text.find("==") != kNowhere));
}

/// What most rows are like.
struct Shape {
  std::size_t width = 0;   ///< Up to the last column that is filled.
  std::size_t widest = 0;  ///< With the empty cells after it.
  std::vector<bool> filled;
  std::vector<bool> numeric;

  explicit Shape(const std::vector<Line>& lines) {
    std::vector<std::size_t> widths;
    std::vector<std::size_t> sizes;
    for (const Line& line : lines) {
      if (line.numbers == 0) continue;
      widths.push_back(line.width());
      sizes.push_back(line.cells.size());
    }
    width = table::commonest(widths);
    widest = std::max(width, table::commonest(sizes));
    if (widest > kMostColumns)
      throw InputError(
          fmt::format("it has more than {} columns; put each row on a line", kMostColumns));
    std::vector<int> votes(width);
    filled.resize(width);
    for (const Line& line : lines) {
      if (line.numbers == 0 || line.width() != width) continue;
      for (std::size_t c = 0; c < width; ++c) {
        if (line.cells[c].empty()) continue;
        filled[c] = true;
        votes[c] +=
            table::parse_number(line.cells[c]) || table::is_failed_value(line.cells[c]) ? 1 : -1;
      }
    }
    for (const int vote : votes) numeric.push_back(vote > 0);
  }

  [[nodiscard]] bool has_text() const { return numeric != filled; }

  /// Whether a line has a number, and words only where the rows have them.
  [[nodiscard]] bool fits(const Line& line) const {
    bool has_value = false;
    for (std::size_t c = 0; c < std::min(width, line.width()); ++c) {
      const std::string& cell = line.cells[c];
      if (!numeric[c] || cell.empty()) continue;
      if (!table::parse_number(cell) && !table::is_failed_value(cell)) return false;
      has_value = true;
    }
    // A line of prose may begin with numbers, and one number alone may count the rows.
    const auto words = line.width() - line.numbers;
    return has_value && line.width() >= std::min<std::size_t>(2, width) &&
           (line.width() <= width || words == 0 || has_text());
  }
};

/// Between blanks a unit is a word of its own, which may hold blanks too: "U [m s^-1]".
Cells with_units_joined(const Cells& words) {
  Cells joined;
  int open = 0;
  for (const std::string& word : words) {
    if (!joined.empty() && (open > 0 || word.starts_with('[') || word.starts_with('('))) {
      joined.back() += ' ' + word;
    } else {
      joined.push_back(word);
    }
    for (const char c : word) open += c == '[' || c == '(' ? 1 : (c == ']' || c == ')' ? -1 : 0);
  }
  return joined;
}

/// The ways in which a line may be divided into headings, the likeliest first.
std::vector<Cells> readings(const Line& line, char separator) {
  std::string text = line.text;
  // As Fluent, Tecplot and people announce them.
  const std::string lower = lower_case(text);
  for (const std::string_view label : {"(labels", "variables", "columns"}) {
    if (!lower.starts_with(label) || lower.find_first_of(" :=") != label.size()) continue;
    text = trimmed(std::string_view(text).substr(label.size()), label[0] == '(' ? " \t)" : " \t:=");
    break;
  }
  const auto split = [](const std::string& words, char by) {
    const std::vector<Line> lines = table::split_lines(words, by);
    return lines.size() == 1 && lines[0].numbers == 0 ? lines[0].cells : Cells{};
  };
  std::vector<Cells> ways;
  const bool as_split = !line.is_comment && text == line.text;
  if (separator != kBlanks) ways.push_back(as_split ? line.cells : split(text, separator));
  if (separator == ',' && as_split) return ways;
  std::string tabbed = text;
  for (std::size_t i = 0; i + 1 < tabbed.size(); ++i) {
    if (tabbed[i] == ' ' && tabbed[i + 1] == ' ') tabbed[i] = '\t';
  }
  ways.push_back(with_units_joined(split(text, kBlanks)));
  ways.push_back(split(text, kBlanks));
  ways.push_back(split(tabbed, '\t'));
  ways.push_back(split(text, ','));
  return ways;
}

/// A heading for each column, if the line has that. Only the first, an index, may lack one.
std::optional<Cells> as_header(const Line& line, char separator, const Shape& shape) {
  if (line.numbers > 0 || (is_ornament(line) && !line.is_comment)) return std::nullopt;
  const auto filled = static_cast<std::size_t>(std::ranges::count(shape.filled, true));
  bool aligned = separator != kBlanks;
  for (Cells cells : readings(line, separator)) {
    if (std::exchange(aligned, false)) {
      while (!cells.empty() && cells.back().empty()) cells.pop_back();
      bool heads_all = cells.size() >= shape.width && cells.size() <= shape.widest &&
                       (filled != 2 || !shape.filled[0] || !cells[0].empty());
      for (std::size_t c = 1; heads_all && c < shape.width; ++c)
        heads_all = !shape.filled[c] || !cells[c].empty();
      if (heads_all) return cells;
    }
    std::erase(cells, "");
    if (cells.size() != filled) continue;
    Cells header(shape.width);
    for (std::size_t c = 0, next = 0; c < shape.width; ++c) {
      if (shape.filled[c]) header[c] = cells[next++];
    }
    return header;
  }
  return std::nullopt;
}

struct Header {
  std::size_t index;  ///< Among the lines.
  std::vector<Heading> headings;
  /// How many known names it has, and whether it is no comment.
  std::pair<std::ptrdiff_t, bool> merit;
};

std::optional<Header> find_header(std::span<const Line> above, char separator, const Shape& shape,
                                  const std::vector<std::string>& known) {
  const auto is_known = [&](const Heading& h) { return std::ranges::count(known, h.name) > 0; };
  std::optional<Header> best;
  for (std::size_t i = above.size(); i-- > 0;) {
    const std::optional<Cells> cells = as_header(above[i], separator, shape);
    if (!cells) continue;
    Header header{i, {}, {}};
    for (const std::string& cell : *cells) header.headings.push_back(parse_heading(cell));
    header.merit = {std::ranges::count_if(header.headings, is_known), !above[i].is_comment};
    const bool only_units =
        best && std::ranges::all_of(best->headings, &std::string::empty, &Heading::name);
    if (!best || header.merit > best->merit || only_units) {
      best = std::move(header);
    } else if (header.merit == best->merit && header.merit.first > 1 &&
               !std::ranges::equal(header.headings, best->headings, {}, &Heading::name,
                                   &Heading::name)) {
      throw InputError(
          fmt::format("lines {} and {} both look like the header, and differ; keep one",
                      above[i].number, above[best->index].number));
    }
  }
  return best;
}

/// Takes the units from the line under the header, if it has no value where the rows have numbers.
bool take_units(const Line& line, char separator, const Shape& shape,
                std::vector<Heading>& headings) {
  if (line.is_comment || line.numbers > 0 || is_ornament(line)) return false;
  const Cells units =
      separator == kBlanks ? as_header(line, separator, shape).value_or(Cells{}) : line.cells;
  if (units.empty() || line.width() > (separator == kBlanks ? kMostColumns : headings.size()))
    return false;
  for (std::size_t c = 0; c < std::min(units.size(), shape.width); ++c) {
    // A name in a column of text makes it a row that lacks its numbers.
    if (shape.filled[c] && !shape.numeric[c] && !trimmed(units[c], "-()[] ").empty()) return false;
  }
  for (std::size_t c = 0; c < std::min(units.size(), headings.size()); ++c) {
    if (headings[c].unit.empty()) headings[c].unit = trimmed(units[c], "()[] ");
  }
  return true;
}

/// In a column of text, "#2 liner" may be a name.
void refuse_comment_like_a_row(const Line& line, char separator, const Shape& shape) {
  if (separator == kBlanks || shape.width == 0 || shape.numeric[0] || !shape.filled[0]) return;
  const std::vector<Line> rows = table::split_lines(line.text, separator);
  if (rows.size() != 1 || rows[0].width() != shape.width || !shape.fits(rows[0])) return;
  throw InputError(fmt::format(
      "line {} may be a comment, or a row whose first cell begins with its mark; put that cell in "
      "quotes, or delete the line",
      line.number));
}

/// A spreadsheet's row of totals has numbers like any other.
void refuse_totals(const Line& line) {
  constexpr std::array kLabels{"total", "totals", "subtotal", "grand_total",
                               "sum",   "summe",  "average"};
  const auto label = std::ranges::find_if_not(line.cells, &std::string::empty);
  if (line.numbers == 0 || std::ranges::count(kLabels, parse_heading(*label).name) == 0) return;
  throw InputError(fmt::format(
      "line {}, {}, looks like a summary of the rows; delete it, or give it another name",
      line.number, excerpt(*label)));
}

/// Whether a number's only mark could as well set off its thousands, as in 1,234 or 12.500.
bool may_be_thousands(std::string_view cell) {
  cell = trimmed(cell, "+-'\" ");
  const std::size_t mark = cell.find_first_of(".,");
  return mark >= 1 && mark <= 3 && cell[0] != '0' && cell.size() == mark + 4 &&
         cell.find_first_not_of("0123456789.,") == kNowhere;
}

std::string decode_table(std::string_view bytes) {
  if (bytes.starts_with("PK\x03\x04") || bytes.starts_with("\xD0\xCF\x11\xE0"))
    throw InputError("it is a workbook or an archive; save the sheet as CSV");
  std::string text = decode_verbatim(bytes);
  if (text.find('\0') != kNowhere) throw InputError("it is not a text file; save it as CSV");
  // Blanks that do not break still part cells.
  for (const std::string_view blank : {"\u00A0", "\u202F"}) text = replace_all(text, blank, " ");
  return text;
}

}  // namespace

Heading parse_heading(std::string_view written) {
  Heading heading{std::string(written), {}, {}};
  const std::string plain = plain_text(written);
  const std::string_view text = plain;
  const std::size_t end = std::min(text.find_first_of("([/"), text.size());
  std::string_view unit = trimmed(text.substr(end), " \t\n,");
  if (!unit.empty()) {
    const bool closed =
        unit[0] != '/' && unit.size() > 1 && (unit.ends_with(')') || unit.ends_with(']'));
    heading.unit = trimmed(unit.substr(1, unit.size() - (closed ? 2 : 1)));
  }
  constexpr std::string_view kBetween = " \t\n-_:,;\"'";
  const std::string words = lower_case(text.substr(0, end));
  for (const char c : trimmed(words, kBetween)) {
    if (kBetween.find(c) == kNowhere) {
      heading.name += c;
    } else if (!heading.name.ends_with('_')) {
      heading.name += '_';
    }
  }
  return heading;
}

Table::Table(std::string_view bytes, const std::vector<std::string>& known) {
  const std::string text = decode_table(bytes);
  const char separator = table::find_separator(text);
  const std::vector<Line> lines = table::split_lines(text, separator);
  const Shape shape(lines);
  const auto first =
      std::ranges::find_if(lines, [&](const Line& line) { return shape.fits(line); });
  if (first == lines.end()) throw InputError("it has no row of numbers");

  headings_.resize(shape.width);
  auto body = first;
  if (auto header = find_header({lines.begin(), first}, separator, shape, known)) {
    const auto own = lines.begin() + header->index;
    headings_ = std::move(header->headings);
    header_line_ = own->number;
    header_is_comment_ = own->is_comment;
    // Under a header, a line of its width is a row, even one that has a word for a number.
    const bool has_units = own + 1 < first && take_units(own[1], separator, shape, headings_);
    if (!own->is_comment) {
      body = std::find_if(own + (has_units ? 2 : 1), first, [&](const Line& line) {
        if (line.is_comment || is_ornament(line)) return false;
        if (separator == kBlanks) return line.width() == shape.width && line.numbers > 0;
        return line.width() == shape.width || shape.has_text();
      });
    }
  }
  if (lines.size() * headings_.size() > kMostCells)
    throw InputError("it has too many cells; thin it out");

  bool closed = false;
  for (auto line = lines.begin(); line != lines.end(); ++line) {
    if (line->is_comment && header_line_ > 0 && line->number > header_line_)
      refuse_comment_like_a_row(*line, separator, shape);
    if (line < body && line->numbers > 0) titles_.push_back({line->number, {line->text}});
    if (line < body || line->is_comment) continue;
    closed = closed || line->text == ")";
    const auto repeats = [&](const std::string& cell, const Heading& h) { return cell == h.text; };
    if (is_ornament(*line) || std::ranges::equal(line->cells, headings_, repeats)) continue;
    if (closed) {
      throw InputError(
          fmt::format("line {} begins a second curve; export one alone", line->number));
    }
    refuse_totals(*line);
    Cells cells = line->cells;
    if (cells.size() > headings_.size() && cells[headings_.size()].starts_with('#')) {
      cells.resize(headings_.size());
    } else if (line->width() > headings_.size()) {
      throw InputError(fmt::format(
          "line {} has {} cells, and the table {} columns; correct the line, or put # before it. "
          "With decimal commas, separate the columns by semicolons",
          line->number, line->width(), headings_.size()));
    }
    cells.resize(headings_.size());
    for (const std::string& cell : cells) {
      if (may_be_thousands(cell) || !table::parse_number(cell)) continue;
      has_points_ = has_points_ || cell.find('.') != kNowhere;
      has_commas_ = has_commas_ || cell.find(',') != kNowhere;
    }
    rows_.push_back({line->number, std::move(cells)});
  }
}

Table Table::read(const std::string& path, const std::vector<std::string>& known) {
  std::ifstream file(is_regular_file(path) ? path : "", std::ios::binary);
  if (!file) throw InputError("there is no such file, or it cannot be read");
  if (file_size(path) > kMaxTableBytes) throw InputError("it has more than 4 MB; thin it out");
  return Table(std::string(std::istreambuf_iterator<char>(file), {}), known);
}

std::vector<std::size_t> Table::filled_columns() const {
  std::vector<std::size_t> columns;
  for (std::size_t c = 0; c < headings_.size(); ++c) {
    if (std::ranges::any_of(rows_, [&](const Row& row) { return !row.cells[c].empty(); }))
      columns.push_back(c);
  }
  return columns;
}

std::optional<std::size_t> Table::find(const std::vector<std::string>& names) const {
  std::optional<std::size_t> found;
  for (std::size_t c = 0; c < headings_.size(); ++c) {
    if (std::ranges::count(names, headings_[c].name) == 0) continue;
    if (found) {
      throw InputError(fmt::format("line {}: {}, and {}, could both be {}", header_line_,
                                   describe(*found), describe(c), names[0]));
    }
    found = c;
  }
  return found;
}

std::size_t Table::chosen(const std::string& choice) const {
  if (std::ranges::count(headings_, choice, &Heading::text) == 1 && !choice.empty())
    return std::ranges::find(headings_, choice, &Heading::text) - headings_.begin();
  for (std::size_t c = 0; c < headings_.size(); ++c) {
    if (choice == std::to_string(c + 1)) return c;
  }
  const std::string name = parse_heading(choice).name;
  if (const auto column = name.empty() ? std::nullopt : find({name})) return *column;
  std::vector<std::string> texts;
  for (const Heading& heading : headings_) texts.push_back(excerpt(heading.text));
  throw InputError(fmt::format("it has no column {}; give a number from \"1\" to \"{}\"{}",
                               excerpt(choice), headings_.size(),
                               header_line_ == 0 ? "" : ", or one of " + join(texts)));
}

std::string Table::describe(std::size_t column) const {
  const std::string& text = headings_.at(column).text;
  return fmt::format("column {}{}", column + 1, text.empty() ? "" : ", " + excerpt(text));
}

double Table::number(const Row& row, std::size_t column, std::string_view what) const {
  const std::string& cell = row.cells.at(column);
  const std::optional<double> value = table::parse_number(cell);
  if (!value) {
    throw InputError(
        fmt::format("line {}: {} is {}; correct the line, or put # before it", row.line, what,
                    cell.empty() ? "missing" : excerpt(cell) + ", which is no number"));
  }
  const bool comma = cell.find(',') != kNowhere;
  if (may_be_thousands(cell) && (comma ? !has_commas_ : has_commas_ && !has_points_)) {
    throw InputError(fmt::format(
        "line {}: {} is {}, which may be {:g} or {:g}; write it with the table's decimal mark and "
        "another digit, or with no mark for thousands",
        row.line, what, excerpt(cell), *value, 1000 * *value));
  }
  return *value;
}

}  // namespace onset
