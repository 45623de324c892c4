#include "onset/io/text.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <numeric>

#include "onset/io/key.hpp"

namespace onset {
namespace {

using namespace std::string_view_literals;

constexpr char32_t kReplacement = 0xFFFD;

char32_t byte_at(std::string_view bytes, std::size_t i) {
  return static_cast<unsigned char>(bytes[i]);
}

/// What stands for a byte that is not UTF-8.
using Fallback = char32_t (*)(char32_t);

char32_t replacement(char32_t /*byte*/) { return kReplacement; }

char32_t windows_1252(char32_t byte) {
  constexpr std::u32string_view kFrom128 =
      U"€\uFFFD‚ƒ„…†‡ˆ‰Š‹Œ\uFFFDŽ\uFFFD\uFFFD‘’“”•–—˜™š›œ\uFFFDžŸ";
  return byte < 0xA0 ? kFrom128[byte - 0x80] : byte;
}

std::u32string from_utf8(std::string_view bytes, Fallback fallback = replacement) {
  std::u32string codes;
  for (std::size_t i = 0; i < bytes.size();) {
    const char32_t lead = byte_at(bytes, i);
    const std::size_t more = lead >= 0xF0 ? 3 : lead >= 0xE0 ? 2 : lead >= 0xC2 ? 1 : 0;
    bool valid = (lead < 0x80 || (more > 0 && lead <= 0xF4)) && i + more < bytes.size();
    char32_t code = more == 0 ? lead : lead & (0x3FU >> more);
    for (std::size_t j = 1; valid && j <= more; ++j) {
      valid = (byte_at(bytes, i + j) & 0xC0U) == 0x80;
      code = code << 6U | (byte_at(bytes, i + j) & 0x3FU);
    }
    codes += valid ? code : fallback(lead);
    i += valid ? more + 1 : 1;
  }
  return codes;
}

std::u32string from_wide(std::string_view bytes, std::size_t width, bool big_endian) {
  std::u32string codes;
  for (std::size_t i = 0; i + width <= bytes.size(); i += width) {
    char32_t code = 0;
    for (std::size_t j = 0; j < width; ++j) {
      code = code << 8U | byte_at(bytes, i + (big_endian ? j : width - 1 - j));
    }
    if ((code & ~0x3FFU) == 0xDC00 && !codes.empty() && (codes.back() & ~0x3FFU) == 0xD800) {
      codes.back() = 0x10000 + ((codes.back() & 0x3FFU) << 10U | (code & 0x3FFU));
    } else {
      codes += code;
    }
  }
  return codes;
}

// Without a mark, the zero bytes of the first character, which is ASCII, tell the encoding.
std::u32string code_points(std::string_view bytes, Fallback fallback) {
  if (bytes.size() < 4) return from_utf8(bytes, fallback);
  if (bytes.starts_with("\0\0"sv)) return from_wide(bytes, 4, true);
  if (bytes.substr(2, 2) == "\0\0"sv) return from_wide(bytes, 4, false);
  if (bytes.starts_with("\xFE\xFF") || bytes[0] == '\0') return from_wide(bytes, 2, true);
  if (bytes.starts_with("\xFF\xFE") || bytes[1] == '\0') return from_wide(bytes, 2, false);
  return from_utf8(bytes, fallback);
}

char32_t plain(char32_t code) {
  if (code == 0xA0 || code == 0x202F || code == 0x3000 || (code >= 0x2000 && code <= 0x200A)) {
    return ' ';
  }
  if (code >= 0xFF01 && code <= 0xFF5E) return code - 0xFF01 + '!';  // The full-width forms.
  if (code == 0x2212 || code == 0x2013) return '-';
  if (code == 0x201C || code == 0x201D) return '"';
  if (code == 0x2018 || code == 0x2019) return '\'';
  return code;
}

void append_utf8(std::string& text, char32_t code) {
  if (code > 0x10FFFF || (code >= 0xD800 && code <= 0xDFFF)) code = kReplacement;
  const unsigned more = code >= 0x10000 ? 3 : code >= 0x800 ? 2 : code >= 0x80 ? 1 : 0;
  text += static_cast<char>(more == 0 ? code : (0xFF80U >> more) | code >> (6 * more));
  for (unsigned j = more; j-- > 0;) text += static_cast<char>(0x80U | (code >> (6 * j) & 0x3FU));
}

std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const unsigned char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      // A change costs as much as a deletion and an insertion, so that a short name is not near
      // to everything.
      const std::size_t change = std::tolower(letter) == b[j - 1] ? 0 : 2;
      const std::size_t best = std::min({row[j] + 1, row[j - 1] + 1, diagonal + change});
      diagonal = row[j];
      row[j] = best;
    }
  }
  return row.back();
}

std::string decode(std::string_view bytes, Fallback fallback) {
  std::string text;
  char32_t previous = 0;
  for (const char32_t code : code_points(bytes, fallback)) {
    const bool invisible = code == 0xFEFF || code == 0x200B || code == 0x1A;
    if (!invisible && !(code == '\n' && previous == '\r')) {
      append_utf8(text, code == '\r' ? U'\n' : code);
    }
    previous = code;
  }
  return text;
}

}  // namespace

std::string decode_text(std::string_view bytes) { return plain_text(decode(bytes, replacement)); }

std::string decode_verbatim(std::string_view bytes) { return decode(bytes, windows_1252); }

std::string plain_text(std::string_view text) {
  std::string result;
  for (const char32_t code : from_utf8(text)) append_utf8(result, plain(code));
  return result;
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return lower;
}

std::string replace_all(std::string_view text, std::string_view from, std::string_view to) {
  std::string result;
  for (std::size_t at = text.find(from); at != std::string_view::npos; at = text.find(from)) {
    result.append(text.substr(0, at)).append(to);
    text.remove_prefix(at + from.size());
  }
  return result.append(text);
}

std::string excerpt(std::string_view text) {
  constexpr std::size_t kLongest = 60;
  const std::u32string codes = from_utf8(text.substr(0, 4 * kLongest + 4));
  std::string shown;
  for (const char32_t code : codes.substr(0, kLongest))
    append_utf8(shown, code < ' ' ? U' ' : code);
  return fmt::format("'{}{}'", shown, codes.size() > kLongest ? "..." : "");
}

std::string nearest_word(std::string_view word, const std::vector<std::string>& known) {
  const auto cost = [&](const std::string& other) {
    return static_cast<double>(edit_distance(word, other)) /
           static_cast<double>(word.size() + other.size());
  };
  const auto best = std::min_element(
      known.begin(), known.end(), [&](const auto& a, const auto& b) { return cost(a) < cost(b); });
  return best == known.end() ? std::string() : *best;
}

void require_known(const std::string& word, const std::vector<std::string>& known,
                   std::string_view what) {
  if (std::find(known.begin(), known.end(), word) != known.end()) return;
  throw InputError(fmt::format("unknown {} '{}'; did you mean '{}'? The known ones are {}", what,
                               word, nearest_word(word, known), join(known)));
}

std::string join(const std::vector<std::string>& words, std::string_view between) {
  std::string text;
  for (std::size_t i = 0; i < words.size(); ++i) {
    if (i > 0) text += between;
    text += words[i];
  }
  return text;
}

std::string count_of(std::size_t count, std::string_view noun) {
  return std::to_string(count).append(" ").append(noun).append(count == 1 ? "" : "s");
}

}  // namespace onset
