#include "long_waves.hpp"

#include <algorithm>
#include <numbers>
#include <utility>

#include "onset/analysis/spectrum.hpp"
#include "trace.hpp"

namespace onset::analysis {
namespace {

// The lattice is polar, with cells about as long as wide. Newton's method reaches a saddle from a
// whole cell away.
constexpr double kRatio = 1.7;
constexpr int kAngles = 6;
/// Its first radius, over the scale of the long waves; a saddle inside is reached from there.
constexpr double kInnermost = 0.02;
/// Its last, over the typical wavenumber. The humps' outlines pass the saddles beyond.
constexpr double kOutermost = 2.5;
/// The modes that are tried at each node, from the highest that may still be a long wave.
constexpr int kModes = 6;

class Census {
 public:
  Census(model::PencilPtr pencil, double level, double ceiling)
      : pencil_(std::move(pencil)), level_(level), ceiling_(ceiling) {}

  LongWaves run() {
    const model::Outline outline = pencil_->relation().outline(pencil_->parameters(), 0);
    for (int ring = 0;; ++ring) {
      const double radius = kInnermost * outline.long_wave_scale * std::pow(kRatio, ring);
      if (ring > 0 && radius > kOutermost * outline.wavenumber) break;
      for (int i = 0; i < kAngles; ++i)
        visit(std::polar(radius, std::numbers::pi * ((i + 0.5) / kAngles - 0.5)));
    }
    rule();
    LongWaves result{std::move(pinch_), {}};
    std::erase_if(open_,
                  [&](const auto& start) { return is_known(start.first, start.second, 0.3); });
    for (const Saddle& saddle : saddles_) {
      if (saddle.branches && saddle.kind() == "unknown")
        open_.emplace_back(saddle.point.k, saddle.point.omega);
    }
    for (const auto& [k, omega] : open_) {
      if (omega.imag() <= std::max(level_, result.doubt_growth) || omega.imag() > ceiling_)
        continue;
      result.doubt = not_ruled_out(k, omega);
      result.doubt_growth = omega.imag();
    }
    return result;
  }

 private:
  /// Within a share of |k|, as itself or as its mirror image.
  [[nodiscard]] bool is_known(Complex k, Complex omega, double share) const {
    const double rate = pencil_->scales(k).rate;
    return std::ranges::any_of(saddles_, [&](const Saddle& saddle) {
      const auto is_at = [&](Complex own_k, Complex own_omega) {
        return std::abs(own_k - k) < share * std::abs(k) &&
               std::abs(own_omega - omega) < share * rate;
      };
      const Stationary& point = saddle.point;
      return is_at(point.k, point.omega) || is_at(-std::conj(point.k), -std::conj(point.omega));
    });
  }

  void visit(Complex k) {
    // What a mode may gain or lose within a cell.
    const double margin = pencil_->scales(k).rate;
    int tried = 0;
    for (linalg::Eigenpair& pair : whole_spectrum(*pencil_, k)) {
      if (pair.value.imag() > ceiling_ + margin) continue;
      if (pair.value.imag() < level_ - margin || ++tried > kModes) break;
      std::optional<Mode> mode;
      try {
        mode = complete(pencil_, k, pair.value, std::move(pair.vector));
        differentiate(*mode);
      } catch (const SolverError&) {
        // It meets another mode at this very node. The nodes all round have the two apart.
        continue;
      }
      seek_saddle(*mode);
    }
  }

  void seek_saddle(const Mode& mode) {
    const Complex offset = -mode.omega_k / mode.omega_kk;
    const Complex k = mode.k + offset;
    const Complex omega = mode.omega + 0.5 * mode.omega_k * offset;
    const double size = std::abs(mode.k);
    if (!(std::abs(offset) < 1.5 * size) || is_known(k, omega, 0.05)) return;
    Limits near{-HUGE_VAL};
    near.radius = 2 * size;
    near.most_steps = 16;
    try {
      Stationary point = find_stationary(mode, {Wavenumber::complex}, near);
      if (is_known(point.k, point.omega, 0.01)) return;
      trace(1, "  long-wave saddle", point.mode);
      point.mode.solver.release();
      saddles_.push_back({std::move(point)});
    } catch (const ModeLost&) {
      if (std::abs(offset) < 0.5 * size) open_.emplace_back(k, omega);
    } catch (const SolverError&) {
      // Newton's method kept the mode and left the cell, so the mode has no saddle here.
      trace(2, "    no saddle near", mode);
    }
  }

