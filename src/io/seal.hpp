#pragma once

#include <optional>
#include <string>

// HDF5 trusts a file's structure: damage there can crash it, or send it into an endless loop. So
// every HDF5 file of onset ends with a seal, a checksum of all its bytes, which is compared before
// HDF5 sees any. The seal lies past the end that HDF5 knows of, so other readers ignore it, and a
// program that edits the file cuts it off. Private to io/; nothing here is collective.

namespace onset {

/// Appends the seal to a finished file. Throws `WriteError`.
void seal(const std::string& path);

/// What is wrong with a file, if anything. One with no seal is read through by a child process,
/// which takes any crash or loop on itself. A file that cannot be opened is left to the caller.
/// Throws `InputError` if a read fails.
std::optional<std::string> damage_of(const std::string& path);

}  // namespace onset
