#pragma once

#include <string>
#include <string_view>

namespace onset {

/// TOML from what a word processor has made of it: its quotes, spaces and minus signs become plain
/// ones, but for those inside a string or a comment. The text is UTF-8.
std::string plain_toml(std::string_view text);

/// Throws an `InputError` for text that toml++ cannot refuse safely.
void refuse_unsafe_toml(const std::string& path, std::string_view text);

}  // namespace onset
