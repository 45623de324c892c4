#include "window.hpp"

#include <algorithm>
#include <utility>

#include "attempt.hpp"
#include "onset/analysis/neutral_search.hpp"
#include "onset/analysis/peaks.hpp"
#include "onset/analysis/spectrum.hpp"
#include "trace.hpp"

namespace onset::analysis {

using model::Parameters;

namespace {

/// A mode this many rates above neutral is worth following before the rest of k is scanned.
constexpr double kPlainlyUnstable = 0.3;
/// A complete scan stands for one this far below it, in the logarithm of the control, since all
/// that grew there has been followed down. Its margin makes it stand for one a little above.
constexpr double kStandsBelow = 0.12;
constexpr double kStandsAbove = 0.012;
/// The growth rate, in rates, that a survey grid cannot tell from zero.
constexpr double kNeutral = 1e-3;
/// Between the wavenumbers of a scan that is expected to find the flow well stable.
constexpr double kCoarseRatio = 2;
constexpr int kMostScans = 24;

class WindowSearch {
 public:
  WindowSearch(Scanner& scanner, Parameters parameters, const WindowRequest& request)
      : scanner_(scanner),
        relation_(scanner.relation()),
        parameters_(std::move(parameters)),
        request_(request),
        plan_(request.plan),
        outline_(relation_.outline(parameters_, 0)),
        rest_(0.01 * outline_.least_control),
        neutral_(request.known) {}

  WindowSurvey run() {
    if (!plan_.unstable_at_rest || find_lower_edge()) find_upper_edge();
    return std::move(result_);
  }

 private:
  [[nodiscard]] double control_of(const Mode& mode) const {
    return mode.parameters()[outline_.control];
  }
  [[nodiscard]] double lowest() const {
    return neutral_.empty() ? HUGE_VAL : neutral_[0].control();
  }
  static bool grows(const Stationary& peak) { return peak.growth() > kNeutral * peak.mode.rate(); }

  Landscape scan(double control, ScanRequest request) {
    parameters_[outline_.control] = control;
    request.level = 0;
    request.enough = kPlainlyUnstable;
    if (!request.range) request.range = request_.range;
    ++scans_;
    return scanner_.scan(parameters_, request);
  }

  [[nodiscard]] std::string bound() const {
    std::string text =
        neutral_.empty() ? "" : fmt::format("the threshold is at most {:.5g}", lowest());
    if (neutral_.empty() && unstable_ < HUGE_VAL)
      text = fmt::format("the threshold is below {:.5g}", unstable_);
    if (stable_ > rest_)
      text += fmt::format("{}the flow is stable at {:.5g}", text.empty() ? "" : " and ", stable_);
    return text;
  }

  void give_up(const std::string& doubt) {
    TemporalAnalysis::Survey& survey = result_.survey;
    survey.note = doubt + (bound().empty() ? "" : "; " + bound());
    survey.window.stability = Stability::unknown;
    if (!neutral_.empty()) survey.points = {{neutral_[0], std::nullopt}};
  }

  /// Goes up from rest to where the flow is first stable. False if that ends the search.
  bool find_lower_edge() {
    // Beyond this the modes that rotation drives have long set in.
    const double most = std::min({3 * plan_.first_control, outline_.most_control, lowest()});
    ScanRequest request{.wavenumber = std::sqrt(plan_.long_waves[0] * plan_.long_waves[1]),
                        .range = plan_.long_waves};
    for (double control = rest_; scans_ < kMostScans; request.range.reset()) {
      const Landscape landscape = scan(control, request);
      if (landscape.peaks.empty() || !grows(landscape.peaks[0])) {
        if (!landscape.doubt.empty()) return give_up(landscape.doubt), false;
        first_stable_ = stable_ = control;
        return true;
      }
      const auto [peak, edge] = follow_up(landscape.peaks[0], most);
      const double reached = peak.parameters[outline_.control];
      result_.survey.window.lower_edge = edge;
      if (!edge && reached >= most) {
        result_.survey.window.stability = Stability::always_unstable;
        result_.survey.note =
            fmt::format("unstable at every Reynolds number from {:.3g} to {:.4g}", rest_, most);
        return false;
      }
      if (!edge && reached == control)
        return give_up(fmt::format("{} could not be followed", name_of(peak.mode))), false;
      control = edge ? edge->control() * (1 + 0.2 * kRivalry) : reached;
      request.wavenumber = peak.k.real();
    }
    give_up("the search for the lowest stable Reynolds number did not end");
    return false;
  }

