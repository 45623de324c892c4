#pragma once

#include <fmt/format.h>

#include <cstdlib>
#include <ctime>

#include "onset/analysis/mode.hpp"

namespace onset::analysis {

/// With ONSET_TRACE=1 each rank reports the stages of a search on standard error, with the mode at
/// hand; with 2, every step too.
inline void trace(int level, std::string_view stage, const Mode& mode) {
  static const char* const setting = std::getenv("ONSET_TRACE");
  if (setting == nullptr || *setting < '0' + level) return;
  std::string parameters;
  for (const double value : mode.parameters()) parameters += fmt::format(" {:.6g}", value);
  fmt::print(stderr, "{:7.2f} s {}: at{}, k {:.4g}{:+.4g}i, omega {:.5g}{:+.5g}i, grid {}x{}\n",
             static_cast<double>(std::clock()) / CLOCKS_PER_SEC, stage, parameters, mode.k.real(),
             mode.k.imag(), mode.omega.real(), mode.omega.imag(), mode.resolution().grid[0],
             mode.resolution().grid[1]);
}

}  // namespace onset::analysis
