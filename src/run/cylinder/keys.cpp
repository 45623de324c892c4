// The cylinder's [flow].

#include <fmt/format.h>

#include <utility>

#include "common.hpp"

namespace onset::cylinder {
namespace {

std::string coefficient(int i) { return fmt::format("a{}", i); }

std::vector<Key> flow_keys() {
  const Physics paper;
  const auto real = [](const char* name, const char* help) {
    return Key::real(std::string("flow.") + name, help).sweepable();
  };
  std::vector<Key> keys{
      real("aspect", "height over radius").required().at_least(0.02).at_most(10),
      real("re", "Reynolds number of the bottom's rate and the radius")
          .required()
          .above(0)
          .at_most(1e5),
      real("c0", "mean concentration of the film; 0 is a clean surface").at_least(0),
      real("peclet", "surface Peclet number; for a film").above(0).at_most(1e6),
      real("capillary", "capillary number of the clean surface; for a film").above(0),
      real("epsilon", "width over which the bottom's speed falls to 0 at the wall")
          .by_default(paper.epsilon)
          .at_least(0)
          .at_most(1),
      Key::text("flow.top", "what bounds the fluid above")
          .by_default(std::string("film"))
          .one_of({"film", "clean", "lid"}),
      real("elasticity", "makes the equation of state linear: sigma = 1 - elasticity c")
          .at_least(0)};
  for (int i = 0; i < std::ssize(paper.tension.a); ++i) {
    keys.push_back(Key::real(
        "flow." + coefficient(i),
        fmt::format("coefficient of the equation of state; left out, {}", paper.tension.a[i])));
  }
  return keys;
}

void validate_flow(const Point& point) {
  const bool film = point.text("top") == "film";
  std::vector<std::string> film_keys{"c0", "peclet", "capillary"};
  for (const std::string& name : film_keys) {
    if (film && !point.has(name)) {
      throw KeyError(name, fmt::format("a film needs flow.{}: set it, or set flow.top to "
                                       "\"clean\" or \"lid\"",
                                       name));
    }
  }
  for (int i = 0; i < 7; ++i) {
    if (point.has(coefficient(i)) && point.has("elasticity")) {
      throw KeyError(coefficient(i),
                     "the linear equation of state has no such coefficient: "
                     "remove it, or remove flow.elasticity");
    }
  }
  const Physics physics = physics_of(point);
  if (!(physics.tension.a[5] > 0)) {
    throw KeyError("a5", "a5 is the tension of the clean surface: make it positive");
  }
  if (!physics.has_film()) return;
  const auto [excess, slope, curvature] = physics.tension(physics.c0);
  if (!(excess > -1) || slope > 0) {
    throw KeyError("c0", fmt::format("at c0 = {} the surface tension {}: lower c0, or change the "
                                     "equation of state",
                                     physics.c0, slope > 0 ? "rises with c" : "is not positive"));
  }
}

}  // namespace

Physics physics_of(const Point& point) {
  Physics physics;
  const auto read = [&](const std::string& name, double& value) {
    if (point.has(name)) value = point.real(name);
  };
  read("aspect", physics.aspect);
  read("re", physics.re);
  read("c0", physics.c0);
  read("peclet", physics.peclet);
  read("capillary", physics.capillary);
  read("epsilon", physics.epsilon);
  for (int i = 0; i < 7; ++i) read(coefficient(i), physics.tension.a[i]);
  if (point.has("elasticity")) physics.tension.elasticity = point.real("elasticity");
  const std::string& top = point.text("top");
  physics.top = top == "film" ? Top::film : top == "clean" ? Top::clean : Top::lid;
  return physics;
}

TaskSpec task_spec(std::string kind, std::string help, const std::vector<Key>& keys,
                   std::vector<Column> columns) {
  TaskSpec spec{"cylinder", std::move(kind), std::move(help), flow_keys(), std::move(columns)};
  spec.keys.insert(spec.keys.end(), keys.begin(), keys.end());
  spec.validate = validate_flow;
  return spec;
}

}  // namespace onset::cylinder