  /// A growing peak as far up as it is known to grow, and its neutral point if it has met one. If
  /// it is lost on the way, a scan has to say what grows there.
  std::pair<Stationary, std::optional<Stationary>> follow_up(Stationary peak, double most) {
    constexpr double kLongestStep = 0.35;
    constexpr double kShortestStep = 0.02;
    for (double step = kLongestStep;
         peak.parameters[outline_.control] < most && step > kShortestStep;) {
      const double here = peak.parameters[outline_.control];
      relation_.report(fmt::format("following a growing mode up from Re = {:.5g}", here));
      relation_.report_bound(fmt::format("the flow is unstable up to {:.5g}", here));
      Parameters there = peak.parameters;
      const double next = there[outline_.control] =
          std::min(most, here + step * std::max(here, 0.3 * plan_.stable_control));
      auto moved = attempt([&] {
        Stationary higher = resolve(climb_to_peak(follow(peak.mode, there, peak.k)));
        if (higher.growth() > 0) return higher;
        Stationary edge = neutralise(peak.mode, here, next,
                                     {.wavenumber = peak.goal.wavenumber, .falling = true});
        if (!edge.found()) throw ModeLost();
        return edge;
      });
      if (moved && moved->goal.falling) return {std::move(peak), std::move(*moved)};
      if (moved) peak = std::move(*moved);
      step = moved ? std::min(kLongestStep, 2 * step) : 0.5 * step;
    }
    return {std::move(peak), std::nullopt};
  }

  /// The control of the next scan: the threshold so far, unless that is too far above the last
  /// stable value to be sure that nothing grows between them.
  [[nodiscard]] double next_control() const {
    const double ratio = relation_.control_ratio();
    const double from = std::max(stable_, plan_.stable_control);
    if (neutral_.empty()) {
      if (unstable_ < HUGE_VAL) return std::sqrt(std::max(stable_, unstable_ / 3) * unstable_);
      return std::min(outline_.most_control, std::max(plan_.first_control, kAdvance * stable_));
    }
    const double rungs = std::ceil(std::log(lowest() / from) / std::log(ratio));
    return rungs <= 1 ? lowest() : from * std::pow(lowest() / from, 1 / rungs);
  }

  void find_upper_edge() {
    while (scans_ < kMostScans) {
      relation_.report_bound(bound());
      const double control = next_control();
      const bool rung = !neutral_.empty() && control < lowest();
      const Landscape landscape = scan(
          control, {.wavenumber = neutral_.empty() || neutral_[0].k == 0.0 ? plan_.wavenumber
                                                                           : neutral_[0].k.real(),
                    .ratio = rung ? kCoarseRatio : ScanRequest().ratio,
                    .margin = rung ? 0 : request_.family_margin.value_or(ScanRequest().margin),
                    .by_families = request_.family_margin.has_value()});
      const bool unstable = !landscape.peaks.empty()
                                ? landscape.peaks[0].growth() > 0
                                : landscape.highest && landscape.highest->omega.imag() > 0;
      if (unstable) unstable_ = std::min(unstable_, control);
      std::string doubt = landscape.doubt;
      if (!follow_peaks(landscape, control, doubt)) return;

      const double overshoot = std::log(control / lowest());
      const bool near = overshoot > -kStandsAbove && overshoot < kStandsBelow;
      if (near && !rung && (landscape.complete || overshoot < kNeutral)) {
        if (!doubt.empty()) return give_up(doubt);
        if (!landscape.complete)
          return give_up(fmt::format("too many modes are nearly neutral at {:.5g}", control));
        verified_ = lowest();
        result_.landscape = landscape;
      } else if (!unstable && overshoot < 0) {
        if (!doubt.empty() && !shrink_after_doubt(control)) return give_up(doubt);
        if (doubt.empty()) stable_ = std::max(stable_, control);
        if (doubt.empty() && neutral_.empty() && control >= outline_.most_control) {
          result_.survey.window.stability = Stability::always_stable;
          result_.survey.note =
              fmt::format("stable at every Reynolds number up to {:.4g}", control);
          return;
        }
        if (doubt.empty() && neutral_.empty() && landscape.highest) look_ahead(*landscape.highest);
      }
      if (verified_ == lowest() && next_control() == lowest()) return accept();
    }
    give_up(fmt::format("{} scans of k did not settle which mode sets in first", kMostScans));
  }

  /// A scan that is in doubt far above the last stable value may only have gone too far.
  bool shrink_after_doubt(double control) {
    if (!neutral_.empty() || ++doubts_ > 1 ||
        control < 1.3 * std::max(stable_, plan_.stable_control))
      return false;
    plan_.first_control = std::sqrt(std::max(stable_, plan_.stable_control) * control);
    scanner_.forget();
    return kAdvance * stable_ < plan_.first_control;
  }

