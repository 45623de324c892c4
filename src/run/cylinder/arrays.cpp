// Steady flows and modes as arrays of a result.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "common.hpp"

namespace onset::cylinder {
namespace {

constexpr int kRadii = 201;
constexpr int kHeights = 65;
constexpr std::array kNames{"u_r", "u_theta", "u_z", "c"};

template <class T>
Array plane(const std::string& name, const linalg::Dense<T>& values) {
  const auto radii = static_cast<std::size_t>(values.rows());
  const auto heights = static_cast<std::size_t>(values.cols());
  std::vector<T> data(values.data(), values.data() + radii * heights);
  if (heights == 1) return {name, {radii}, std::move(data), {"r"}};
  return {name, {heights, radii}, std::move(data), {"z", "r"}};
}

}  // namespace

RealVector stored_radii(int count) {
  RealVector r(count);
  for (int i = 0; i < count; ++i) r[i] = std::sin(0.5 * std::numbers::pi * i / (count - 1));
  return r;
}

RealVector stored_heights(double aspect, int count) {
  RealVector z = stored_radii(count);
  for (double& value : z) value *= aspect * value;
  return z;
}

Array coordinate(const std::string& folder, const std::string& name, const RealVector& points) {
  return {folder + name, {points.size()}, points, {name}};
}

void add_tension_arrays(const Physics& physics, Result& result) {
  if (!physics.has_film()) return;
  constexpr int kCount = 201;
  RealVector c(kCount);
  RealVector sigma(kCount);
  for (int i = 0; i < kCount; ++i) {
    c[i] = (physics.tension.elasticity ? 2 * physics.c0 : 1.25 * physics.tension.a[0]) * i /
           (kCount - 1);
    sigma[i] = 1 + physics.tension(c[i]).excess;
  }
  result.arrays.push_back(coordinate("film/", "c", c));
  result.arrays.push_back({"film/sigma", {kCount}, sigma, {"c"}});
}

void add_steady_arrays(const SteadyFlow& flow, bool fields, Result& result) {
  std::vector<Array>& arrays = result.arrays;
  const RealVector r = stored_radii(kRadii);
  arrays.push_back(coordinate("surface/", "r", r));
  arrays.push_back({"surface/c", {kRadii}, flow.concentration(r), {"r"}});
  for (const Component c : {kRadial, kAzimuthal}) {
    arrays.push_back(plane(fmt::format("surface/{}", kNames[c]),
                           flow.velocity({c}, r, {&flow.physics.aspect, 1})));
  }
  add_tension_arrays(flow.physics, result);
  if (!fields) return;
  const RealVector z = stored_heights(flow.physics.aspect, kHeights);
  arrays.push_back(coordinate("base/", "r", r));
  arrays.push_back(coordinate("base/", "z", z));
  arrays.push_back(plane("base/psi", flow.stream_function(r, z)));
  for (const Component c : {kRadial, kAzimuthal, kAxial}) {
    arrays.push_back(plane(fmt::format("base/{}", kNames[c]), flow.velocity({c}, r, z)));
  }
}

void add_mode_arrays(const CylinderPencil& pencil, linalg::ConstView mode, Result& result) {
  const SplineSpace& space = pencil.splines();
  const Splines splines = space.expand(mode);
  const RealVector r = stored_radii(kRadii);
  const RealVector z = stored_heights(pencil.flow()->physics.aspect, kHeights);
  std::vector<linalg::ComplexMatrix> fields;
  for (const Component c : {kRadial, kAzimuthal, kAxial}) {
    fields.push_back(space.values(splines, {c}, r, z));
  }
  const auto all = [](linalg::ComplexMatrix& field) {
    return std::span(field.data(), field.rows() * field.cols());
  };
  Complex peak = 0;
  for (auto& field : fields) {
    for (const Complex value : all(field)) peak = std::abs(value) > std::abs(peak) ? value : peak;
  }
  fields.push_back(space.values(splines, {kFilm}, r, {&z.back(), 1}));
  const std::string folder = fmt::format("mode/{}/", result.rows.size() - 1);
  result.arrays.push_back(coordinate(folder, "r", r));
  result.arrays.push_back(coordinate(folder, "z", z));
  for (std::size_t c = 0; c < fields.size(); ++c) {
    if (peak != 0.0) linalg::scale(all(fields[c]), 1.0 / peak);
    result.arrays.push_back(plane(folder + kNames[c], fields[c]));
    result.arrays.back().attributes.set("m", std::int64_t{space.m()});
  }
}

}  // namespace onset::cylinder
