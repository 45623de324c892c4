#include "onset/analysis/critical_curve.hpp"

#include <algorithm>
#include <utility>

#include "neutral_curve.hpp"
#include "onset/analysis/neutral_search.hpp"
#include "trace.hpp"

namespace onset::analysis {

using model::Parameters;
using Kind = CurveRow::Kind;
using Standing = CurveRow::Standing;
using Axes = std::array<CurveRequest::Axis, 2>;

namespace {

constexpr std::size_t kMostRows = 5000;

ContinuationOptions options_for(const Axes& axes, double step) {
  ContinuationOptions options{.first_step = 0.3 * step,
                              .min_step = 2e-4,
                              .max_step = step,
                              .turn = 0.25,
                              .tolerance = 3e-4,
                              .loop_tolerance = 3e-3,
                              .bounds = {}};
  for (const int axis : {0, 1})
    options.bounds.push_back({axis, axes[axis].lowest, axes[axis].highest});
  return options;
}

/// The same saddle or peak at nearby parameters.
Stationary moved(const Stationary& point, const Parameters& parameters) {
  return find_stationary(follow(point.mode, parameters, point.k), point.goal, {-HUGE_VAL});
}

/// Follows curves on a survey grid, checks each point, and refines it into a row.
class Tracer {
 public:
  Tracer(TemporalAnalysis& temporal, AbsoluteAnalysis& absolute, const CurveRequest& request,
         Journal& journal, std::string key)
      : temporal_(temporal),
        absolute_(absolute),
        request_(request),
        journal_(journal),
        key_(std::move(key)),
        options_(options_for(request.axes, request.step)) {}

  /// A neutral point with, for a saddle, the peak of its hump.
  struct Front {
    Stationary point;
    Stationary peak;
    std::optional<int> label;
  };

  std::vector<CurveRow> run(const std::vector<Front>& seeds) {
    bool resumed = restore();
    // Each seed has two legs, in opposite directions.
    for (; leg_ < 2 * std::ssize(seeds); ++leg_) {
      if (!std::exchange(resumed, false) && !start(seeds[leg_ / 2])) continue;
      bool open = true;
      while (open && rows_.size() < kMostRows) {
        open = step();
        if (open) save();
      }
      if (leg_ % 2 == 0) {
        std::reverse(std::ranges::find(rows_, rows_.back().curve, &CurveRow::curve), rows_.end());
        if (closed_) ++leg_;
      }
    }
    return std::move(rows_);
  }

 private:
  [[nodiscard]] NeutralCurve curve_at(const Stationary& point) const {
    return {point, request_.axes};
  }

  /// Whether a seed lies on a curve that is known already.
  [[nodiscard]] bool is_known(const NeutralCurve& curve, const Stationary& point) const {
    const RealVector seed = curve.unknowns(point);
    const auto offset = [&](const CurveRow& row) {
      const auto along = [&](int axis) {
        return (row.landmark.parameters[request_.axes[axis].parameter] - seed[axis]) /
               curve.scale(seed, axis);
      };
      return Complex(along(0), along(1));
    };
    for (std::size_t i = 1; i < rows_.size(); ++i) {
      const Complex a = offset(rows_[i - 1]);
      const Complex chord = offset(rows_[i]) - a;
      const double nearest = std::clamp(-(a / (chord + 1e-300)).real(), 0.0, 1.0);
      // Steps are short for the curve with its k, so its trace in the plane may bend far more.
      const Complex k = rows_[i - 1].landmark.numbers.k;
      const Complex k_chord = rows_[i].landmark.numbers.k - k;
      if (rows_[i].curve == rows_[i - 1].curve &&
          std::abs(a + nearest * chord) < 1e-3 + 0.25 * std::abs(chord) &&
          std::abs(k + nearest * k_chord - point.k) < 0.01 * std::abs(k) + 0.25 * std::abs(k_chord))
        return true;
    }
    return false;
  }