  /// Raises the level to the highest pinch.
  void rule() {
    std::ranges::stable_sort(saddles_, {}, [](const Saddle& s) { return -s.point.growth(); });
    for (Saddle& saddle : saddles_) {
      if (saddle.point.growth() <= level_) return;
      if (saddle.point.growth() > ceiling_) continue;
      classify(saddle, ceiling_);
      if (!saddle.is_pinch()) continue;
      pinch_ = saddle.point;
      level_ = pinch_->growth();
    }
  }

  model::PencilPtr pencil_;
  double level_;
  double ceiling_;
  std::vector<Saddle> saddles_;
  std::optional<Stationary> pinch_;
  /// The k and omega of saddles that were lost, or whose branches were.
  std::vector<std::pair<Complex, Complex>> open_;
};

/// Those above the level at k = 0.
int count_long_waves(const Mode& any, double level) {
  if (!std::isfinite(any.relation().outline(any.parameters(), 0).long_wave_scale)) return 0;
  const auto above = [&](const linalg::Eigenpair& pair) { return pair.value.imag() > level; };
  return static_cast<int>(std::ranges::count_if(whole_spectrum(*any.pencil, 0.0), above));
}

}  // namespace

bool long_waves_matter(const Mode& any, double level) { return count_long_waves(any, level) > 0; }

bool census_covers(const Mode& any, double level) {
  const int count = count_long_waves(any, level);
  return count > 0 && count <= kModes;
}

std::vector<Stationary> damped_short_humps(const model::PencilPtr& pencil, double level) {
  // As in a scan for peaks: between the wavenumbers, and what a mode may gain there, in rates.
  constexpr double kScanRatio = 1.4;
  constexpr double kMargin = 0.5;
  const model::Outline outline = pencil->relation().outline(pencil->parameters(), 0);
  std::vector<Stationary> peaks;
  for (int i = 0; outline.wavenumber * std::pow(kScanRatio, i - 1) < 2 * outline.most_wavenumber;
       ++i) {
    const double k = outline.wavenumber * std::pow(kScanRatio, i);
    for (const linalg::Eigenpair& pair : whole_spectrum(*pencil, k)) {
      if (pair.value.imag() < level - kMargin * pencil->scales(k).rate) break;
      if (pair.value.imag() > 0) continue;
      Mode mode = mode_near(pencil, k, pair.value);
      // A peak beyond the next wavenumber is that one's to find.
      const double run = -mode.omega_k.imag() / mode.omega_kk.imag();
      if (!(mode.omega_kk.imag() < 0 && std::abs(run) < (kScanRatio - 1) * k)) continue;
      Stationary peak = find_stationary(std::move(mode), {}, {k / kScanRatio, k * kScanRatio});
      if (peak.found() && peak.growth() > level && peak.growth() <= 0)
        peaks.push_back(std::move(peak));
    }
  }
  std::ranges::stable_sort(peaks, {}, [](const Stationary& peak) { return -peak.growth(); });
  return peaks;
}

LongWaves long_wave_pinch(const Stationary& peak, double level, double ceiling) {
  model::Resolution resolution = peak.mode.resolution();
  resolution.accuracy = std::min(resolution.accuracy, kContourAccuracy);
  LongWaves found =
      Census(peak.mode.relation().pencil(peak.parameters, resolution, peak.mode.pencil.get()),
             level, ceiling)
          .run();
  // Of two mirror images, that of k_r > 0 is reported.
  if (found.pinch && found.pinch->k.real() < -1e-3 * std::abs(found.pinch->k)) {
    const Stationary& image = *found.pinch;
    found.pinch =
        find_stationary(mode_near(image.mode.pencil, -std::conj(image.k), -std::conj(image.omega)),
                        image.goal, {-HUGE_VAL});
  }
  return found;
}

}  // namespace onset::analysis
