#include "all_pinches.hpp"

#include <algorithm>
#include <utility>

#include "attempt.hpp"
#include "onset/analysis/neutral_search.hpp"
#include "onset/analysis/pinch.hpp"
#include "similarity.hpp"
#include "trace.hpp"

namespace onset::analysis {

using model::Parameters;
using Survey = AllPinches::Survey;

namespace {

/// Between the values of the control at which the contour is closed. An island of absolute
/// instability that lies wholly between two is missed.
constexpr double kLadder = 1.6;
/// Within this share of k, a peak's parabola leads to its saddle.
constexpr double kNear = 0.25;
/// In rates: saddles this close in height are ranked on finer grids, and the contour is led through
/// those this far below the level.
constexpr double kRivalDepth = 0.01;
constexpr double kPinnedDepth = 0.06;
constexpr int kMostContours = 24;

Survey given_up(std::string doubt) { return {{}, std::move(doubt), {Stability::unknown}}; }

/// From a peak to the saddle of its parabola, over k.
double way_to_saddle(const Stationary& peak) {
  return std::abs(peak.mode.omega_k / (peak.mode.omega_kk * peak.k));
}

Stationary saddle_from(const Mode& mode, int control, double least, double most) {
  Limits limits{0};
  limits.least_control = least;
  limits.most_control = most;
  limits.most_steps = 25;
  Stationary saddle = find_stationary(mode, {Wavenumber::complex, control}, limits);
  return saddle.found() ? resolve(std::move(saddle)) : saddle;
}

/// Goes up in the control until the contour is blocked, and down to where the saddle is neutral.
class Ladder {
 public:
  Ladder(const model::DispersionRelation& relation, Parameters parameters, int side)
      : scanner_(relation),
        contour_(scanner_, side),
        parameters_(std::move(parameters)),
        outline_(relation.outline(parameters_, 0)) {}

  /// Nothing is absolutely unstable up to `cleared`.
  Survey run(double cleared, double first) {
    cleared_ = cleared;
    double next = first;
    for (int contours = 0; contours < kMostContours; ++contours) {
      scanner_.relation().report_bound(bound());
      const bool verifies = !neutral_.empty() && neutral_[0].control() < 1.15 * next;
      const double control = parameters_[outline_.control] =
          verifies ? neutral_[0].control() : next;
      Clearance clearance =
          contour_.lower(parameters_, 0, verifies ? pinned() : std::vector<Stationary>());
      if (clearance.outcome == Clearance::closed) {
        if (verifies) return accepted();
        if (control >= 2 * outline_.most_control)
          return {
              {},
              fmt::format("not absolutely unstable at any Reynolds number up to {:.4g}", control),
              {Stability::always_stable}};
        cleared_ = control;
        std::erase_if(neutral_,
                      [&](const Stationary& saddle) { return saddle.control() < cleared_; });
        next =
            std::min({kLadder * control, 2 * outline_.most_control, std::sqrt(control * failed_)});
        continue;
      }
      if (clearance.outcome == Clearance::blocked && add(*clearance.obstacle, clearance.doubt))
        continue;
      if (++doubts_ > kMostDoubts) return given_up(clearance.doubt + "; " + bound());
      if (verifies) {
        // A saddle stays smooth after it has stopped being a pinch. The contour then closes without
        // it.
        neutral_.erase(neutral_.begin());
        next = control * (1 + 4 * kRivalry);
      } else {
        // Far above the threshold the contour has many obstacles, and fewer near it.
        failed_ = control;
        next = std::sqrt(cleared_ * control);
        scanner_.forget();
      }
    }
    return given_up(
        fmt::format("{} contours did not settle which pinch is first; {}", kMostContours, bound()));
  }

 private:
  static constexpr int kMostDoubts = 4;

  [[nodiscard]] std::string bound() const {
    return fmt::format("the flow is not absolutely unstable up to {:.5g}", cleared_);
  }

  /// Adds the neutral point of a saddle. False if it has none, or that is known.
  bool add(const Stationary& obstacle, std::string& doubt) {
    const double control = obstacle.parameters[outline_.control];
    doubt = fmt::format("the saddle of {} could not be followed to a threshold",
                        name_of(obstacle.mode));
    auto saddle = attempt([&] {
      return saddle_from(obstacle.mode, outline_.control, 0.9 * cleared_, 1.1 * control);
    });
    const auto same = [&](const Stationary& known) { return distance(known, *saddle) < 0.01; };
    if (!saddle || !saddle->found() || saddle->growth_slope <= 0 ||
        std::ranges::any_of(neutral_, same))
      return false;
    trace(1, "neutral saddle", saddle->mode);
    neutral_.push_back(std::move(*saddle));
    std::ranges::stable_sort(neutral_, {}, &Stationary::control);
    return true;
  }

