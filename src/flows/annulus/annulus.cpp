#include "onset/flows/annulus/annulus.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace onset::annulus {

using model::Parameters;

Geometry Annulus::geometry(const Parameters& parameters) {
  const double e = parameters[kEccentricity];
  return {parameters[kEta], e, 1.1};
}

std::shared_ptr<const Discretisation> Annulus::discretisation(model::Grid grid,
                                                              std::optional<int> sector) const {
  // One object for each grid in use, since vectors and factors pass only between equal objects.
  std::erase_if(alive_, [](const auto& entry) { return entry.second.expired(); });
  std::shared_ptr<const Discretisation> found = alive_[{grid, sector}].lock();
  if (found) return found;
  found = std::make_shared<Discretisation>(comm_, grid, sector);
  alive_[{grid, sector}] = found;
  constexpr int kKeptUnknowns = 30000;
  recent_.push_front(found);
  int unknowns = 0;
  std::erase_if(recent_, [&](const auto& kept) {
    return (unknowns += 200 + kept->perturbation.vectors().size()) > kKeptUnknowns;
  });
  return found;
}

model::PencilPtr Annulus::pencil(const Parameters& parameters, const model::Resolution& resolution,
                                 const model::Pencil* near) const {
  poll();
  const auto spaces = discretisation(resolution.grid, resolution.sector);
  const auto* known = dynamic_cast<const AnnulusPencil*>(near);
  std::shared_ptr<const BaseFlow> base_flow;
  if (known != nullptr && &known->base_flow().discretisation() == spaces.get() &&
      known->resolution().accuracy <= resolution.accuracy) {
    // Re_z only scales the axial flow.
    Parameters rest = known->parameters();
    rest[kReZ] = parameters[kReZ];
    if (rest == parameters) base_flow = known->shared_base_flow();
  }
  if (!base_flow) {
    spend(1.0 * spaces->perturbation.vectors().size() * spaces->perturbation.block_size());
    base_flow =
        std::make_shared<BaseFlow>(spaces, geometry(parameters), parameters, resolution.accuracy,
                                   known != nullptr ? &known->base_flow() : nullptr);
  }
  return std::make_shared<AnnulusPencil>(*this, parameters, resolution, base_flow);
}

model::Outline Annulus::outline(const Parameters& parameters, int m) const {
  const double eta = parameters[kEta];
  const double e = parameters[kEccentricity];
  const double re_z = std::abs(parameters[kReZ]);
  // Taylor's number Re^2 d / a is never below 1700 at onset; the bounds follow that scaling.
  const double taylor = std::sqrt(1700 * std::max(1.0, eta / (1 - eta)));
  const int spread = e == 0 ? 0 : 3 + static_cast<int>(7 * e);
  model::Outline outline;
  outline.control = kReOmega;
  outline.least_control = taylor;
  // Counter-rotation thins the unstable layer.
  outline.most_control =
      25 * taylor / (1 - e) * (1 + std::max(0.0, -parameters[kMu]) / (eta * eta));
  outline.wavenumber = std::numbers::pi;
  outline.least_wavenumber = 0.7 / std::max(1.0, re_z / 100);
  outline.most_wavenumber = 7 / std::sqrt(1 - e);
  outline.first_grid = {10 + 2 * static_cast<int>(std::sqrt(re_z / 40)), std::abs(m) + spread};
  outline.grid_step = {2, 2};
  // The terms of fast advection mostly cancel.
  outline.error_per_shell = {0.01, 1 / std::clamp(re_z / 60, 1.0, 4.0)};
  outline.largest_grid = {std::max(64, 3 * outline.first_grid[0]), 160};
  return outline;
}

std::optional<model::Symmetry> Annulus::symmetry() const {
  return model::Symmetry{
      kEccentricity,
      {0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9, 0.92, 0.94, 0.96, 0.98}};
}

}  // namespace onset::annulus
