#include "onset/analysis/enclosed_threshold.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>

#include "onset/analysis/grid_ladder.hpp"
#include "onset/analysis/spectrum.hpp"

namespace onset::analysis {
namespace {

constexpr double kStep = 1.2;
/// How far a survey may be wrong in the control.
constexpr double kSurveyError = 0.02;

struct Sample {
  double control;
  Complex omega;

  [[nodiscard]] double growth() const { return omega.imag(); }
};

class Survey {
 public:
  Survey(const model::DispersionRelation& relation, const EnclosedSearch& search, int pass,
         ScanLog& log)
      : relation_(relation),
        search_(search),
        pass_(pass),
        log_(log),
        outline_(relation.outline(search.parameters, 0)),
        samples_(search.most_m + 1) {}

  [[nodiscard]] int most_m() const { return static_cast<int>(samples_.size()) - 1; }

  /// The neutral points that may be the lowest, lowest first.
  std::vector<Stationary> run() {
    std::vector<Stationary> found;
    double control = std::min(outline_.least_control, search_.most_control);
    while (true) {
      for (int m = search_.least_m; m <= most_m(); ++m) {
        if (const auto unstable = look(control, m)) found.push_back(neutral(*unstable, m));
        if (m == most_m() && search_.open_ended && leads_from_the_top()) samples_.emplace_back();
      }
      std::ranges::sort(found, {}, &Stationary::control);
      const double end =
          found.empty() ? search_.most_control : (1 + kSurveyError) * found.front().control();
      if (control >= end) {
        std::erase_if(found, [&](const Stationary& point) { return point.control() > end; });
        return found;
      }
      control = std::min(kStep * control, end);
    }
  }

 private:
  const model::PencilPtr& pencil(double control, int m) {
    model::Parameters parameters = search_.parameters;
    parameters[outline_.control] = control;
    parameters[search_.wavenumber] = m;
    if (last_ && last_->parameters() == parameters) return last_;
    model::Grid grid = relation_.outline(parameters, m).first_grid;
    for (int i = 0; i < pass_; ++i) grid = next_rung(grid);
    last_ = relation_.pencil(parameters, {grid, std::nullopt, kSurveyAccuracy}, last_.get());
    return last_;
  }

  /// The leading eigenvalue, or one at the floor if all are below it.
  Sample leading(double control, int m) {
    for (const ScanLog::Entry& entry : log_.entries) {
      if (entry.control == control && entry.m == m && entry.pass == pass_) {
        return {control, entry.omega};
      }
    }
    const double floor = -0.6 * search_.steepest_rise;
    const auto pairs = least_stable(*pencil(control, m), 0.0, {1, floor, true});
    log_.entries.push_back({control, m, pass_, pairs.empty() ? kI * floor : pairs.front().value});
    if (log_.on_change) log_.on_change(log_);
    return {control, log_.entries.back().omega};
  }

  /// An unstable sample at this control or a little below, the first time that there is one.
  std::optional<Sample> look(double control, int m) {
    std::vector<Sample>& seen = samples_[m];
    if (!seen.empty()) {
      const double rise = search_.steepest_rise * std::log(control / seen.back().control);
      if (seen.back().growth() > 0 || seen.back().growth() + rise < 0) return std::nullopt;
    }
    seen.push_back(leading(control, m));
    if (seen.back().growth() <= 0 && seen.size() >= 3) {
      if (const auto peak = unstable_peak({seen.end()[-3], seen.end()[-2], seen.back()}, m)) {
        seen.push_back(*peak);
      }
    }
    return seen.back().growth() > 0 ? std::optional(seen.back()) : std::nullopt;
  }

