// The lowest Re_Omega at which the profile at some angle, taken as parallel, is unstable.

#include "local_threshold.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <numbers>

#include "onset/analysis/convective.hpp"
#include "onset/flows/annulus/loads.hpp"
#include "onset/flows/annulus/parallel_flow.hpp"
#include "onset/parallel/unresolved.hpp"

namespace onset::annulus {
namespace {

constexpr int kMostSteps = 12;

class LocalThreshold {
 public:
  LocalThreshold(const Annulus& annulus, model::Parameters parameters, double tolerance)
      : annulus_(annulus), parameters_(std::move(parameters)), tolerance_(tolerance) {}

  /// The profiles depend on Re_Omega, weakly, so the secant method makes it that of its own.
  void solve() {
    double last = 0;
    double last_miss = 0;
    for (int step = 0; step < kMostSteps; ++step) {
      const double given = parameters_[kReOmega];
      flow_ = resolved_base_flow(annulus_, parameters_, 0.1 * tolerance_, {}).flow;
      find_angle(step == 0);
      const double miss = reynolds() - given;
      const double slope =
          step == 0 ? -1 : std::clamp((miss - last_miss) / (given - last), -3.0, -0.3);
      parameters_[kReOmega] -= miss / slope;
      if (std::abs(miss / slope) < tolerance_ * given) return;
      std::tie(last, last_miss) = std::pair(given, miss);
    }
    throw Unresolved("the profiles and their threshold did not come to agree");
  }

  [[nodiscard]] double reynolds() const { return thresholds_.at(phi_); }
  /// Round the inner axis, from the wide gap.
  [[nodiscard]] double degrees() const {
    return std::arg(flow_->geometry().position(-1, phi_)) * 180 / std::numbers::pi;
  }

 private:
  double at(double phi) {
    if (thresholds_.contains(phi)) return thresholds_[phi];
    annulus_.report(fmt::format("the local threshold at phi = {:.2f}", phi));
    const ParallelFlow parallel(annulus_, flow_, phi);
    parallel.allow_work(annulus_.allowed_work() - annulus_.work());
    analysis::Journal unsaved;
    const analysis::Finding found = analysis::TemporalAnalysis(parallel).threshold(
        parallel.local(parameters_), std::nullopt, {tolerance_}, unsaved);
    annulus_.spend(parallel.work());
    if (found.window.stability == analysis::Stability::always_stable)
      return thresholds_[phi] = HUGE_VAL;
    if (!found.refined || !found.note.empty() || !(found.refined->error <= tolerance_))
      throw Unresolved(found.note.empty() ? found.refined->trouble : found.note);
    return thresholds_[phi] = found.refined->point.control() / parallel.gap();
  }

  /// Parabolas through three angles, ever closer together, from the lowest of the wide half.
  void find_angle(bool afresh) {
    constexpr double kFirstSpacing = std::numbers::pi / 6;
    thresholds_.clear();
    at(phi_);
    if (parameters_[kEccentricity] == 0) return;
    for (int i = -3; afresh && i <= 3; ++i) {
      if (at(i * kFirstSpacing) < at(phi_)) phi_ = i * kFirstSpacing;
    }
    double spacing = afresh ? kFirstSpacing : kFirstSpacing / 3;
    for (int step = 0; step < kMostSteps; ++step) {
      const double here = at(phi_);
      const double before = at(phi_ - spacing);
      const double after = at(phi_ + spacing);
      if (std::min(before, after) < here) {
        phi_ += before < after ? -spacing : spacing;
        continue;
      }
      const double bend = before + after - 2 * here;
      const double run = bend > 0 && bend < HUGE_VAL ? 0.5 * (before - after) / bend : 0;
      const double expected = here - 0.5 * bend * run * run;
      const double top = phi_ + run * spacing;
      const bool holds =
          std::abs(at(top) - expected) < tolerance_ * here && spacing < kFirstSpacing;
      if (at(top) < here) phi_ = top;
      if (holds) return;
      spacing /= 3;
    }
    throw Unresolved("its angle was not found");
  }

  const Annulus& annulus_;
  model::Parameters parameters_;
  double tolerance_;
  std::shared_ptr<const BaseFlow> flow_;
  double phi_ = 0;
  std::map<double, double> thresholds_;  ///< By angle, for the present profiles.
};

void add_local(const model::DispersionRelation& relation, model::Parameters parameters,
               const Point& point, Row& row) {
  if (row.status == Status::ok && row.real("stable_from") > 0)
    row.message += ", down to no rotation";
  if (!point.boolean("local")) return;
  parameters[kReOmega] = relation.plan(parameters).stable_control;
  LocalThreshold local(dynamic_cast<const Annulus&>(relation), parameters, point.real("tolerance"));
  try {
    local.solve();
    row.set("local_re_omega", local.reynolds()).set("local_theta", local.degrees());
  } catch (const SolverError& error) {
    row.status = Status::unresolved;
    row.message = fmt::format("the local threshold is not settled: {}", error.what());
  }
}

}  // namespace

ModalFlow::Addition local_threshold() {
  return {
      {Key::boolean("task.local",
                    "add the threshold of the least stable profile, taken as parallel")
           .by_default(false)},
      {{"local_re_omega", Type::real, "the lowest at which the profile at some angle is unstable"},
       {"local_theta", Type::real, "that angle from the wide gap, in degrees"}},
      add_local};
}

}  // namespace onset::annulus
