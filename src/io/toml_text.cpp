// What is done to the text of a case before toml++ reads it.

#include "toml_text.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "onset/io/key.hpp"
#include "onset/io/text.hpp"

namespace onset {
namespace {

/// One past the end of the string that begins with a plain quote at `start`; 0 if it has none.
std::size_t string_end(std::string_view text, std::size_t start) {
  const char quote = text[start];
  const std::string triple(3, quote);
  const bool long_form = text.substr(start).starts_with(triple);
  for (std::size_t i = start + (long_form ? 3 : 1); i < text.size(); ++i) {
    if (text[i] == '\n' && !long_form) break;
    if (text[i] == '\\' && quote == '"') {
      ++i;
    } else if (!long_form && text[i] == quote) {
      return i + 1;
    } else if (text.substr(i).starts_with(triple)) {
      // It may end in one or two quotes of its own.
      return std::min({text.find_first_not_of(quote, i), i + 5, text.size()});
    }
  }
  return 0;
}

std::size_t line_end(std::string_view text, std::size_t start) {
  return std::min(text.find('\n', start), text.size());
}

/// The UTF-8 character at a place.
std::string_view character(std::string_view text, std::size_t at) {
  std::size_t end = at + 1;
  while (end < text.size() && (static_cast<unsigned char>(text[end]) & 0xC0U) == 0x80) ++end;
  return text.substr(at, end - at);
}

/// The place of a quote, plain or typeset, that ends a value on this line: "Ada’s" has none.
std::size_t closing_quote(std::string_view text, std::size_t start, const std::string& quote) {
  for (std::size_t i = start; i < text.size() && text[i] != '\n'; i += character(text, i).size()) {
    if (plain_text(character(text, i)) != quote) continue;
    const std::size_t next = i + character(text, i).size();
    if (next == text.size() || plain_text(character(text, next)).find_first_of(" \t\n,]}#=.") == 0)
      return i;
  }
  return std::string_view::npos;
}

}  // namespace

std::string plain_toml(std::string_view text) {
  std::string plain;
  for (std::size_t i = 0; i < text.size();) {
    const std::string_view given = character(text, i);
    const std::string own = plain_text(given);
    std::size_t end = given == "#" ? line_end(text, i) : 0;
    if (given == "\"" || given == "'") end = string_end(text, i);
    if (end > 0) {
      plain += text.substr(i, end - i);
      i = end;
      continue;
    }
    plain += own;
    i += given.size();
    if (own != "\"" && own != "'") continue;
    // With no end, the rest of the line is left for toml++ to refuse.
    const std::size_t close = closing_quote(text, i, own);
    end = close != std::string_view::npos ? close : line_end(text, i);
    plain += text.substr(i, end - i);
    i = end;
    if (end != close) continue;
    plain += own;
    i += character(text, close).size();
  }
  return plain;
}

// toml++ recurses once for each dot of a key and for each bracket.
void refuse_deep_toml(const std::string& path, std::string_view text) {
  constexpr int kMostDots = 100;
  constexpr int kMostBrackets = 8;
  int dots = 0;
  int brackets = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    if (c == '#') i = line_end(text, i) - 1;
    if (c == '"' || c == '\'') {
      const std::size_t end = string_end(text, i);
      // toml++ stops at a string with no end.
      if (end == 0) return;
      i = end - 1;
    }
    dots = c == '\n' || c == ',' || c == '=' ? 0 : dots + (c == '.' ? 1 : 0);
    brackets += c == '[' || c == '{' ? 1 : (c == ']' || c == '}' ? -1 : 0);
    if (dots <= kMostDots && brackets <= kMostBrackets) continue;
    throw InputError(fmt::format("{}:{}: {}", path, 1 + std::ranges::count(text.substr(0, i), '\n'),
                                 dots > kMostDots ? "too many dots; a key is TABLE.KEY"
                                                  : "too many brackets; a list is flat"));
  }
}

}  // namespace onset
