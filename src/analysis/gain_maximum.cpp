// The largest gain over time, over k and over m, on one grid.

#include "gain_maximum.hpp"

#include <fmt/format.h>

#include <map>
#include <utility>

#include "dense_evolution.hpp"
#include "maximum.hpp"

namespace onset::analysis {
namespace {

/// The gains met along one variable.
using Samples = std::map<double, Gain>;

/// A rival must be higher by this many times the pencil's accuracy, which is a gain's noise.
constexpr double kDistinct = 10;
/// What a peak over time may exceed the best sample of its scan by, in the logarithm of the gain.
constexpr double kAboveSamples = 0.3;
/// How many gains may go into ruling out a higher maximum along one variable.
constexpr int kMostRivals = 400;

/// What is maximised: the logarithm of the gain. Where the best time is 0 that is flat, and the
/// initial growth shows how near the energy comes to rising.
double height(const Gain& gain) {
  return std::log(gain.value) + gain.initial_growth / gain.pencil->scales(0.0).rate;
}

/// The height that a sample must pass to be better than this gain.
double level_over(const Gain& gain) {
  return std::log(gain.value) + kDistinct * gain.pencil->resolution().accuracy;
}

Samples::iterator highest(Samples& samples) {
  return std::ranges::max_element(samples, {}, [](const auto& s) { return height(s.second); });
}

class Search {
 public:
  /// A search that is only a `survey` ends its times at the viscous one, so it needs no stability.
  Search(model::PencilPtr pencil, const GainRequest& request, bool survey = false)
      : pencil_(std::move(pencil)),
        request_(request),
        outline_(pencil_->relation().outline(pencil_->parameters(), 0)),
        accuracy_(pencil_->resolution().accuracy),
        survey_(survey),
        is_small_(pencil_->space().size() <= DenseEvolution::kLargestOrder &&
                  accuracy_ >= DenseEvolution::kAccuracy) {}

  /// A maximum that is below `level` may be only a local one.
  Gain best(const Gain* near, double level = -HUGE_VAL) {
    if (request_.k) return at(*request_.k, near, level);
    const bool from_near = near != nullptr && (near->time > 0 || near->value != 1);
    return from_near ? climb_in_k(*near) : scan_k(level);
  }

 private:
  /// At one k: the gain that was asked for, or its maximum over time.
  Gain at(double k, const Gain* near, double level = -HUGE_VAL) {
    if (request_.omega) {
      return is_small_ ? dense(k).resolvent(*request_.omega)
                       : resolvent_gain(pencil_, k, *request_.omega, weights(), start(near));
    }
    if (request_.time) return transient(k, *request_.time, near);
    if (near != nullptr && near->time > 0 && !survey_) {
      Gain peak = climb_in_time(transient(k, near->time, near));
      if (peak.time > 0) return peak;
    }
    return scan_time(k, level);
  }

  /// A variable along which the largest gain is sought, in a scale on which peaks are equally wide.
  struct Axis {
    const char* name;
    double Gain::*variable;
    std::function<double(const Gain&)> place;
    std::function<Gain(double place, double level)> sample;
    /// From the samples to the maximum beside the highest.
    std::function<Gain(Samples&)> climb;
  };

  /// Climbs from the highest sample, then samples wherever a higher maximum may lie between two.
  Gain highest_along(const Axis& axis, Samples samples, double level) const {
    Heights heights;
    for (const auto& sample : samples) heights[axis.place(sample.second)] = height(sample.second);
    Gain best = axis.climb(samples);
    for (int rivals = 0; !survey_; ++rivals) {
      // Beside a sample that is almost the same, the peak would add only noise to the curvature.
      const double peak = axis.place(best);
      std::erase_if(heights, [&](const auto& sample) {
        return std::abs(sample.first - peak) < 0.3 * std::sqrt(accuracy_);
      });
      if (std::isfinite(peak)) heights[peak] = height(best);
      level = std::max(level, level_over(best));
      const std::optional<double> place = next_to_sample(
          heights, level, [&](double a, double b) { return b - a > 2 * std::sqrt(accuracy_); });
      if (!place) break;
      if (rivals == kMostRivals) {
        throw SolverError(
            fmt::format("the gain has too many maxima over {0} to rank: give {0}", axis.name));
      }
      Gain gain = axis.sample(*place, level);
      heights[*place] = height(gain);
      const bool better = height(gain) > level_over(best);
      const double key = gain.*axis.variable;
      samples[key] = std::move(gain);
      if (better) best = axis.climb(samples);
    }
    return best;
  }

