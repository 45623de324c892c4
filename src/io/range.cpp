#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>

#include "onset/io/case.hpp"
#include "onset/io/case_file.hpp"
#include "onset/io/key.hpp"

namespace onset {
namespace {

// x to 15 digits of `scale`. Adding zero turns -0 into 0.
double rounded(double x, double scale) {
  const int decimals = std::max(0, 14 - static_cast<int>(std::floor(std::log10(scale))));
  return std::strtod(fmt::format("{:.{}f}", x, decimals).c_str(), nullptr) + 0.0;
}

void check_count(double count) {
  if (count <= static_cast<double>(kMaxPoints)) return;
  throw InputError(
      fmt::format("the range has {:.7g} values, and a case may have {} points; take "
                  "a larger step, or split the case",
                  count, kMaxPoints));
}

}  // namespace

std::vector<double> range_by_step(double from, double to, double step) {
  if (step == 0) throw InputError("the step is zero; give the distance between two values");
  const double steps = (to - from) / step;
  if (steps < 0) {
    throw InputError(
        fmt::format("a step of {} leads from {} away from {}; change its sign", step, from, to));
  }
  // A step typed to six digits, such as 0.333333, is taken to end on `to`.
  const double before_end = from == to ? 0 : std::max(1.0, std::ceil(steps - 1e-5));
  check_count(before_end + 1);
  const double scale = std::max(std::abs(from), std::abs(to));
  std::vector<double> values;
  for (int i = 0; i < static_cast<int>(before_end); ++i) {
    values.push_back(i == 0 ? from : rounded(from + i * step, scale));
  }
  values.push_back(to);
  return values;
}

std::vector<double> range_by_count(double from, double to, double count, bool logarithmic) {
  if (count == 1 && from == to) return {from};
  if (count < 2 || count != std::floor(count)) {
    throw InputError("count must be a whole number of 2 or more, since both ends are included");
  }
  if (from == to) throw InputError("from and to are equal; give a single value");
  check_count(count);
  if (!logarithmic) return range_by_step(from, to, (to - from) / (count - 1));
  if (from <= 0 || to <= 0) throw InputError("a logarithmic range needs two positive ends");
  std::vector<double> values{from};
  for (int i = 1; i + 1 < static_cast<int>(count); ++i) {
    const double x = std::pow(10.0, std::lerp(std::log10(from), std::log10(to), i / (count - 1)));
    values.push_back(rounded(x, 10 * x));
  }
  values.push_back(to);
  return values;
}

}  // namespace onset