  /// Corrects the front onto its curve, heading the way in which `heading` . x rises.
  void aim(const std::array<double, 2>& heading) {
    NeutralCurve curve = curve_at(front_.point);
    const RealVector x = curve.unknowns(front_.point);
    const auto slope = curve.gradient(front_.point);
    // The parameter along which the curve runs is held.
    const int held =
        std::abs(slope[0] * curve.scale(x, 0)) < std::abs(slope[1] * curve.scale(x, 1)) ? 0 : 1;
    const auto on_bound = [&](int axis) {
      return x[axis] == request_.axes[axis].lowest || x[axis] == request_.axes[axis].highest;
    };
    state_ = start_curve(curve, x, on_bound(1 - held) ? 1 - held : held, 1, options_);
    if (heading[0] * state_.point.tangent[0] + heading[1] * state_.point.tangent[1] < 0) {
      state_.point.tangent = state_.origin.tangent = linalg::scaled(-1.0, state_.point.tangent);
    }
    front_.point = curve.point(state_.point.x);
  }

  bool start(const Front& seed) {
    front_ = seed;
    const NeutralCurve curve = curve_at(seed.point);
    const bool first = leg_ % 2 == 0;
    if (first && is_known(curve, seed.point)) {
      ++leg_;
      return false;
    }
    // At right angles to the gradient, with the second leg towards a higher first parameter.
    const auto slope = curve.gradient(seed.point);
    const double sign = (slope[1] > 0) == first ? -1 : 1;
    aim({sign * slope[1] / std::pow(curve.scale(curve.unknowns(seed.point), 0), 2),
         -sign * slope[0] / std::pow(curve.scale(curve.unknowns(seed.point), 1), 2)});
    closed_ = false;
    if (first) {
      const int index = rows_.empty() ? 0 : rows_.back().curve + 1;
      rows_.push_back(finish(front_.point, state_.point, Kind::regular, check(front_).standing));
      rows_.back().curve = index;
    }
    return true;
  }

  struct Check {
    Standing standing = Standing::rules;
    std::optional<Front> rival;  ///< What grows at the same parameters.
  };

  Check check(Front& front) {
    const Stationary& point = front.point;
    const double level = 0.3 * kRivalry * point.mode.rate();
    if (!request_.absolute) {
      if (request_.m) return {};
      const std::vector<Stationary> peaks = temporal_.peaks(point.parameters, 0.0);
      if (peaks.empty() || peaks[0].growth() < level || distance(peaks[0], point) < 0.02) return {};
      return {Standing::overruled, Front{peaks[0], peaks[0], temporal_.label(peaks[0])}};
    }
    front.peak = move_peak(front.peak, point.parameters);
    AbsoluteAnalysis::Verdict verdict{
        find_ruling(front.peak, 0, growth_ceiling(front.peak), &point), front.label, {}};
    if (verdict.ruling.pinches.empty()) return {Standing::unverified, {}};
    absolute_.overrule(verdict, request_.m);
    const Stationary& pinch = verdict.ruling.pinches[0];
    const bool same = distance(pinch, point) < 0.01;
    if (!same && pinch.growth() > 0) {
      return {Standing::overruled, Front{pinch, verdict.ruling.peak, verdict.label}};
    }
    return {verdict.ruling.verified && (same || pinch.growth() > -level) ? Standing::rules
                                                                         : Standing::unverified,
            {}};
  }

