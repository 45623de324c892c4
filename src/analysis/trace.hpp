#pragma once

#include <fmt/format.h>

#include <cstdlib>
#include <ctime>

#include "onset/analysis/mode.hpp"

namespace onset::analysis {

/// With ONSET_TRACE=1 each rank reports the stages of a search on standard error; with 2, every
/// step too; with 3, every eigen-solve.
inline bool is_traced(int level) {
  static const char* const setting = std::getenv("ONSET_TRACE");
  return setting != nullptr && *setting >= '0' + level;
}

inline void trace(int level, std::string_view stage) {
  if (!is_traced(level)) return;
  fmt::print(stderr, "{:8.3f} s {}\n", static_cast<double>(std::clock()) / CLOCKS_PER_SEC, stage);
}

/// With the mode at hand.
inline void trace(int level, std::string_view stage, const Mode& mode) {
  if (!is_traced(level)) return;
  std::string parameters;
  for (const double value : mode.parameters()) parameters += fmt::format(" {:.6g}", value);
  const auto& [grid, sector, accuracy, weight] = mode.resolution();
  trace(level, fmt::format("{}: at{}, k {:.4g}{:+.4g}i, omega {:.5g}{:+.5g}i, grid {}x{}{}", stage,
                           parameters, mode.k.real(), mode.k.imag(), mode.omega.real(),
                           mode.omega.imag(), grid[0], grid[1],
                           weight ? fmt::format(" about {} ({:.1f})", weight->carrier,
                                                weight->distance({weight->carrier}))
                                  : ""));
}

}  // namespace onset::analysis
