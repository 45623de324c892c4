#include "onset/analysis/peaks.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "onset/analysis/spectrum.hpp"
#include "trace.hpp"

namespace onset::analysis {
namespace {

/// Between neighbouring wavenumbers of the scan.
constexpr double kRatio = 1.4;
/// What a mode may gain between them, in units of the pencil's rate. A peak whose curvature in
/// ln k is that of viscous damping gains 0.03, and
/// one that a strong axial flow sharpens has been seen to gain 0.3.
constexpr double kMargin = 0.5;

double smallest_wavenumber(const model::Outline& outline) {
  return 0.05 * outline.least_wavenumber;
}

class Scan {
 public:
  Scan(model::PencilPtr pencil, std::optional<double> level)
      : pencil_(std::move(pencil)),
        outline_(pencil_->relation().outline(pencil_->parameters(), 0)),
        all_(level.has_value()),
        level_(level.value_or(-HUGE_VAL)) {}

  std::vector<Stationary> run() {
    sample(0);
    for (const int direction : {1, -1}) {
      for (int i = direction;; i += direction) {
        sample(i);
        const double k = wavenumber(i);
        const bool inside =
            direction > 0 ? k < outline_.most_wavenumber : k > outline_.least_wavenumber;
        const bool matters =
            !samples_[i].empty() && (top(i) > top(i - direction) || top(i) > level_);
        if (!inside && (!matters || k < smallest_wavenumber(outline_) * kRatio ||
                        k > 20 * outline_.most_wavenumber)) {
          break;
        }
      }
    }
    std::vector<Start> starts;
    for (auto& [i, pairs] : samples_) {
      for (linalg::Eigenpair& pair : pairs) {
        const Complex omega = pair.value;
        try {
          if (omega.imag() >= floor(i)) consider(i, std::move(pair), starts);
        } catch (const SolverError&) {
          look_closely(i, omega);
        }
      }
    }
    // The nearest first, so that the peak which a long climb would reach is mostly known by then.
    std::ranges::stable_sort(starts, {}, &Start::run);
    for (const Start& start : starts) {
      try {
        climb(start);
      } catch (const SolverError&) {
        look_closely(start.index, start.mode.omega);
      }
    }
    std::ranges::stable_sort(peaks_, {}, [](const Stationary& peak) { return -peak.growth(); });
    return std::move(peaks_);
  }

 private:
  /// A mode of the scan that may reach the level.
  struct Start {
    int index;
    Mode mode;
    double run;    ///< The distance in k to the peak of its parabola.
    double reach;  ///< The distance to the next wavenumber uphill.
    bool open_end;
  };

  [[nodiscard]] double wavenumber(int i) const { return outline_.wavenumber * std::pow(kRatio, i); }
  [[nodiscard]] double floor(int i) const {
    return level_ - kMargin * pencil_->scales(wavenumber(i)).rate;
  }
  double top(int i) { return samples_[i].empty() ? -HUGE_VAL : samples_[i].front().value.imag(); }

  void sample(int i) {
    const model::DispersionRelation& relation = pencil_->relation();
    const int count = all_ ? 1000 : (relation.neutral_at_zero() ? 8 : 4);
    samples_[i] = least_stable(*pencil_, wavenumber(i), {count, floor(i), true});
    std::erase_if(samples_[i], [&](const linalg::Eigenpair& pair) {
      return !relation.heeds(*pencil_, wavenumber(i), pair.value, pair.vector);
    });
    if (!all_) level_ = std::max(level_, top(i));
  }

  /// Whether the scan has the mode at another wavenumber too, and higher there.
  bool is_higher_at(int i, const Mode& mode) {
    const Complex step = wavenumber(i) - mode.k;
    const Complex expected = mode.omega + step * (mode.omega_k + 0.5 * mode.omega_kk * step);
    return std::ranges::any_of(samples_.at(i), [&](const linalg::Eigenpair& pair) {
      return std::abs(pair.value - expected) < 0.1 * mode.rate() &&
             pair.value.imag() > mode.omega.imag() + 0.01 * mode.rate();
    });
  }