  /// Takes one step; returns whether the curve goes on.
  bool step() {
    NeutralCurve curve = curve_at(front_.point);
    const CurvePoint before = state_.point;
    const StepOutcome outcome = advance(curve, state_, options_).outcome;
    if (outcome == StepOutcome::stalled) rows_.back().kind = Kind::end;
    if (outcome == StepOutcome::stalled || outcome == StepOutcome::outside) return false;
    Front next{curve.point(state_.point.x), front_.peak, front_.label};
    trace(1, "on the curve", next.point.mode);
    try {
      Check result = check(next);
      const bool turning =
          result.rival && request_.hand_over && hand_over(curve, before, *result.rival);
      if (turning) return true;
      add_folds(curve, before, state_.point, result.standing);
      add(finish(next.point, state_.point, Kind::regular, result.standing));
      front_ = {resolve(std::move(next.point)), std::move(next.peak), next.label};
    } catch (const SolverError&) {
      rows_.back().kind = Kind::end;
      return false;
    }
    closed_ = outcome == StepOutcome::closed;
    return outcome == StepOutcome::advanced;
  }

  void add(CurveRow row) {
    row.curve = rows_.back().curve;
    rows_.push_back(std::move(row));
  }

  void add_folds(NeutralCurve& curve, const CurvePoint& a, const CurvePoint& b, Standing standing) {
    std::vector<std::pair<double, int>> turns;
    for (const int axis : {0, 1}) {
      // A curve that only starts level, as it does on a line of symmetry, has not turned.
      if (a.tangent[axis] * b.tangent[axis] < 0 &&
          std::min(std::abs(a.tangent[axis]), std::abs(b.tangent[axis])) >
              1e-3 * curve.scale(a.x, axis)) {
        turns.emplace_back(a.tangent[axis] / (a.tangent[axis] - b.tangent[axis]), axis);
      }
    }
    std::ranges::sort(turns);
    for (const auto& [place, axis] : turns) {
      const CurvePoint fold = locate_turn(curve, a, b, axis, options_).value();
      add(finish(curve.point(fold.x), fold, Kind::fold, standing,
                 [i = axis](const CurvePoint& at, const Stationary&) { return at.tangent[i]; }));
    }
  }

  /// Goes over to the rival where it is neutral too; false if it was ahead before this step.
  bool hand_over(NeutralCurve& curve, const CurvePoint& before, Front rival) {
    const auto growth_on = [&](Stationary& other, const Stationary& own) {
      other = moved(other, own.parameters);
      return other.growth();
    };
    Parameters earlier = rival.point.parameters;
    for (const int axis : {0, 1}) earlier[request_.axes[axis].parameter] = before.x[axis];
    const double lead = rival.point.growth();
    const double lag = moved(rival.point, earlier).growth();
    if (lag >= 0) return false;
    const CurvePoint corner = locate(
        curve, before, lag, state_.point, lead,
        [&](const CurvePoint& at) { return growth_on(rival.point, curve.point(at.x)); }, options_);
    const Stationary old = curve.point(corner.x);
    add_folds(curve, before, corner, Standing::rules);
    Journal unsaved;
    Refined other = refine(rival.point, request_.grid, unsaved);
    add(finish(
        old, corner, Kind::handover, Standing::rules,
        [&](const CurvePoint&, const Stationary& own) { return growth_on(other.point, own); }));

    // On along the rival's curve, to where the old one decays.
    const auto slope = curve.gradient(old);
    const CurvePoint origin = state_.origin;
    front_ = std::move(rival);
    aim({-slope[0], -slope[1]});
    state_.origin = origin;
    CurveRow twin = rows_.back();
    other.point = moved(other.point, twin.landmark.parameters);
    twin.landmark =
        landmark(other.point, front_.label, std::max(other.error, twin.landmark.numbers.error));
    rows_.push_back(std::move(twin));
    return true;
  }

  using Test = std::function<double(const CurvePoint&, const Stationary&)>;

