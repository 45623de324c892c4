#pragma once

#include <cstdio>

#include "onset/io/result_file.hpp"

namespace onset {

enum class Format { table, csv, json };

/// Prints every finished row. CSV and JSON have every column, in full precision. The table, for
/// reading, has eight digits and leaves out columns that are empty throughout.
/// Throws `WriteError` if `out` does not take it. Not collective.
void print_results(const ResultReader& results, Format format, std::FILE* out);

/// How many finished points have a row of each kind.
struct Tally {
  std::size_t failed = 0;
  std::size_t unresolved = 0;
};
Tally tally(const ResultReader& results);

/// The worst status among a point's rows, as far as `Tally` tells them apart.
Status worst_status(const std::vector<Column>& columns, const std::vector<Cells>& rows);

/// Prints and flushes. Throws `WriteError`.
void print_text(const std::string& text, std::FILE* out);

}  // namespace onset