  /// Adds the neutral points of the peaks that could set in first. False if that ends the search.
  bool follow_peaks(const Landscape& landscape, double control, std::string& doubt) {
    std::vector<std::pair<double, const Stationary*>> order;
    for (const Stationary& peak : landscape.peaks) {
      // Dissipation makes the growth rate about a - b / control.
      const double slope = growth_slope(peak.mode);
      if (slope > 0 && slope + peak.growth() > 0)
        order.emplace_back(control / (1 + peak.growth() / slope), &peak);
      if (slope <= 0 && grows(peak)) order.emplace_back(0, &peak);
    }
    std::ranges::stable_sort(order, {}, [](const auto& entry) { return entry.first; });
    for (const auto& [expected, peak] : order) {
      const double slack = 1 + 2 * kRivalry + 0.3 * std::abs(std::log(expected / control));
      if (expected > 0 && expected > slack * lowest()) continue;
      // The next scan, at the threshold found, shows the others where they matter.
      if (lowest() < control * std::exp(-kStandsBelow)) break;
      const auto same = [&](const Stationary& known) { return distance(known, *peak) < 2e-3; };
      if (std::ranges::any_of(neutral_, same)) continue;
      const std::optional<Stationary>& edge = result_.survey.window.lower_edge;
      const double least = edge ? edge->control() : rest_;
      auto point = attempt(
          [&, from = peak] { return neutralise(from->mode, least, 1.2 * control, from->goal); });
      if (point && point->found()) {
        add(std::move(*point));
      } else if (point && point->outcome == Outcome::control_too_small && !plan_.unstable_at_rest) {
        // The plan took the flow to be stable at rest, and it is not.
        plan_.unstable_at_rest = true;
        plan_.long_waves = {0.2 * peak->k.real(), 5 * peak->k.real()};
        unstable_ = HUGE_VAL;
        return find_lower_edge();
      } else if (doubt.empty() && (!point || grows(*peak))) {
        doubt = fmt::format("{} could not be followed to its threshold", name_of(peak->mode));
      }
    }
    return true;
  }

  /// The least stable mode of a stable flow suggests where to scan next; it proves nothing.
  void look_ahead(const Mode& mode) {
    const double control = control_of(mode);
    const double slope = growth_slope(mode);
    if (slope <= 0 || mode.omega.imag() < -slope * (1 - 1 / kAdvance)) return;
    auto point = attempt([&] { return neutralise(sharpen(mode), control, kAdvance * control); });
    if (point && point->found()) add(std::move(*point));
  }

  void add(Stationary point) {
    trace(1, "neutral", point.mode);
    const auto same = [&](const Stationary& known) { return distance(known, point) < 3e-3; };
    if (std::ranges::any_of(neutral_, same)) return;
    // It is stronger evidence than a scan that missed it.
    if (point.control() < stable_ * (1 - kRivalry))
      stable_ = std::min(first_stable_, point.control());
    neutral_.push_back(std::move(point));
    std::ranges::stable_sort(neutral_, {}, &Stationary::control);
    relation_.report_bound(bound());
  }

  void accept() {
    for (Stationary& point : neutral_) {
      if (point.control() <= verified_ * (1 + kRivalry))
        result_.survey.points.emplace_back(std::move(point), std::nullopt);
    }
  }

  /// Of the control from a stable scan in which no mode suggests a threshold.
  static constexpr double kAdvance = 1.6;

  Scanner& scanner_;
  const model::DispersionRelation& relation_;
  Parameters parameters_;
  const WindowRequest& request_;
  model::Plan plan_;
  model::Outline outline_;
  double rest_;                      ///< The least control that is searched.
  double first_stable_ = 0;          ///< Where the window begins, if that had to be sought.
  double stable_ = 0;                ///< The highest at which a scan found nothing growing.
  double unstable_ = HUGE_VAL;       ///< The lowest above that at which one did.
  double verified_ = 0;              ///< A threshold beside which a scan found no lower one.
  std::vector<Stationary> neutral_;  ///< The lowest first.
  int scans_ = 0;
  int doubts_ = 0;
  WindowSurvey result_;
};

}  // namespace

Stationary neutralise(const Mode& mode, double least, double most, Goal goal) {
  const model::Outline outline = mode.relation().outline(mode.parameters(), 0);
  Limits limits{0.02 * std::min(outline.least_wavenumber, mode.k.real())};
  limits.least_control = least;
  limits.most_control = most;
  limits.most_steps = 20;
  goal.control = outline.control;
  Stationary point = find_stationary(mode, goal, limits);
  if (point.outcome == Outcome::k_too_small) {
    // The wave sets in with no variation along the axis.
    goal.wavenumber = Wavenumber::fixed;
    point = find_stationary(follow(unweighted(point.mode), point.parameters, 0.0), goal, limits);
  }
  return point.found() ? resolve(std::move(point)) : point;
}

WindowSurvey find_window(Scanner& scanner, const Parameters& parameters,
                         const WindowRequest& request) {
  return WindowSearch(scanner, parameters, request).run();
}

}  // namespace onset::analysis