  /// The gain is even in k, if m changes sign with it.
  [[nodiscard]] Gain scan_k(double level) {
    Samples samples;
    const auto add = [&](double k) {
      const double known = samples.empty() ? level : height(highest(samples)->second);
      samples[k] =
          request_.time ? rough(k, *request_.time) : at(k, nullptr, std::max(level, known));
    };
    for (const double k : scan_wavenumbers(outline_)) add(k);
    while (highest(samples)->first == samples.rbegin()->first) {
      const double k = kWavenumberRatio * samples.rbegin()->first;
      if (k > 100 * outline_.most_wavenumber) throw SolverError("the gain has no maximum over k");
      add(k);
    }
    const double unit = outline_.least_wavenumber;
    return highest_along(
        {"k", &Gain::k, [&](const Gain& gain) { return std::asinh(gain.k / unit); },
         [&](double place, double least) { return at(unit * std::sinh(place), nullptr, least); },
         [&](Samples& known) {
           return survey_ ? highest(known)->second : narrow_k(sharpen(known));
         }},
        std::move(samples), level);
  }

  [[nodiscard]] Gain climb_in_k(const Gain& near) {
    Samples samples{{near.k, at(near.k, &near)}};
    for (int doublings = 0; doublings < 13; ++doublings) {
      const double step = std::ldexp(0.02 * scale_of(near.k), doublings);
      const auto top = highest(samples);
      const bool open_above = std::next(top) == samples.end();
      if (!open_above && (top != samples.begin() || top->first == 0)) {
        return narrow_k(samples);
      }
      const double k = open_above ? top->first + step : std::max(0.0, top->first - step);
      samples[k] = at(k, &top->second);
    }
    throw SolverError("the gain has no maximum over k");
  }

  [[nodiscard]] const Weights& weights() const { return request_.weights; }

  [[nodiscard]] double scale_of(double k) const { return std::max(k, outline_.least_wavenumber); }

  /// The last optimum with some of everything else, or a symmetry would hold it in its family.
  [[nodiscard]] linalg::Vector start(const Gain* near) const {
    if (near == nullptr) return {};
    linalg::Vector x = pencil_->transfer(*near->pencil, near->input);
    // A grid that met the tolerance has settled the family for every finer one.
    const model::Grid from = near->pencil->resolution().grid;
    const model::Grid to = pencil_->resolution().grid;
    if (from != to && from[0] <= to[0] && from[1] <= to[1] && near->error <= 50 * accuracy_)
      return x;
    linalg::add(x, 0.01, Evolution(pencil_, near->k, weights()).any_state());
    return x;
  }

  const DenseEvolution& dense(double k) {
    if (!dense_ || dense_k_ != k) dense_ = DenseEvolution::of(pencil_, k, weights());
    if (!dense_) throw SolverError("the energy is no norm here: some disturbances have none");
    dense_k_ = k;
    return *dense_;
  }

  [[nodiscard]] Gain transient(double k, double time, const Gain* near) {
    if (is_small_ && time > 0) return dense(k).transient(time);
    return transient_gain(pencil_, k, time, weights(), start(near));
  }

  /// A sample of a scan, which most likely is far from the maximum.
  [[nodiscard]] Gain rough(double k, double time) {
    if (is_small_ || accuracy_ >= kSurveyAccuracy) return transient(k, time, nullptr);
    model::Resolution resolution = pencil_->resolution();
    resolution.accuracy = kSurveyAccuracy;
    if (!rough_)
      rough_ = pencil_->relation().pencil(pencil_->parameters(), resolution, pencil_.get());
    return transient_gain(rough_, k, time, weights());
  }

  /// Computes rough samples again, until the highest is none.
  Samples& sharpen(Samples& samples) {
    while (highest(samples)->second.pencil != pencil_) {
      Gain& top = highest(samples)->second;
      top = transient(top.k, top.time, &top);
    }
    return samples;
  }

  /// The gain of 1, at time 0.
  [[nodiscard]] Gain no_growth(double k, double initial_growth) {
    Gain gain = transient(k, 0, nullptr);
    gain.initial_growth = std::min(0.0, initial_growth);
    return gain;
  }

  /// d ln(gain) / d ln(time). The optimal input is stationary, so the output alone gives it.
  [[nodiscard]] double slope(const Gain& gain) const {
    return gain.time * Evolution(pencil_, gain.k, weights()).energy_rate(gain.output);
  }

