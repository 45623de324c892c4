#include "keys.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>

#include "onset/run/progress.hpp"

namespace onset::channel {
namespace {

/// The point's table, which is read only once, though every point is validated.
const Profile& read_profile(const Point& point, bool announce) {
  static std::map<std::array<std::string, 3>, Profile> tables;
  static const Profile poiseuille;
  const auto given = [&](const char* name) { return point.has(name) ? point.text(name) : ""; };
  const ProfileColumns columns{given("profile_y"), given("profile_u")};
  if (!point.has("profile")) {
    if (columns.y.empty() && columns.u.empty()) return poiseuille;
    throw KeyError(columns.y.empty() ? "profile_u" : "profile_y",
                   "it names a column of a table: give flow.profile, or leave it out");
  }
  const std::string& path = point.text("profile");
  const std::array key{path, columns.y, columns.u};
  if (const auto known = tables.find(key); known != tables.end()) return known->second;
  try {
    auto [profile, source] = profile_in(Table::read(path, profile_headings()), columns);
    if (announce) tell(fmt::format("{}: {}", path, source));
    return tables.emplace(key, std::move(profile)).first->second;
  } catch (const InputError& error) {
    throw KeyError("profile", fmt::format("{}: {}", path, error.what()));
  }
}

}  // namespace

std::vector<Key> flow_keys() {
  const auto wall = [](const char* path, const char* help) {
    return Key::real(path, help).at_least(0).at_most(1e15).sweepable();
  };
  return {Key::real("flow.re", "Reynolds number of the centreline speed and the half-width")
              .required()
              .above(0)
              .at_most(1e7)
              .sweepable(),
          wall("flow.mass", "the wall's mass per area, m"),
          wall("flow.damping", "its damping, d"),
          wall("flow.rigidity", "its flexural rigidity, B"),
          wall("flow.spring", "the stiffness of its foundation, K"),
          Key::integer("flow.compliant_walls", "the lower wall, or both")
              .by_default(std::int64_t{1})
              .at_least(1)
              .at_most(2),
          Key::text("flow.wall_units", "viscous: the wall is given as d Re, B Re^2 and K Re^2")
              .by_default(std::string("flow"))
              .one_of({"flow", "viscous"}),
          Key::text("flow.profile", "a table of y and U, in place of Poiseuille's profile").file(),
          Key::text("flow.profile_y", "the heading of its column of y, or its number in quotes"),
          Key::text("flow.profile_u", "the same for U")};
}

Key normal_key() {
  return Key::integer("grid.normal", "fixes the number of polynomials across the channel")
      .at_least(kLeastNormal)
      .at_most(kMostNormal);
}

Key fields_key() { return Key::boolean("task.fields", "store the fields").by_default(false); }

int compliant_walls(const Point& point) {
  const bool any =
      point.has("mass") || point.has("damping") || point.has("rigidity") || point.has("spring");
  return any ? point.integer("compliant_walls") : 0;
}

Wall given_wall(const Point& point) {
  const auto value = [&](const char* name) { return point.has(name) ? point.real(name) : 0.0; };
  return {value("mass"), value("damping"), value("rigidity"), value("spring")};
}

bool viscous_units(const Point& point) { return point.text("wall_units") == "viscous"; }

const Profile& profile_of(const Point& point) { return read_profile(point, false); }

void validate_flow(const Point& point) {
  const int walls = compliant_walls(point);
  const Wall wall = given_wall(point);
  if (walls > 0 && wall.rigidity == 0 && wall.spring == 0) {
    throw KeyError("spring",
                   "nothing holds the wall in place: give spring or rigidity above 0, or leave "
                   "out mass, damping, rigidity and spring for a rigid wall");
  }
  const Profile& profile = read_profile(point, true);
  for (int side = 0; side < walls; ++side) {
    const double y = 2.0 * side - 1;
    if (std::abs(profile.velocity(y)) <= 1e-6 * profile.steepest()) continue;
    throw KeyError("profile",
                   fmt::format("U is {:g} at y = {:g}, and must be 0 on a compliant wall",
                               profile.velocity(y), y));
  }
}

void note_roughness(const Profile& profile, Row& row) {
  const double roughness = profile.roughness();
  if (roughness < 1e-3 || !row.message.empty()) return;
  row.message = fmt::format(
      "the profile's table is coarse or noisy, which `error` leaves out: U' changes by {:.1e} of "
      "its largest value without every other row",
      roughness);
}

std::vector<double> points_across(int count) {
  std::vector<double> y(count);
  for (int i = 0; i < count; ++i) y[i] = -std::cos(std::numbers::pi * i / (count - 1));
  return y;
}

Array line(const std::string& name, Array::Data values, const std::string& dimension) {
  const std::size_t size = std::visit([](const auto& data) { return data.size(); }, values);
  return {name, {size}, std::move(values), {dimension}};
}

const Array* find_array(const Result& result, const std::string& name) {
  const auto found = std::ranges::find(result.arrays, name, &Array::name);
  return found == result.arrays.end() ? nullptr : &*found;
}

}  // namespace onset::channel
