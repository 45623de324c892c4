#pragma once

#include <cmath>
#include <cstdlib>
#include <random>

namespace onset {

/// Seeded random parameters, the same with every standard library.
class Draws {
 public:
  explicit Draws(unsigned seed) : generator_(seed) {}

  double between(double low, double high) {
    return low + (high - low) * std::ldexp(static_cast<double>(generator_()), -32);
  }
  /// Evenly in the logarithm.
  double scale(double low, double high) { return low * std::pow(high / low, between(0, 1)); }
  /// Zero half of the time.
  double zero_or(double value) { return between(0, 1) < 0.5 ? 0 : value; }

 private:
  std::mt19937 generator_;
};

/// How many points a random test draws: its own number, times ONSET_DRAWS for a longer trial.
inline int draw_count(int usual) {
  const char* const factor = std::getenv("ONSET_DRAWS");
  return usual * (factor != nullptr ? static_cast<int>(std::strtol(factor, nullptr, 10)) : 1);
}

}  // namespace onset