  void consider(int i, linalg::Eigenpair pair, std::vector<Start>& starts) {
    const double k = wavenumber(i);
    Mode mode;
    try {
      mode = complete(pencil_, k, pair.value, std::move(pair.vector));
      differentiate(mode);
    } catch (const ModeLost&) {
      // The rough pair was too rough, or stands for two eigenvalues that are close.
      mode = mode_near(pencil_, k, pair.value);
    }
    const double slope = mode.omega_k.imag();
    const double curvature = mode.omega_kk.imag();
    const bool open_end = slope < 0 ? i == samples_.begin()->first : i == samples_.rbegin()->first;
    // A peak beyond the next wavenumber is that one's to find.
    const double reach = slope > 0 ? k * (kRatio - 1) : k * (1 - 1 / kRatio);
    const double run = curvature < 0 ? std::abs(slope / curvature) : HUGE_VAL;
    const double rise = std::abs(slope) * std::min(run, reach);
    if (!open_end &&
        (mode.omega.imag() + rise < level_ - 0.06 * kMargin * mode.rate() || run > 2.5 * reach))
      return;
    const auto twin = [&](const Start& start) {
      return start.index == i && std::abs(start.mode.omega - mode.omega) < 1e-3 * mode.rate();
    };
    if (std::ranges::any_of(starts, twin) ||
        (!open_end && run > 0.6 * reach && is_higher_at(slope > 0 ? i + 1 : i - 1, mode)))
      return;
    mode.solver.release();
    starts.push_back({i, std::move(mode), run, reach, open_end});
  }

  void climb(const Start& start) {
    const auto& [index, mode, run, reach, open_end] = start;
    const double k = wavenumber(index);
    const double slope = mode.omega_k.imag();
    if (!open_end) {
      const Complex there = k + std::copysign(std::min(run, reach), slope);
      const Complex omega =
          mode.omega + (there - k) * (mode.omega_k + 0.5 * mode.omega_kk * (there - k));
      for (const Stationary& known : peaks_) {
        if (std::abs(known.k - there) < 0.3 * reach &&
            std::abs(known.omega + known.mode.omega_k * (there - known.k) - omega) <
                0.05 * mode.rate()) {
          return;
        }
      }
    }
    add(open_end ? climb_to_peak(mode) : find_stationary(mode, {}, {k / kRatio, k * kRatio}));
  }

  /// Where a mode meets another it cannot be climbed, so the spectrum round it is sampled instead.
  void look_closely(int i, Complex omega) {
    constexpr int kParts = 4;
    double best_k = wavenumber(i);
    Complex best(0, -HUGE_VAL);
    for (const int direction : {1, -1}) {
      Complex last = omega;
      for (int part = direction > 0 ? 0 : 1; part < kParts; ++part) {
        const double k = wavenumber(i) * std::pow(kRatio, 1.0 * direction * part / kParts);
        const auto pairs = nearest(*pencil_, k, last, 2);
        last =
            std::ranges::max(pairs, {}, [](const auto& pair) { return pair.value.imag(); }).value;
        if (last.imag() > best.imag()) std::tie(best_k, best) = std::pair(k, last);
      }
    }
    if (best.imag() < level_ - kMargin / (kParts * kParts) * pencil_->scales(best_k).rate) return;
    add(find_stationary(mode_near(pencil_, best_k, best), {}, {best_k / kRatio, best_k * kRatio}));
  }

  void add(Stationary peak) {
    const auto same = [&](const Stationary& known) { return distance(known, peak) < 2e-3; };
    // Long waves that only tend to neutral are no hump to reach a level above that.
    if (all_ && level_ >= 0 && is_long_wave(peak.mode)) return;
    if (peak.found() && std::ranges::none_of(peaks_, same)) {
      trace(1, "  peak", peak.mode);
      peak.mode.solver.release();
      peaks_.push_back(std::move(peak));
    }
  }

  model::PencilPtr pencil_;
  model::Outline outline_;
  bool all_;
  double level_;
  std::map<int, std::vector<linalg::Eigenpair>> samples_;
  std::vector<Stationary> peaks_;
};

}  // namespace

Stationary climb_to_peak(Mode mode) {
  const double smallest = smallest_wavenumber(mode.relation().outline(mode.parameters(), 0));
  Stationary peak = find_stationary(std::move(mode), {}, {smallest});
  if (peak.found()) return peak;
  peak = find_stationary(follow(unweighted(peak.mode), peak.parameters, 0.0), {Wavenumber::fixed});
  if (is_long_wave(peak.mode)) peak.omega.imag(0);
  return peak;
}

std::vector<Stationary> find_peaks(const model::PencilPtr& pencil, std::optional<double> level) {
  return Scan(pencil, level).run();
}

}  // namespace onset::analysis
