#include "table_lines.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <map>
#include <utility>

#include "onset/io/text.hpp"

namespace onset::table {
namespace {

constexpr auto kNowhere = std::string_view::npos;

bool is_blank(char c) { return c == ' ' || c == '\t'; }

/// "5 0" or "0,5;1": digits on both sides of what separates cells in other tables.
bool is_joined(std::string_view cell) {
  return cell.find_first_not_of("0123456789.+-eE,;| \t") == kNowhere &&
         cell.find_first_of(",;| \t") != kNowhere && cell.find_first_of("0123456789") != kNowhere;
}

/// Reads one line after another.
class Reader {
 public:
  Reader(std::string_view text, char separator) : text_(text), separator_(separator) {}

  [[nodiscard]] bool done() const { return at_ >= text_.size(); }

  Line next() {
    Line line;
    line.number = ++lines_;
    const std::size_t start = at_;
    end_ = std::min(text_.find('\n', at_), text_.size());
    const std::string_view whole = trimmed(text_.substr(at_, end_ - at_));
    const std::string_view first = trimmed(bare_cell(whole));
    // A spreadsheet shows ##### for a number that is too wide for its column.
    const bool too_wide = first.starts_with("###") && trimmed(first, "#").empty() &&
                          separator_ != kBlanks && first != whole;
    line.is_comment = whole.starts_with('%') || whole.starts_with("//") ||
                      (whole.starts_with('#') && !is_failed_value(first) && !too_wide);
    if (line.is_comment) {
      line.text = trimmed(whole.substr(std::min(whole.find_first_not_of("#%/"), whole.size())));
    } else {
      while (read_cell(line)) continue;
      line.text = trimmed(text_.substr(start, end_ - start));
    }
    at_ = end_ + 1;
    return line;
  }

 private:
  [[nodiscard]] bool separates(char c) const {
    return separator_ == kBlanks ? is_blank(c) : c == separator_;
  }

  /// As far as the next separator.
  [[nodiscard]] std::string_view bare_cell(std::string_view rest) const {
    return rest.substr(
        0, std::ranges::find_if(rest, [&](char c) { return separates(c); }) - rest.begin());
  }

  void skip_padding(std::size_t& at) const {
    while (at < text_.size() && is_blank(text_[at]) && text_[at] != separator_) ++at;
  }

  /// A quote counts only if its partner ends the cell: any other is a mark of inches or the like.
  std::optional<std::string> read_quoted() {
    // A heading or a note may have a few lines. A longer reach would be a stray quote.
    constexpr std::size_t kLongest = 2000;
    const char quote = text_[at_];
    if (quote != '"' && quote != '\'') return std::nullopt;
    std::string cell;
    const std::size_t last = std::min(quote == '"' ? text_.size() : end_, at_ + kLongest);
    for (std::size_t i = at_ + 1; i < last; ++i) {
      const bool doubled = text_[i] == quote && i + 1 < last && text_[i + 1] == quote;
      if (text_[i] != quote || doubled) {
        cell += text_[i];
        if (doubled) ++i;
        continue;
      }
      std::size_t after = i + 1;
      if (separator_ != kBlanks) skip_padding(after);
      if (after < text_.size() && text_[after] != '\n' && !separates(text_[after])) break;
      lines_ += std::ranges::count(cell, '\n');
      if (after > end_) end_ = std::min(text_.find('\n', after), text_.size());
      at_ = after;
      return cell;
    }
    return std::nullopt;
  }

  /// Returns whether another may follow.
  bool read_cell(Line& line) {
    if (separator_ == kBlanks) {
      while (at_ < end_ && is_blank(text_[at_])) ++at_;
    } else {
      skip_padding(at_);
    }
    if (at_ >= end_) {
      if (separator_ != kBlanks && !line.cells.empty()) line.cells.emplace_back();
      return false;
    }
    bool ends = false;
    std::optional<std::string> cell = read_quoted();
    const bool quoted = cell.has_value();
    if (!quoted) {
      std::string_view bare = bare_cell(text_.substr(at_, end_ - at_));
      at_ += bare.size();
      // "Well #3" is a name, but after a number or before a blank the mark begins a comment.
      const std::size_t mark = bare.find('#');
      ends = mark != kNowhere && !is_failed_value(trimmed(bare)) &&
             (mark == 0 ? separator_ == kBlanks || bare.starts_with("# ")
                        : parse_number(bare.substr(0, mark)).has_value());
      if (ends && mark == 0) return false;
      cell = ends ? bare.substr(0, mark) : bare;
    }
    line.cells.emplace_back(trimmed(*cell));
    if (parse_number(line.cells.back())) {
      ++line.numbers;
    } else if (!quoted && is_joined(line.cells.back())) {
      ++line.joined;
    }
    return !ends && at_++ < end_;
  }