  /// The row of a point, on a grid that meets the tolerance. With a test, the point is its zero.
  CurveRow finish(const Stationary& survey, const CurvePoint& at, Kind kind, Standing standing,
                  const Test& test = {}) {
    // An error of omega moves the curve by itself over the gradient of the growth rate.
    const NeutralCurve coarse = curve_at(survey);
    const auto slope = coarse.gradient(survey);
    const auto size = [&](int axis) {
      return std::max(std::abs(at.x[axis]), 0.2 * coarse.scale(at.x, axis));
    };
    const double gain = std::max(1.0, std::max(std::abs(survey.omega), survey.mode.rate()) /
                                          std::hypot(slope[0] * size(0), slope[1] * size(1)));
    GridRequest grid = request_.grid;
    grid.tolerance /= gain;
    Journal unsaved;
    const Refined refined = refine(survey, grid, unsaved);

    NeutralCurve curve = curve_at(refined.point);
    ContinuationOptions options = options_;
    options.tolerance = std::min(options.tolerance, 0.1 * std::sqrt(grid.tolerance));
    RealVector normal = curve.metric(at.x, at.tangent);
    for (const int axis : {0, 1}) {
      if (at.x[axis] == request_.axes[axis].lowest || at.x[axis] == request_.axes[axis].highest) {
        normal = linalg::scaled(at.tangent[axis], linalg::unit_vector(at.x.size(), axis));
      }
    }
    CurvePoint point = correct(curve, curve.unknowns(refined.point), normal, options);
    if (test) {
      // The secant method along the curve.
      double last = test(point, curve.point(point.x));
      double length = 1e-3;
      for (int pass = 0;
           pass < 10 && std::abs(length) > 0.1 * grid.tolerance && std::abs(length) < 0.1; ++pass) {
        point = correct(curve, linalg::added(point.x, length, point.tangent), normal, options);
        const double value = test(point, curve.point(point.x));
        length *= value / (last - value);
        last = value;
      }
      const double error =
          std::max(gain * refined.error, std::isfinite(length) ? std::abs(length) : 0);
      return {0, kind, standing, landmark(curve.point(point.x), front_.label, error)};
    }
    return {0, kind, standing, landmark(curve.point(point.x), front_.label, gain * refined.error)};
  }

  void save() {
    std::vector<double> numbers{static_cast<double>(leg_), state_.step};
    for (const RealVector* part :
         {&state_.point.x, &state_.point.tangent, &state_.origin.x, &state_.origin.tangent}) {
      numbers.insert(numbers.end(), part->begin(), part->end());
    }
    std::vector<Landmark> marks{landmark(front_.point, front_.label), landmark(front_.peak)};
    for (const CurveRow& row : rows_) {
      numbers.insert(numbers.end(), {static_cast<double>(row.curve), static_cast<double>(row.kind),
                                     static_cast<double>(row.standing)});
      marks.push_back(row.landmark);
    }
    journal_.numbers[key_] = std::move(numbers);
    journal_.numbers[key_ + " bend"] = state_.curvature;
    journal_.put(key_, std::move(marks));
  }

  bool restore() {
    const std::vector<Landmark>* marks = journal_.find(key_);
    if (marks == nullptr) return false;
    front_ = {recover(temporal_.relation(), marks->at(0)),
              recover(temporal_.relation(), marks->at(1)), marks->at(0).numbers.label};
    auto number = journal_.numbers.at(key_).begin();
    leg_ = static_cast<int>(*number++);
    state_.step = *number++;
    state_.curvature = journal_.numbers.at(key_ + " bend");
    for (RealVector* part :
         {&state_.point.x, &state_.point.tangent, &state_.origin.x, &state_.origin.tangent}) {
      part->resize(request_.absolute ? 4 : 3);
      for (double& value : *part) value = *number++;
    }
    for (std::size_t i = 2; i < marks->size(); ++i, number += 3) {
      rows_.push_back({static_cast<int>(number[0]), static_cast<Kind>(number[1]),
                       static_cast<Standing>(number[2]), (*marks)[i]});
    }
    return true;
  }

