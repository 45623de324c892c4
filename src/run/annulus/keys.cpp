#include "keys.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "onset/flows/annulus/annulus.hpp"

namespace onset::annulus {

std::vector<Key> flow_keys() {
  return {Key::real("flow.eta", "radius ratio, inner over outer")
              .required()
              .above(0)
              .below(1)
              .sweepable(),
          Key::real("flow.e", "offset of the axes over the mean gap")
              .by_default(0.0)
              .at_least(0)
              .below(1)
              .sweepable(),
          Key::real("flow.re_omega", "Reynolds number of the inner wall's speed and the mean gap")
              .required()
              .above(0)
              .at_most(1e6)
              .sweepable(),
          Key::real("flow.re_z", "Reynolds number of the mean axial velocity and the mean gap")
              .by_default(0.0)
              .at_least(-1e6)
              .at_most(1e6)
              .sweepable(),
          Key::real("flow.mu", "outer over inner rotation rate")
              .by_default(0.0)
              .at_least(-100)
              .at_most(100)
              .sweepable()};
}

std::vector<Key> grid_keys() {
  return {Key::integer("grid.radial", "fixes M + 1, the polynomials across the gap")
              .at_least(kLeastRadial)
              .at_most(256),
          Key::integer("grid.harmonics", "fixes K, the highest harmonic round the annulus")
              .at_least(0)
              .at_most(1024)};
}

Key fields_key() { return Key::boolean("task.fields", "store the fields").by_default(false); }

std::optional<int> fixed_size(const Point& point, const char* name) {
  return point.has(name) ? std::optional(point.integer(name)) : std::nullopt;
}

ModalFlow::Size size(const Point& point) {
  const double e = point.real("e");
  const double digits = -std::log10(point.real("tolerance"));
  const model::Grid grid{
      fixed_size(point, "radial").value_or(static_cast<int>(6 + 3 * digits + 10 * e * e)),
      fixed_size(point, "harmonics")
          .value_or(std::min(160, static_cast<int>(4 + 2 * digits * e / std::sqrt(1 - e))))};
  model::Parameters parameters(kParameterCount);
  parameters[kEta] = point.real("eta");
  parameters[kEccentricity] = e;
  const BandChoice band = choose_band(Annulus::geometry(parameters), grid, 1, 0);
  const int blocks = 2 * grid[1] + 1;
  const int block_size = 2 * grid[0] - 6;
  const double order = 1.0 * blocks * block_size;
  return {order,
          linalg::band_bytes(blocks, block_size, band.bandwidth, band.precision) + 2500 * order};
}

void validate(const Point& point) {
  constexpr double kMostUnknowns = 300000;
  if (point.has("radial") && point.has("harmonics") &&
      (2.0 * point.integer("radial") - 6) * (2 * point.integer("harmonics") + 1) > kMostUnknowns) {
    throw KeyError("harmonics", fmt::format("the grid has more than {} unknowns, (2 radial - 6) "
                                            "(2 harmonics + 1): choose a smaller one",
                                            kMostUnknowns));
  }
}

}  // namespace onset::annulus
