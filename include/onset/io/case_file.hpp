#pragma once

#include <string>
#include <vector>

#include "onset/io/value.hpp"

// The syntax of case files. Which keys a task has is checked in run/. Nothing here is collective,
// and every fault is an `InputError` that begins with its file and line.

namespace onset {

/// The largest case file, in bytes.
inline constexpr std::size_t kMaxCaseBytes = 1U << 20U;

/// One `key = value` of a case.
struct Setting {
  std::string table;
  std::string name;
  /// With ranges written out. Numbers are finite, and have the type in which they were written.
  std::vector<Value> values;
  /// Whether it was written as a list or a range.
  bool is_list = false;
  /// A list or a range in TOML, without its ranges written out.
  std::string spelling;
  /// "case.toml:12", or "--set flow.e=0.3".
  std::string origin;
};

struct CaseFile {
  std::string path;
  std::string source;
  /// In the order of the file.
  std::vector<Setting> settings;
  /// What is valid, but may not be what was meant. Each begins with its file and line.
  std::vector<std::string> warnings = {};
};

/// The file's text as UTF-8. Outside its strings and comments, typeset characters become plain.
std::string read_case_text(const std::string& path);

/// Parses the text of the file `path`, and applies each "TABLE.KEY=VALUE" of `overrides`.
CaseFile parse_case(const std::string& path, const std::string& text,
                    const std::vector<std::string>& overrides = {});

/// The values of `{ from, to, step }`. Both ends are included, so the last step may be short.
/// They are rounded to 15 digits of the larger end, so that 3 × 0.1 is the 0.3 that one would type.
std::vector<double> range_by_step(double from, double to, double step);

/// The values of `{ from, to, count }`, evenly spaced in the value or in its logarithm.
std::vector<double> range_by_count(double from, double to, double count, bool logarithmic);

}  // namespace onset