  /// The secant method on the slope, in ln(time), kept within what is known of a bracket.
  [[nodiscard]] Gain climb_in_time(Gain gain) {
    constexpr double kLongestStep = 0.5;
    const double shortest = shortest_time(gain.k);
    double low = -HUGE_VAL;
    double high = HUGE_VAL;
    double rise = slope(gain);
    double curvature = 2 * std::max(std::log(gain.value), 0.01);
    for (int steps = 0; steps < 60; ++steps) {
      const double here = std::log(gain.time);
      (rise > 0 ? low : high) = here;
      double step = std::clamp(rise / curvature, -kLongestStep, kLongestStep);
      if (here + step <= low || here + step >= high) step = 0.5 * (low + high) - here;
      if (!std::isfinite(step) || (std::abs(step * rise) < accuracy_ && step * step < accuracy_)) {
        return gain.value > 1 ? gain : no_growth(gain.k, 0);
      }
      if (gain.time < shortest && gain.value <= 1) return no_growth(gain.k, 0);
      gain = transient(gain.k, gain.time * std::exp(step), &gain);
      const double fall = rise - slope(gain);
      rise -= fall;
      curvature = fall / step > 0 ? fall / step : 0.3 * curvature;
    }
    throw SolverError("the search for the time of the largest gain did not converge");
  }

  /// A peak before this time would rise above 1 by less than the accuracy.
  [[nodiscard]] double shortest_time(double k) const {
    const model::Scales scales = pencil_->scales(k);
    return std::sqrt(accuracy_) / (std::abs(scales.highest_growth) + scales.rate);
  }

  /// The gain over a sum of times is at most the product of their gains. So once it is below 1, no
  /// later time has the maximum.
  [[nodiscard]] Gain scan_time(double k, double level) {
    constexpr double kRatio = 1.6;
    if (is_small_) {
      if (const double growth = dense(k).energy_growth(); growth <= 0) return no_growth(k, growth);
    }
    const model::Scales scales = pencil_->scales(k);
    const double first = 1 / (std::abs(scales.highest_growth) + scales.rate);
    Samples samples{{first, rough(k, first)}};
    while (samples.rbegin()->second.value >= 1) {
      const double time = kRatio * samples.rbegin()->first;
      if (survey_ && time * scales.rate > kRatio) return highest(samples)->second;
      if (time * scales.rate > 1e5 || samples.rbegin()->second.value >= kMostGain)
        throw SolverError("the gain does not fall back to 1");
      samples[time] = rough(k, time);
    }
    // ln(gain) / time rises to a limit at time 0, and there is growth only if that is positive.
    if (samples.size() == 1) sharpen(samples);
    while (highest(samples)->second.value < 1) {
      const Gain& later = samples.begin()->second;
      Gain sooner = transient(k, later.time / 3, &later);
      const double rate = std::log(sooner.value) / sooner.time;
      const double limit = rate + 2 * std::abs(rate - std::log(later.value) / later.time);
      if (sooner.value < 1 && ((limit < 0 && !is_small_) || sooner.time < shortest_time(k)))
        return no_growth(k, 0.5 * rate);
      samples[sooner.time] = std::move(sooner);
    }
    // A disturbance that grows for a short time only may peak before the first sample.
    while (samples.size() < 3 || highest(samples) == samples.begin()) {
      const double time = samples.begin()->first / kRatio;
      if (time < shortest_time(k)) break;
      samples[time] = transient(k, time, nullptr);
    }
    if (height(highest(samples)->second) + kAboveSamples < level) return highest(samples)->second;
    return highest_along(
        {"time", &Gain::time, [](const Gain& gain) { return std::log(gain.time); },
         [&](double place, double) { return transient(k, std::exp(place), nullptr); },
         [&](Samples& known) {
           const Gain& top = highest(sharpen(known))->second;
           Gain peak = survey_ ? top : climb_in_time(top);
           return peak.value >= top.value ? peak : top;
         }},
        std::move(samples), level);
  }

  /// Parabolas through the highest sample and its neighbours, with cuts of a side that stays wide.
  [[nodiscard]] Gain narrow_k(Samples& samples) {
    for (int steps = 0; steps < 60; ++steps) {
      const auto top = highest(samples);
      if (std::next(top) == samples.end() || top->second.pencil != pencil_) break;
      const double k = top->first;
      const double close = std::sqrt(accuracy_) * scale_of(k);
      const auto drop = [&](auto other) { return height(top->second) - height(other->second); };
      const double above = std::next(top)->first - k;
      const double below = k == 0 ? above : k - std::prev(top)->first;
      const double right = drop(std::next(top));
      const double left = k == 0 ? right : drop(std::prev(top));
      if (std::max(left, right) < accuracy_ || std::max(above, below) < 3 * close) break;
      double step =
          0.5 * (left * above * above - right * below * below) / (left * above + right * below);
      const double wider = above >= below ? above : -below;
      if (std::abs(step) < close) {
        if (k > 0 && std::abs(wider) < 0.05 * scale_of(k)) break;
        step = std::copysign(std::max(close, 0.1 * std::abs(wider)), wider);
      } else if (std::abs(wider) > 10 * std::min(above, below)) {
        step = wider * std::clamp(2 * std::abs(step / wider), 0.1, 0.5);
      }
      samples[k + step] = at(k + step, &top->second);
    }
    return highest(sharpen(samples))->second;
  }