  /// Closes in on a maximum by parabolas, while a concave growth rate could still be positive.
  std::optional<Sample> unstable_peak(std::array<Sample, 3> three, int m) {
    for (int iteration = 0; iteration < 5; ++iteration) {
      auto& [low, middle, high] = three;
      const double left = std::log(middle.control / low.control);
      const double right = std::log(high.control / middle.control);
      const double up = (middle.growth() - low.growth()) / left;
      const double down = (middle.growth() - high.growth()) / right;
      if (up <= 0 || down <= 0 || middle.growth() + std::max(up * right, down * left) < 0) break;
      const double vertex = 0.5 * (up * right - down * left) / (up + down);
      if (std::abs(vertex) < 2e-3) break;
      const Sample next = leading(middle.control * std::exp(vertex), m);
      if (next.growth() > 0) return next;
      if (next.growth() > middle.growth()) {
        (vertex > 0 ? low : high) = std::exchange(middle, next);
      } else {
        (vertex > 0 ? high : low) = next;
      }
    }
    return std::nullopt;
  }

  [[nodiscard]] bool leads_from_the_top() const {
    const auto growth = [](const std::vector<Sample>& seen) { return seen.back().growth(); };
    const auto waves = std::span(samples_).subspan(std::max(1, search_.least_m));
    if (waves.size() <= 2 || most_m() >= 100) return false;
    // A growth rate that rises with m is the flank of another family, which may lead further on.
    const Sample& top = waves.back().back();
    const Sample& below = waves.end()[-2].back();
    return waves.end() - std::ranges::max_element(waves, {}, growth) <= 2 ||
           (top.control == below.control && top.growth() > below.growth());
  }

  /// The mode that leads at a sample need not be the first to have become unstable.
  Stationary neutral(Sample sample, int m) {
    for (int attempt = 0; attempt < 6; ++attempt) {
      Limits limits;
      limits.least_control = 0.01 * outline_.least_control;
      limits.most_control = kStep * sample.control;
      Stationary point = find_stationary(mode_near(pencil(sample.control, m), 0.0, sample.omega),
                                         {Wavenumber::fixed, outline_.control}, limits);
      if (!point.found()) break;
      last_ = point.mode.pencil;
      sample = leading((1 - 0.25 * kSurveyError) * point.control(), m);
      if (sample.growth() <= 0) return point;
    }
    throw SolverError(fmt::format("m = {} grows at {:.4g}, but its neutral point was not found", m,
                                  sample.control));
  }

  const model::DispersionRelation& relation_;
  const EnclosedSearch& search_;
  int pass_;
  ScanLog& log_;
  model::Outline outline_;
  std::vector<std::vector<Sample>> samples_;  ///< For each m, at rising controls.
  model::PencilPtr last_;
};

Refined refine_on_ladder(const Stationary& survey, const GridRequest& request) {
  const model::Outline outline = survey.mode.relation().outline(survey.parameters, 0);
  auto [point, error] = climb_grids(
      survey, survey.mode.resolution().grid, outline.largest_grid, request,
      [&](const Stationary& last, model::Grid grid) {
        return regrid(last, {grid, std::nullopt, request.accuracy()});
      },
      [](const Stationary& a, const Stationary& b) { return distance(a, b); });
  return {std::move(point), std::max(error, 5 * request.accuracy()), {}};
}

}  // namespace

EnclosedThreshold enclosed_threshold(const model::DispersionRelation& relation,
                                     const EnclosedSearch& search, const GridRequest& request,
                                     ScanLog& log) {
  constexpr int kLastPass = 2;
  for (int pass = 0;; ++pass) {
    try {
      Survey survey(relation, search, pass, log);
      const std::vector<Stationary> candidates = survey.run();
      EnclosedThreshold result{std::nullopt, survey.most_m()};
      bool trusted = true;
      for (const Stationary& candidate : candidates) {
        Refined refined = refine_on_ladder(candidate, request);
        const double moved = std::abs(refined.point.control() / candidate.control() - 1);
        trusted = trusted && moved < kSurveyError + (request.fixes_any() ? refined.error : 0);
        if (!result.refined || refined.point.control() < result.refined->point.control()) {
          result.refined = std::move(refined);
        }
      }
      if (trusted) return result;
      if (pass < kLastPass) continue;
      result.refined->error = HUGE_VAL;
      result.refined->trouble = "no survey grid resolves the modes, so a lower one may be missed";
      return result;
    } catch (const SolverError&) {
      if (pass == kLastPass) throw;
    }
  }
}

}  // namespace onset::analysis
