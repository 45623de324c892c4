// What is done to the text of a case before toml++ reads it.

#include "toml_text.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>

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

bool is_ascii(char c) { return static_cast<unsigned char>(c) < 0x80; }

/// A letter beyond ASCII that toml++ would test for a blank, though it is between quotes: where
/// those follow another word, or after a backslash.
std::size_t unsafe_letter(std::string_view text, std::size_t start, std::size_t end) {
  const std::size_t before = text.substr(0, start).find_last_not_of(" \t");
  const bool begins = before == std::string_view::npos ||
                      std::string_view("=[{,\n").find(text[before]) != std::string_view::npos;
  bool escaped = false;
  for (std::size_t i = start; i < end; ++i) {
    if (!is_ascii(text[i]) && (escaped || !begins)) return i;
    const bool blank = text[i] == ' ' || text[i] == '\t' || text[i] == '\n';
    escaped = text[start] == '"' && (text[i] == '\\' ? !escaped : escaped && blank);
  }
  return std::string_view::npos;
}

/// Whether one or two opening brackets are followed by the start of a key.
bool begins_table_name(std::string_view text) {
  const std::size_t name = text.find_first_not_of(" \t", text.starts_with("[[") ? 2 : 1);
  return name != std::string_view::npos &&
         (std::isalnum(static_cast<unsigned char>(text[name])) != 0 ||
          std::string_view("_-\"'").find(text[name]) != std::string_view::npos);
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

// toml++ recurses once for each dot of a key and for each bracket. In version 3.3 its test for a
// blank is undefined for accented and Greek letters, and it only asserts that a table has a name
// and that no brace closes a list.
void refuse_unsafe_toml(const std::string& path, std::string_view text) {
  constexpr int kMostDots = 100;
  constexpr std::size_t kMostBrackets = 8;
  const auto refuse = [&](std::size_t at, const std::string& complaint) {
    throw InputError(fmt::format("{}:{}: {}", path,
                                 1 + std::ranges::count(text.substr(0, at), '\n'), complaint));
  };
  int dots = 0;
  bool in_value = false;
  std::string open;  // The brackets that are to close, the innermost last.
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    if (!is_ascii(c)) {
      refuse(i, excerpt(character(text, i)) +
                    " may stand only in quotes or in a comment; keys are in plain letters, as eta, "
                    "and numbers have no unit");
    }
    if (c == '#') i = line_end(text, i) - 1;
    if (c == '"' || c == '\'') {
      const std::size_t end = string_end(text, i);
      const std::size_t fault = unsafe_letter(text, i, end > 0 ? end : text.size());
      if (fault != std::string_view::npos)
        refuse(fault, "this is not valid TOML: check the quotes before " +
                          excerpt(character(text, fault)));
      // toml++ stops at a string with no end.
      if (end == 0) return;
      i = end - 1;
    }
    dots = c == '\n' || c == ',' || c == '=' ? 0 : dots + (c == '.' ? 1 : 0);
    if (c == '[' && open.empty() && !in_value && !begins_table_name(text.substr(i)))
      refuse(i, "this is not valid TOML: a table begins with its name in brackets, as [flow]");
    in_value = c == '=' || (in_value && c != '\n');
    if (c == '[' || c == '{') open += c == '[' ? ']' : '}';
    if (c == ']' || c == '}') {
      if (!open.ends_with(c))
        refuse(i, fmt::format("this is not valid TOML: its {} closes no bracket of that kind", c));
      open.pop_back();
    }
    if (dots > kMostDots) refuse(i, "too many dots; a key is TABLE.KEY");
    if (open.size() > kMostBrackets) refuse(i, "too many brackets; a list is flat");
  }
}

}  // namespace onset