  model::PencilPtr pencil_;
  model::PencilPtr rough_;  ///< The same at the accuracy of a survey.
  const GainRequest& request_;
  model::Outline outline_;
  double accuracy_;
  bool survey_;
  bool is_small_;
  std::optional<DenseEvolution> dense_;
  double dense_k_ = 0;
};

/// What is asked of each sector. The norm of a state that grows no faster than at the rate r has a
/// gain below exp(2 r t), and with r < 0 a response below -1 / r.
Sectors::Quest quest_for(Sectors& sectors, const GainRequest& request,
                         std::function<double(int)> height, const std::function<double()>& level) {
  const model::PencilPtr pencil = sectors.pencil(0);
  const auto least_growth = [&request, level] {
    if (request.omega) return -std::exp(-level());
    return request.time ? 0.5 * level() / *request.time : 0.0;
  };
  return {std::move(height), level, least_growth,
          request.k ? std::vector{*request.k}
                    : scan_wavenumbers(pencil->relation().outline(pencil->parameters(), 0)),
          request.weights};
}

/// From the last grid's sector to whichever beside it is higher on this one.
Gain climb_in_m(Sectors& sectors, const GainRequest& request, const Gain& near, int most_m) {
  const int first = near.pencil->resolution().sector.value();
  Gain best = Search(sectors.pencil(first), request).best(&near);
  for (const int step : {1, -1}) {
    for (int m = first + step; std::abs(m) <= most_m; m += step) {
      Gain gain = Search(sectors.pencil(m), request).best(&near);
      if (height(gain) <= level_over(best)) break;
      best = std::move(gain);
    }
  }
  return best;
}

}  // namespace

Gain best_gain(const model::PencilPtr& pencil, const GainRequest& request, const Gain* near) {
  return Search(pencil, request).best(near);
}

Gain best_sector_gain(Sectors& sectors, const GainRequest& request, const Gain* near, int most_m) {
  if (request.time == 0.0) return Search(sectors.pencil(0), request).best(nullptr);
  if (near != nullptr && near->initial_growth == 0 && near->pencil->resolution().grid[1] <= most_m)
    return climb_in_m(sectors, request, *near, most_m);

  std::optional<Gain> best;
  const auto level = [&] { return best ? level_over(*best) : -HUGE_VAL; };
  const auto in_sector = [&](int m) {
    Gain gain = Search(sectors.pencil(m), request).best(nullptr, level());
    const double own = height(gain);
    if (!best || own > height(*best)) best = std::move(gain);
    return own;
  };
  Sectors::Quest quest = quest_for(sectors, request, in_sector, level);
  quest.most_m = most_m;
  sectors.scan(quest);
  // Of mirror images, +m is reported.
  if (const int m = best->pencil->resolution().sector.value(); m < 0) {
    Gain image = Search(sectors.pencil(-m), request).best(&*best);
    if (level_over(image) >= height(*best) && image.initial_growth == 0) return image;
  }
  return std::move(*best);
}

double rival_level(const Sectors& sectors, const Gain& gain) {
  // What the logarithm of a sector's gain may lack and yet lead: for the coarse ladder, and for
  // each unit of asymmetry. A short time leaves the shear less to change.
  constexpr double kForTheLadder = 0.2;
  constexpr double kForAsymmetry = 2;
  double margin = kForTheLadder + kForAsymmetry * sectors.asymmetry();
  if (gain.time > 0)
    margin *= std::min(1.0, 2 * gain.time * std::abs(gain.pencil->scales(0.0).highest_growth));
  return std::log(gain.value) - margin;
}

std::map<int, double> gain_ladder(Sectors& sectors, const GainRequest& request, double level) {
  const auto in_sector = [&](int m) {
    return height(Search(sectors.pencil(m), request, true).best(nullptr));
  };
  return sectors.ladder(quest_for(sectors, request, in_sector, [=] { return level; }));
}

}  // namespace onset::analysis
