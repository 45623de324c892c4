#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace onset {

/// Plain UTF-8 with LF line ends, from text as editors save it: with a byte-order mark, in UTF-16
/// or UTF-32, with CRLF or CR. The spaces, quotes and minus signs that come with text pasted from
/// a document become their ASCII forms. A byte that is not UTF-8 becomes U+FFFD.
std::string decode_text(std::string_view bytes);

/// The same with every character kept as it is. A byte that is not UTF-8 is read as Windows-1252.
std::string decode_verbatim(std::string_view bytes);

/// UTF-8 with its typeset spaces, quotes and minus signs in their ASCII forms.
std::string plain_text(std::string_view text);

/// Of the ASCII letters.
std::string lower_case(std::string_view text);

std::string replace_all(std::string_view text, std::string_view from, std::string_view to);

/// A user's text for a message: in quotes, on one line, and cut short if it is long.
std::string excerpt(std::string_view text);

/// The word of `known` that takes the fewest edits to reach from `word`, ignoring case.
std::string nearest_word(std::string_view word, const std::vector<std::string>& known);

/// Throws an `InputError` that names the nearest of `known`, unless `word` is among them.
void require_known(const std::string& word, const std::vector<std::string>& known,
                   std::string_view what);

/// "a, b, c".
std::string join(const std::vector<std::string>& words, std::string_view between = ", ");

/// "1 point", "2 points".
std::string count_of(std::size_t count, std::string_view noun);

}  // namespace onset