  /// The saddles that are nearly neutral at the lowest one's control.
  [[nodiscard]] std::vector<Stationary> pinned() const {
    std::vector<Stationary> saddles{neutral_[0]};
    for (const Stationary& other : std::span(neutral_).subspan(1)) {
      const double depth = other.growth_slope * std::log(other.control() / neutral_[0].control());
      if (depth > 2 * kPinnedDepth * other.mode.rate()) continue;
      saddles.push_back(
          find_stationary(follow(other.mode, parameters_, other.k), {Wavenumber::complex}));
    }
    return saddles;
  }

  [[nodiscard]] Survey accepted() const {
    Survey survey;
    for (const Stationary& saddle : neutral_) {
      if (saddle.control() < neutral_[0].control() * (1 + 2 * kRivalry))
        survey.points.emplace_back(saddle, std::nullopt);
    }
    return survey;
  }

  Scanner scanner_;
  FourierContour contour_;
  Parameters parameters_;
  model::Outline outline_;
  double cleared_ = 0;
  double failed_ = HUGE_VAL;  ///< The lowest control at which the contour could not be bent.
  int doubts_ = 0;
  std::vector<Stationary> neutral_;
};

/// A wave packet at rest grows in place as soon as it grows at all.
std::optional<Survey> at_rest(const Survey& convective) {
  constexpr double kAtRest = 1e-4;
  if (convective.window.lower_edge) return std::nullopt;
  Survey survey;
  for (const auto& [peak, label] : convective.points) {
    if (way_to_saddle(peak) > kAtRest) continue;
    survey.points.emplace_back(find_stationary(peak.mode, {Wavenumber::complex, peak.goal.control}),
                               label);
  }
  // The others are too close to rank, so each has to be looked at.
  const bool leads = !survey.points.empty() && way_to_saddle(convective.points[0].first) <= kAtRest;
  return leads ? std::optional(survey) : std::nullopt;
}

}  // namespace

Survey AllPinches::threshold(const Parameters& parameters) {
  const Survey convective = all_modes_.threshold(parameters);
  if (convective.window.stability == Stability::unknown)
    return given_up("the convective threshold, where the search starts, is not settled: " +
                    convective.note);
  if (convective.window.stability == Stability::always_stable)
    return {{}, convective.note, {Stability::always_stable}};
  if (std::optional<Survey> survey = at_rest(convective)) return std::move(*survey);
  const model::Plan plan = all_modes_.relation().plan(parameters);
  return plan.slenderness > plan.most_scanned && !convective.points.empty()
             ? slender_threshold(parameters, convective)
             : direct_threshold(parameters, convective);
}

Survey AllPinches::direct_threshold(const Parameters& parameters, const Survey& convective) {
  const model::DispersionRelation& relation = all_modes_.relation();
  const model::Plan plan = relation.plan(parameters);
  if (convective.points.empty() || convective.window.lower_edge) {
    // The waves that grow at rest are carried along with the flow.
    const double rest = 0.01 * relation.outline(parameters, 0).least_control;
    Parameters slow = parameters;
    slow[relation.outline(parameters, 0).control] = rest;
    const model::Scales scales =
        relation.pencil(slow, relation.scan_resolution(slow, plan.wavenumber), nullptr)
            ->scales(plan.wavenumber);
    const int side = scales.lowest_frequency + scales.highest_frequency > 0 ? 1 : -1;
    return Ladder(relation, parameters, side).run(rest, plan.stable_control);
  }

  const Stationary& peak = convective.points[0].first;
  // The parabola's saddle is this far below the peak, and the growth rate is about a - b / control.
  const double depth = (0.5 * peak.mode.omega_k * peak.mode.omega_k / peak.mode.omega_kk).imag();
  const double ratio = 1 / std::max(1 - 1.1 * depth / peak.growth_slope, 1 / kLadder);
  return Ladder(relation, parameters, peak.mode.omega_k.real() > 0 ? 1 : -1)
      .run(peak.control(), peak.control() * std::max(ratio, 1 + kRivalry));
}

Survey AllPinches::slender_threshold(const Parameters& parameters, const Survey& convective) {
  const model::DispersionRelation& relation = all_modes_.relation();
  const model::Plan plan = relation.plan(parameters);
  const Stationary& first = convective.points[0].first;
  const int control = first.goal.control;
  Families families;
  if (way_to_saddle(first) < 0.5 * kNear) {
    // The absolute threshold of a family is just above its convective one.
    for (const Family& family : std::vector(all_modes_.families())) {
      const Stationary& peak = family.members[0];
      if (!families.arrived.empty() && peak.control() > families.arrived[0].members[0].control())
        break;
      Stationary saddle =
          saddle_from(peak.mode, control, 0.99 * peak.control(), 1.5 * peak.control());
      if (!saddle.found())
        return given_up(fmt::format("no saddle was found beside {}", name_of(peak.mode)));
      families.arrived.push_back(leading_member(saddle));
      std::ranges::stable_sort(families.arrived, {},
                               [](const Family& f) { return f.members[0].control(); });
    }
  } else {
    const Parameters wider = relation.similar(parameters, plan.most_scanned);
    const Survey found = threshold(wider);
    if (found.points.empty() || !found.note.empty())
      return given_up("in the wider gap from which the modes are followed, " + found.note);
    std::vector<Stationary> starts;
    for (const auto& [saddle, label] : found.points) starts.push_back(saddle);
    follow_families(starts, parameters, families);
  }
  Survey survey = survey_of(families, plan.slenderness);
  if (!survey.note.empty()) return survey;

  // Growth rates at real k are about a - b / control, and other humps have up to twice that b.
  for (const auto& [point, label] : survey.points) {
    if (std::abs(point.k.imag()) < 0.02 * point.k.real()) continue;
    Saddle saddle{point};
    relation.report("following the spatial branches of the pinch");
    classify(saddle, 2 * first.growth_slope * (1 - first.control() / point.control()) +
                         0.05 * point.mode.rate());
    if (!saddle.is_pinch())
      survey.note =
          fmt::format("the pinch of a wider gap is of the kind {} in this one", saddle.kind());
  }
  return survey;
}

Survey highest_pinch(const model::DispersionRelation& relation, const Parameters& parameters) {
  constexpr int kMostHalvings = 3;
  const model::Plan plan = relation.plan(parameters);
  Scanner scanner(relation);
  const Scanner::Sample typical = scanner.sample(parameters, plan.wavenumber, std::nullopt, 0);
  if (!typical.doubt.empty()) return given_up(typical.doubt);
  const Mode& top = typical.leading.modes.at(0);
  FourierContour contour(scanner, top.omega_k.real() > 0 ? 1 : -1);

  Survey survey = given_up({});
  std::vector<Stationary> saddles;
  // The contour begins near k = 0, where modes are closer together than elsewhere.
  double drop = 0.5 * top.pencil->scales(0.0).rate;
  double level = 0;
  for (int contours = 0, halvings = 0; contours < kMostContours && halvings <= kMostHalvings;
       ++contours) {
    const bool verifies = !saddles.empty();
    Clearance clearance =
        contour.lower(parameters, verifies ? saddles[0].growth() : level, saddles);
    if (clearance.outcome == Clearance::blocked) {
      saddles.push_back(std::move(*clearance.obstacle));
      std::ranges::stable_sort(saddles, {}, [](const Stationary& s) { return -s.growth(); });
      const double least = saddles[0].growth() - kPinnedDepth * saddles[0].mode.rate();
      std::erase_if(saddles, [&](const Stationary& s) { return s.growth() < least; });
    } else if (clearance.outcome == Clearance::closed && verifies) {
      survey = {};
      for (const Stationary& saddle : saddles) {
        if (saddle.growth() > saddles[0].growth() - kRivalDepth * saddle.mode.rate())
          survey.points.emplace_back(saddle, std::nullopt);
      }
      break;
    } else if (clearance.outcome == Clearance::closed) {
      survey.bound = level;
      relation.report_bound(fmt::format("the absolute growth rate is below {:.4g}", level));
      level -= drop;
      if (halvings == 0) drop *= 2;
      if (halvings > 0) drop /= 2, ++halvings;
    } else {
      survey.note = clearance.doubt;
      saddles.clear();
      ++halvings;
      drop = survey.bound ? 0.5 * (*survey.bound - level) : 4 * drop;
      level += drop;
      if (survey.bound) drop /= 2;
    }
  }
  return survey;
}

}  // namespace onset::analysis