  std::string_view text_;
  char separator_;
  std::size_t at_ = 0;
  std::size_t end_ = 0;  ///< Of the present line.
  std::size_t lines_ = 0;
};

}  // namespace

std::size_t Line::width() const {
  std::size_t count = cells.size();
  while (count > 0 && cells[count - 1].empty()) --count;
  return count;
}

std::string_view trimmed(std::string_view text, std::string_view what) {
  const std::size_t first = text.find_first_not_of(what);
  if (first == kNowhere) return {};
  return text.substr(first, text.find_last_not_of(what) + 1 - first);
}

std::optional<double> parse_number(std::string_view cell) {
  constexpr std::size_t kLongest = 400;
  if (cell.size() > kLongest) return std::nullopt;
  const bool ascii = std::ranges::all_of(cell, [](unsigned char c) { return c < 0x80; });
  // A spreadsheet keeps a number as text by an apostrophe before it.
  std::string digits(trimmed(ascii ? std::string(cell) : plain_text(cell), " \t\"'"));
  if (digits.ends_with(',') || digits.starts_with("+-")) return std::nullopt;
  for (char& c : digits) c = c == ',' ? '.' : (c == 'D' || c == 'd' ? 'e' : c);
  double value = 0;
  const char* end = digits.data() + digits.size();
  const auto [stop, fault] =
      std::from_chars(digits.data() + (digits.starts_with('+') ? 1 : 0), end, value);
  if (fault != std::errc() || stop != end || !std::isfinite(value)) return std::nullopt;
  return value;
}

bool is_failed_value(std::string_view cell) {
  constexpr std::array kWords{"nan", "-nan", "inf",  "-inf", "infinity", "-infinity", "na",
                              "n/a", "null", "#n/a", "#nv",  "#n/d",     "#n/b"};
  if (std::ranges::count(kWords, lower_case(cell)) > 0 || cell.starts_with("Err:")) return true;
  // Each language has its own, all in capitals.
  constexpr std::size_t kLongest = 16;
  const bool shouted =
      std::ranges::none_of(cell, [](char c) { return (c >= 'a' && c <= 'z') || is_blank(c); });
  return cell.starts_with('#') && cell.size() > 3 && cell.size() <= kLongest && shouted &&
         (cell.ends_with('!') || cell.ends_with('?'));
}

std::vector<Line> split_lines(std::string_view text, char separator) {
  std::vector<Line> lines;
  for (Reader reader(text, separator); !reader.done();) {
    Line line = reader.next();
    if (line.is_comment ? !line.text.empty() : line.width() > 0) lines.push_back(std::move(line));
  }
  return lines;
}

std::size_t commonest(const std::vector<std::size_t>& values) {
  std::map<std::size_t, std::size_t, std::greater<>> counts;
  for (const std::size_t value : values) ++counts[value];
  const auto most = std::ranges::max_element(counts, {}, [](const auto& c) { return c.second; });
  return most == counts.end() ? 0 : most->first;
}

char find_separator(std::string_view text) {
  // Of equals the first wins: a decimal comma or a name with blanks makes cells too.
  char best = ';';
  std::pair<std::ptrdiff_t, std::size_t> most{};
  for (const char separator : {';', '\t', '|', ',', kBlanks}) {
    std::vector<std::size_t> widths;
    std::size_t divided = 0;
    for (const Line& line : split_lines(text, separator)) {
      if (line.numbers == 0 || line.width() < 2) continue;
      ++divided;
      if (line.joined == 0) widths.push_back(line.cells.size());
    }
    const std::pair score{std::ranges::count(widths, commonest(widths)), divided};
    if (score.first > most.first || (most.first == 0 && score > most)) {
      most = score;
      best = separator;
    }
  }
  return best;
}

}  // namespace onset::table
