// A table of y and U. A line that could be read in two ways is refused, never guessed at.

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cmath>
#include <optional>

#include "keys.hpp"
#include "onset/io/text.hpp"

namespace onset::channel {
namespace {

using Cells = std::vector<std::string>;

std::string trimmed(std::string_view text, std::string_view what = " \t\"'") {
  const std::size_t first = text.find_first_not_of(what);
  if (first == std::string_view::npos) return {};
  return std::string(text.substr(first, text.find_last_not_of(what) + 1 - first));
}

/// Without its comment and its empty cells at the end. A space stands for any run of blanks.
Cells split(const std::string& line, char separator) {
  Cells cells(1);
  bool quoted = false;
  for (const char letter : line) {
    if (letter == '"') quoted = !quoted;
    if (letter == '#' && !quoted && trimmed(cells.back()).empty() != (cells.size() > 1)) break;
    if (quoted || (letter != separator && !(separator == ' ' && letter == '\t'))) {
      cells.back() += letter;
    } else if (separator != ' ' || !cells.back().empty()) {
      cells.emplace_back();
    }
  }
  for (std::string& cell : cells) cell = trimmed(cell);
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
  return cells;
}

/// With a decimal point or comma, and Fortran's exponent D too.
std::optional<double> number(std::string cell) {
  std::ranges::replace(cell, ',', '.');
  std::ranges::replace_if(
      cell, [](char c) { return c == 'D' || c == 'd'; }, 'e');
  double value = 0;
  const char* end = cell.data() + cell.size();
  const auto [stop, fault] =
      std::from_chars(cell.data() + (cell.starts_with('+') ? 1 : 0), end, value);
  if (fault != std::errc() || stop != end || !std::isfinite(value)) return std::nullopt;
  return value;
}

int count_numbers(const Cells& cells) {
  return static_cast<int>(
      std::ranges::count_if(cells, [](auto& c) { return number(c).has_value(); }));
}

/// The one with which most lines hold two numbers; of equals, the first.
char find_separator(const Cells& lines) {
  char best = ',';
  std::ptrdiff_t most = 0;
  for (const char separator : {';', '\t', '|', ' ', ','}) {
    const auto rows = std::ranges::count_if(
        lines, [&](const std::string& line) { return count_numbers(split(line, separator)) >= 2; });
    // Decimal commas make any line look like numbers between commas.
    if (rows > (separator == ',' ? 2 * most : most)) {
      most = rows;
      best = separator;
    }
  }
  return best;
}

/// The column whose heading is the name, in any case and with any unit after it: "U (m/s)", "y/h".
std::optional<std::size_t> column_named(const Cells& header, const Cells& names) {
  std::optional<std::size_t> found;
  for (std::size_t i = 0; i < header.size(); ++i) {
    std::string word = trimmed(header[i], "#% ");
    word = word.substr(0, word.find_first_of(" ([/"));
    for (char& c : word) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
    if (std::ranges::find(names, word) == names.end()) continue;
    if (found) throw InputError(fmt::format("two columns are headed {}; keep one", names[0]));
    found = i;
  }
  return found;
}

struct Sample {
  double y, u;
  std::size_t line;
};

/// `doubt` names the first line with a number in it that was taken for a title.
std::vector<Sample> read_samples(const Cells& lines, std::string& doubt) {
  const char separator = find_separator(lines);
  std::vector<Sample> samples;
  Cells header;
  std::array<std::size_t, 2> columns{0, 1};
  std::size_t width = 0;
  for (std::size_t n = 1; n <= lines.size(); ++n) {
    const std::string text = trimmed(lines[n - 1], " \t");
    const bool comment = text.starts_with('#') || text.starts_with('%');
    const Cells cells = split(comment ? trimmed(text, "#% ") : lines[n - 1], separator);
    if (cells.empty()) continue;
    if (samples.empty() && (comment || count_numbers(cells) < 2 ||
                            (separator == ' ' && count_numbers(cells) < std::ssize(cells)))) {
      if (!comment && doubt.empty() && count_numbers(cells) > 0) {
        doubt = fmt::format("line {}, '{}', does not hold two numbers; without it, ", n,
                            text.substr(0, 60));
      }
      if (!column_named(header, {"y"}) || column_named(cells, {"y"})) header = cells;
      continue;
    }
    if (comment || cells == header) continue;
    if (samples.empty()) {
      width = cells.size();
      const auto y = column_named(header, {"y"});
      const auto u = column_named(header, {"u", "velocity"});
      // Between blanks a heading may be several words, which only two columns can put up with.
      if (y && u && (width == 2 || header.size() >= width)) {
        columns = width == 2 ? std::array<std::size_t, 2>{*y > *u, *y < *u} : std::array{*y, *u};
        width = std::max(width, width == 2 ? 0 : header.size());
      } else if (width != 2) {
        throw InputError(fmt::format(
            "line {} has {} cells: keep two columns, or head two of them y and U. With decimal "
            "commas, separate the columns by semicolons",
            n, width));
      } else if (y == 1U && header.size() == 2) {
        columns = {1, 0};
      }
    }
    if (cells.size() > width) {
      throw InputError(
          fmt::format("line {} has {} cells, and the table {} columns. With decimal "
                      "commas, separate the columns by semicolons",
                      n, cells.size(), width));
    }
    const auto value = [&](int which) {
      const std::string cell = columns[which] < cells.size() ? cells[columns[which]] : "";
      if (const auto parsed = number(cell)) return *parsed;
      throw InputError(fmt::format(
          "line {}: {} is {}; correct the line, or put # before it", n, which == 0 ? "y" : "U",
          cell.empty() ? "missing" : "'" + cell.substr(0, 40) + "', which is no number"));
    };
    samples.push_back({value(0), value(1), n});
  }
  return samples;
}

}  // namespace

Profile parse_profile(std::string_view bytes) {
  if (bytes.starts_with("PK\x03\x04") || bytes.starts_with("\xD0\xCF\x11\xE0")) {
    throw InputError("it is a workbook or an archive; save the sheet as CSV");
  }
  Cells lines(1);
  for (const char letter : decode_text(bytes)) {
    if (letter == '\n') lines.emplace_back();
    if (letter != '\n') lines.back() += letter;
  }
  std::string doubt;
  std::vector<Sample> samples = read_samples(lines, doubt);
  std::ranges::stable_sort(samples, {}, &Sample::y);
  std::vector<double> y, u;
  for (std::size_t i = 0; i < samples.size(); ++i) {
    if (i > 0 && samples[i].y - y.back() < 1e-12) {
      if (samples[i].u == u.back()) continue;
      throw InputError(fmt::format("lines {} and {} give two values of U at y = {:g}",
                                   samples[i - 1].line, samples[i].line, y.back()));
    }
    y.push_back(samples[i].y);
    u.push_back(samples[i].u);
  }
  if (y.size() < 4) {
    throw InputError(doubt +
                     fmt::format("it has {} of numbers, and needs at least 4, each with y and U",
                                 count_of(y.size(), "row")));
  }
  if (std::abs(y.front() + 1) > 1e-9 || std::abs(y.back() - 1) > 1e-9) {
    throw InputError(doubt +
                     fmt::format("y runs from {:.10g} (line {}) to {:.10g} (line {}), and must run "
                                 "from wall to wall in half-widths, from -1 to 1",
                                 y.front(), samples.front().line, y.back(), samples.back().line));
  }
  y.front() = -1;
  y.back() = 1;
  return {std::move(y), std::move(u)};
}

}  // namespace onset::channel