  TemporalAnalysis& temporal_;
  AbsoluteAnalysis& absolute_;
  const CurveRequest& request_;
  Journal& journal_;
  std::string key_;
  ContinuationOptions options_;
  std::vector<CurveRow> rows_;
  int leg_ = 0;
  bool closed_ = false;
  Front front_;
  ContinuationState state_;
};

/// Continues a neutral point along one axis until the control has the given value.
std::optional<Stationary> at_control(const Stationary& start, const CurveRequest::Axis& axis,
                                     int control, double value) {
  const double own = start.parameters[control];
  const Axes axes{axis, {control, own < value ? 0.3 * own : value, own < value ? value : 3 * own}};
  const ContinuationOptions options = options_for(axes, 0.1);
  for (const int direction : {1, -1}) {
    NeutralCurve curve(start, axes);
    ContinuationState state = start_curve(curve, curve.unknowns(start), 0, direction, options);
    StepOutcome outcome = StepOutcome::advanced;
    for (int steps = 0; steps < 200 && outcome == StepOutcome::advanced; ++steps) {
      outcome = advance(curve, state, options).outcome;
      if (outcome == StepOutcome::advanced)
        curve = NeutralCurve(resolve(curve.point(state.point.x)), axes);
    }
    if (outcome == StepOutcome::bound && state.point.x[1] == value)
      return curve.point(state.point.x);
  }
  return std::nullopt;
}

}  // namespace

std::vector<CurveRow> critical_curves(TemporalAnalysis& temporal, AbsoluteAnalysis& absolute,
                                      const Parameters& parameters, const CurveRequest& request,
                                      Journal& journal) {
  const model::DispersionRelation& relation = temporal.relation();
  const int control = relation.outline(parameters, 0).control;
  std::vector<Tracer::Front> found;
  if (request.absolute) {
    for (const auto& verdict : absolute.thresholds(parameters, request.m, journal)) {
      if (verdict.ruling.is_threshold())
        found.push_back({verdict.ruling.pinches[0], verdict.ruling.peak, verdict.label});
    }
  } else if (const auto survey = temporal.survey_threshold(parameters, request.m, journal);
             !survey.points.empty()) {
    found.push_back({survey.points[0].first, survey.points[0].first, survey.points[0].second});
  }

  const auto on_axis = [&](int parameter) {
    return request.axes[0].parameter == parameter || request.axes[1].parameter == parameter;
  };
  std::vector<Tracer::Front> seeds;
  for (Tracer::Front& seed : found) {
    for (Stationary* point : {&seed.point, &seed.peak}) {
      point->goal.control = model::kNoParameter;
      const model::Resolution own = point->mode.resolution();
      model::Resolution wanted{own.grid, own.sector, kContourAccuracy, own.weight};
      // A curve that may break the symmetry needs every harmonic from the start.
      if (own.sector && (!request.m || on_axis(relation.symmetry()->parameter))) {
        wanted.grid[1] = std::abs(*std::exchange(wanted.sector, {})) +
                         2 * relation.outline(parameters, 0).grid_step[1];
      }
      *point = regrid(*point, wanted);
    }
    if (!on_axis(control)) {
      std::optional<Stationary> point =
          at_control(seed.point, request.axes[1], control, parameters[control]);
      if (!point) point = at_control(seed.point, request.axes[0], control, parameters[control]);
      if (!point) continue;
      seed.point = *point;
    }
    const auto inside = [&](const CurveRequest::Axis& axis) {
      const double value = seed.point.parameters[axis.parameter];
      return value >= axis.lowest && value <= axis.highest;
    };
    if (std::ranges::all_of(request.axes, inside)) seeds.push_back(std::move(seed));
  }
  std::string stage = fmt::format("curve {} {} {} {}", request.absolute, request.hand_over,
                                  request.step, request.grid.tolerance);
  for (const int d : {0, 1}) {
    stage += fmt::format(" {} {} {} {}", request.axes[d].parameter, request.axes[d].lowest,
                         request.axes[d].highest, request.grid.fixed[d].value_or(-1));
  }
  return Tracer(temporal, absolute, request, journal, Journal::key(stage, parameters, request.m))
      .run(seeds);
}

}  // namespace onset::analysis
