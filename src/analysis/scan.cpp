#include "scan.hpp"

#include <algorithm>
#include <utility>

#include "attempt.hpp"
#include "onset/analysis/peaks.hpp"
#include "onset/analysis/refinement.hpp"
#include "trace.hpp"

namespace onset::analysis {

using model::Parameters;

namespace {

// Heights are in units of the pencil's rate.
/// Every mode is found down to this depth below the level. A peak whose curvature
/// is that of viscous damping is 0.03 above its nearest wavenumber; sharper ones are among the
/// modes that converge on the way.
constexpr double kFloor = 0.1;
/// The `truncation` that a mode at the level may have. One that is farther away may have half its
/// distance.
constexpr double kTruncation = 0.02;
/// Truncation raises growth rates more often than not: it turns a wave back that would have left
/// the grid and been damped. So a mode this far below the level need not be resolved.
constexpr double kHarmless = 0.3;
/// A frequency below this is that of a mode which is its own mirror image.
constexpr double kSteady = 5e-3;
/// Above this condition number a mode is given a weight.
constexpr double kMostCondition = 60;
/// The grid beyond which a scan costs minutes.
constexpr model::Grid kLargestGrid{56, 90};
constexpr int kMostAdaptations = 12;
/// How often the wavenumbers round a mode that cannot be climbed are halved.
constexpr int kMostHalvings = 2;

/// How far a mode's harmonics are from the middle of its grid.
int offset_of(const Mode& mode) {
  const auto weight = mode.pencil->balanced_weight(mode.right, mode.left);
  return weight ? weight->carrier - mode.resolution().weight->carrier
                : mode.pencil->sector_of(mode.right);
}

/// In a symmetric flow a mode has one harmonic, and only its place shows a grid too narrow.
bool is_at_edge(const Mode& mode) {
  return mode.resolution().grid[1] > 0 &&
         std::abs(offset_of(mode)) > 0.85 * mode.resolution().grid[1] - 0.5;
}

/// One scan of k.
class Scan {
 public:
  Scan(Scanner& scanner, const Parameters& parameters, const ScanRequest& request)
      : scanner_(scanner),
        parameters_(parameters),
        request_(request),
        outline_(scanner.relation().outline(parameters, 0)),
        plan_(scanner.relation().plan(parameters)),
        level_(request.level ? request.level : request.least_level) {}

  Landscape run() {
    const double least =
        std::min(outline_.least_wavenumber,
                 plan_.unstable_at_rest || plan_.has_long_waves ? plan_.long_waves[0] : HUGE_VAL);
    const auto range = request_.range.value_or(
        std::array{least, std::max(outline_.most_wavenumber, 2 * plan_.wavenumber)});
    const double first = std::clamp(request_.wavenumber, range[0], range[1]);
    sample(first, request_.ratio);
    for (const double factor : {1 / request_.ratio, request_.ratio}) {
      for (double k = first; !has_enough();) {
        const double edge = k * std::sqrt(factor);
        const bool inside = edge > range[0] && edge < range[1];
        const bool far = k < 0.05 * range[0] || k > 10 * range[1];
        if (!inside && (request_.range || far || !may_rise(k, factor))) break;
        // Long waves change slowly with k, unless the axial flow is fast.
        const bool strides = factor < 1 && k < outline_.least_wavenumber && !plan_.unstable_at_rest;
        sample(k *= strides ? std::pow(factor, 1.5) : factor,
               strides ? std::pow(request_.ratio, 1.5) : request_.ratio);
      }
    }
    if (has_enough()) landscape_.complete = false;
    climb_all();
    if (landscape_.complete && is_sharp()) {
      for (const double k : std::vector(wavenumbers_)) {
        if (k < range[1] / request_.ratio)
          sample(k * std::sqrt(request_.ratio), std::sqrt(request_.ratio), 1);
      }
      climb_all();
    }
    std::ranges::stable_sort(landscape_.peaks, {}, [](const Stationary& p) { return -p.growth(); });
    return std::move(landscape_);
  }

 private:
  struct Start {
    Mode mode;
    double ratio;  ///< To the wavenumbers beside it.
    int halvings;

    /// From here to where the next wavenumber uphill takes over.
    [[nodiscard]] double reach() const {
      return mode.k.real() * (std::pow(ratio, mode.omega_k.imag() > 0 ? 0.5 : -0.5) - 1);
    }
    [[nodiscard]] double tangent() const {
      return mode.omega.imag() + reach() * mode.omega_k.imag();
    }
  };

  [[nodiscard]] double wanted(const Mode& mode) const {
    return level_.value_or(-HUGE_VAL) - request_.margin * mode.rate();
  }
  [[nodiscard]] bool has_enough() const {
    const std::optional<Mode>& top = landscape_.highest;
    return request_.level && top && top->omega.imag() > *level_ + request_.enough * top->rate();
  }

  /// Whether this flow has peaks so narrow that another could hide between two wavenumbers.
  [[nodiscard]] bool is_sharp() const {
    return std::ranges::any_of(landscape_.peaks, [&](const Stationary& peak) {
      const double half_step = 0.5 * std::log(request_.ratio) * peak.k.real();
      return -0.5 * peak.mode.omega_kk.imag() * half_step * half_step >
             kHarmless * peak.mode.rate();
    });
  }

  /// Whether a mode at the end of the range still rises beyond it, and could come to matter.
  [[nodiscard]] bool may_rise(double k, double factor) const {
    return std::ranges::any_of(starts_, [&](const Start& start) {
      const double rise = k * (factor - 1) * start.mode.omega_k.imag();
      return start.mode.k == k && rise > 0 &&
             start.mode.omega.imag() + 3 * rise > wanted(start.mode);
    });
  }

  void sample(double k, double ratio, int halvings = 0) {
    scanner_.relation().report(fmt::format("scanning all modes at k = {:.3g}, Re = {:.5g}", k,
                                           parameters_[outline_.control]));
    auto [leading, doubt, rate] = scanner_.sample(parameters_, k, level_, request_.margin);
    if (landscape_.doubt.empty()) landscape_.doubt = doubt;
    if (halvings == 0) wavenumbers_.push_back(k);
    std::vector<int> higher;
    for (Mode& mode : leading.modes) {
      if (request_.level &&
          leading.bound > (request_.by_families ? *level_ + kHarmless * mode.rate() : wanted(mode)))
        landscape_.complete = false;
      if (!doubt.empty() || (plan_.mirrored && mode.omega.real() < -kSteady * mode.rate()))
        continue;
      if (request_.by_families && mode.resolution().weight) {
        const int own = std::abs(mode.resolution().weight->carrier + offset_of(mode));
        const bool beside =
            std::ranges::any_of(higher, [&](int other) { return std::abs(other - own) <= 2; });
        higher.push_back(own);
        if (beside) continue;
        if (higher.size() == 1 && mode.omega.imag() > wanted(mode))
          landscape_.ridge.push_back(mode);
      }
      if (!landscape_.highest || mode.omega.imag() > landscape_.highest->omega.imag()) {
        landscape_.highest = mode;
        if (!request_.level) level_ = std::max(level_.value_or(-HUGE_VAL), mode.omega.imag());
      }
      starts_.push_back({std::move(mode), ratio, halvings});
    }
  }

  void climb_all() {
    constexpr std::size_t kMostGrowing = 3;
    while (!starts_.empty()) {
      // The highest first, so that its peak is known when the same mode is met again.
      const auto next = std::ranges::max_element(
          starts_, {}, [](const Start& start) { return start.mode.omega.imag(); });
      const Start start = std::move(*next);
      starts_.erase(next);
      if (start.tangent() < wanted(start.mode) || is_known(start.mode)) continue;
      const auto climbed = attempt([&] { return climb(start); });
      if (!climbed) look_closely(start, climbed.failure());
      // Where many modes grow, the search has to come back at a lower control anyway.
      if (!landscape_.complete && request_.enough < HUGE_VAL &&
          landscape_.peaks.size() >= (has_enough() ? 1 : kMostGrowing))
        break;
    }
  }

  /// Whether the mode is on the parabola of a peak.
  [[nodiscard]] bool is_known(const Mode& mode) const {
    return std::ranges::any_of(landscape_.peaks, [&](const Stationary& peak) {
      const Complex step = mode.k - peak.k;
      const Complex bend = peak.mode.omega_kk * step;
      const Complex expected = peak.omega + step * (peak.mode.omega_k + 0.5 * bend);
      return peak.growth() > mode.omega.imag() - 0.003 * mode.rate() &&
             (std::abs(step) < 0.01 * mode.k.real() || step.real() * mode.omega_k.imag() < 0) &&
             std::abs(expected - mode.omega) <
                 std::min(0.15 * mode.rate(), 0.01 * mode.rate() + 0.15 * std::abs(bend * step));
    });
  }

  /// Adds the peak of a mode, if it has one nearby that is high enough. True if it has.
  bool climb(const Start& start) {
    const double k = start.mode.k.real();
    Mode mode = sharpen(start.mode);
    const double slope = mode.omega_k.imag();
    const double run = mode.omega_kk.imag() < 0 ? std::abs(slope / mode.omega_kk.imag()) : HUGE_VAL;
    const double reach = std::abs(start.reach());
    // The parabola's rise is half the tangent's; the rest is a margin.
    if (mode.omega.imag() + 0.75 * std::abs(slope) * std::min(run, 1.4 * reach) < wanted(mode))
      return false;
    const bool leads = start.mode.omega == landscape_.highest->omega;
    if (!leads && run > 3 * reach && is_higher_beside(start, mode)) return false;
    Stationary peak = climb_to_peak(std::move(mode));
    const auto same = [&](const Stationary& known) { return distance(known, peak) < 2e-3; };
    if (peak.growth() < wanted(peak.mode) - kTruncation * peak.mode.rate() ||
        std::ranges::any_of(landscape_.peaks, same))
      return false;
    peak = resolve(std::move(peak));
    if (std::ranges::any_of(landscape_.peaks, same)) return false;
    trace(2, fmt::format("  peak from k = {:.3g}", k), peak.mode);
    if (!request_.level) level_ = std::max(*level_, peak.growth());
    landscape_.peaks.push_back(std::move(peak));
    return true;
  }

  /// Whether the next wavenumber uphill has been climbed from the same mode.
  [[nodiscard]] bool is_higher_beside(const Start& start, const Mode& mode) const {
    const Complex step = mode.k * (std::pow(start.ratio, start.reach() > 0 ? 1 : -1) - 1);
    Mode there = predict(mode, mode.pencil, mode.k + step);
    there.omega += 0.5 * mode.omega_kk * step * step;
    there.omega_k = mode.omega_k;
    return is_known(there);
  }

  /// Where a mode meets another it cannot be climbed, so the spectrum round it is sampled instead.
  void look_closely(const Start& start, const std::string& failure) {
    trace(2, "  not climbed", start.mode);
    if (start.halvings == kMostHalvings) {
      const auto above = [&](const Stationary& peak) { return peak.growth() > start.tangent(); };
      if (start.tangent() > level_ && std::ranges::none_of(landscape_.peaks, above) &&
          landscape_.doubt.empty())
        landscape_.doubt = fmt::format("{} may grow: {}", name_of(start.mode), failure);
      if (start.tangent() > level_) landscape_.complete = false;
      return;
    }
    // The half of its stretch that lies uphill.
    const double ratio = std::sqrt(start.ratio);
    sample(start.mode.k.real() * std::pow(ratio, start.reach() > 0 ? 0.5 : -0.5), ratio,
           start.halvings + 1);
  }

  Scanner& scanner_;
  const Parameters& parameters_;
  const ScanRequest& request_;
  model::Outline outline_;
  model::Plan plan_;
  std::optional<double> level_;
  std::vector<double> wavenumbers_;
  std::vector<Start> starts_;
  Landscape landscape_;
};

}  // namespace

Stationary mirror_image(const Stationary& point) {
  const Mode& mode = point.mode;
  model::Resolution resolution = mode.resolution();
  if (resolution.weight) resolution.weight = resolution.weight->conjugate(1);
  const Complex omega = -std::conj(mode.omega);
  LeadingModes near =
      modes_near(mode.relation().pencil(mode.parameters(), resolution, mode.pencil.get()),
                 std::conj(mode.k), omega, 3, 1);
  const auto miss = [&](const Mode& other) { return std::abs(other.omega - omega); };
  const auto image = std::ranges::min_element(near.modes, {}, miss);
  if (image == near.modes.end() || miss(*image) > 0.01 * mode.rate()) throw ModeLost();
  return find_stationary(sharpen(std::move(*image)), point.goal);
}

std::string name_of(const Mode& mode) {
  const int control = mode.relation().outline(mode.parameters(), 0).control;
  const std::string k = mode.k.imag() == 0
                            ? fmt::format("{:.4g}", mode.k.real())
                            : fmt::format("{:.4g}{:+.4g}i", mode.k.real(), mode.k.imag());
  return fmt::format("the mode with k = {}, omega = {:.4g}{:+.3g}i at a Reynolds number of {:.5g}",
                     k, mode.omega.real(), mode.omega.imag(), mode.parameters()[control]);
}

model::PencilPtr Scanner::pencil(const Parameters& parameters, Complex k) {
  // A base flow that a grid does not hold is often not found on it at all.
  constexpr int kMostTries = 4;
  for (int tries = 1;; ++tries) {
    model::Resolution resolution = relation().scan_resolution(parameters, std::abs(k));
    for (const int d : {0, 1}) resolution.grid[d] += extra(resolution)[d];
    if (resolution.weight) {
      resolution.weight->carrier += weight_.carrier;
      resolution.weight->series = weight_.series;
    }
    auto made = attempt([&] { return relation().pencil(parameters, resolution, latest_.get()); });
    if (made) return latest_ = *made;
    if (tries == kMostTries) throw SolverError(made.failure());
    for (const int d : {0, 1}) {
      for (model::Grid& more : extra_) more[d] += 2 * (1 + resolution.grid[d] / 8);
    }
  }
}

bool Scanner::adapt(const Mode& mode, double allowed, bool may_reweigh) {
  const model::Resolution& own = mode.resolution();
  const auto tails = truncation(mode);
  if (may_reweigh && own.weight && condition_of(mode) > kMostCondition) {
    // Only its size: the phase of one mode would take the others off the grid.
    const model::Weight size = mode.pencil->balanced_weight(mode.right, mode.left)->modulus();
    const bool changes = size.distance(weight_.modulus()) > 1.5;
    if (changes) weight_.series = size.series;
    if (changes && mode.doubt == 1) return true;
  }
  // Neither a finer grid nor a weight helps a mode whose series have converged.
  if (tails[0] + tails[1] < 0.01 * allowed && !is_at_edge(mode)) return false;
  model::Grid grid = own.grid;
  if (tails[0] > 0.5 * allowed) grid[0] += 2 * (1 + grid[0] / 12);
  const model::Outline outline = relation().outline(mode.parameters(), 0);
  if (outline.grid_step[1] == 0) {
    grid = finer_grid(own.grid, tails, 0.5 * allowed, outline);
    if (grid == own.grid) return false;
  } else if (tails[1] > 0.5 * allowed || grid == own.grid) {
    const int offset = offset_of(mode);
    const int more = 1 + grid[1] / (tails[1] > 10 * allowed ? 4 : 7);
    grid[1] += more;
    // The side that is far from the mode stays where it is.
    if (own.weight && 4 * std::abs(offset) > own.grid[1] && own.weight->carrier * offset > 0)
      weight_.carrier += offset > 0 ? more : -more;
  }
  if (grid[1] > 0 && (grid[0] > kLargestGrid[0] || grid[1] > kLargestGrid[1])) return false;
  for (const int d : {0, 1}) extra(own)[d] += grid[d] - own.grid[d];
  return true;
}

Scanner::Sample Scanner::sample(const Parameters& parameters, Complex k,
                                std::optional<double> level, double margin, Need need) {
  for (int pass = 0;; ++pass) {
    const model::PencilPtr own = pencil(parameters, k);
    const double rate = own->scales(k).rate;
    LeadingRequest request;
    request.floor = level.value_or(-HUGE_VAL) - kFloor * rate;
    request.lead = need == Need::all ? HUGE_VAL : 3 * kFloor;
    if (need == Need::all) request.count *= 2;
    request.expected = level.value_or(0);
    // The narrowest band of the plain basis is too rough to stand in for its pencil.
    const bool weighted = own->resolution().weight.has_value();
    request.effort = weighted ? effort_ : 1;
    auto leading = attempt([&] { return leading_modes(own, k, request); });
    const std::string place = fmt::format("k = {:.3g} and a Reynolds number of {:.5g}", k.real(),
                                          parameters[relation().outline(parameters, 0).control]);
    if (!leading) return {{}, fmt::format("at {}, {}", place, leading.failure()), rate};
    std::vector<Mode>& modes = leading->modes;
    if (weighted) effort_ = std::min(leading->effort, 1);
    const double reference = level.value_or(modes.empty() ? 0 : modes[0].omega.imag());
    if (need == Need::direction && !modes.empty() &&
        modes[0].omega.imag() > reference + kHarmless * rate && modes[0].doubt < 1 &&
        truncation(modes[0])[0] < kHarmless) {
      trace(2, "  steers", modes[0]);
      return {std::move(*leading), {}, rate};
    }
    const auto allowed = [&](const Mode& mode) {
      return std::clamp(0.5 * std::abs(mode.omega.imag() - reference) / rate, kTruncation, 0.15);
    };
    const auto is_held = [&](const Mode& mode) {
      const auto tails = truncation(mode);
      return mode.doubt < 1 && tails[0] + tails[1] < allowed(mode) && !is_at_edge(mode);
    };
    std::erase_if(modes, [&](const Mode& mode) {
      return mode.omega.imag() < reference - std::max(margin, kHarmless) * rate && !is_held(mode);
    });
    const auto loose = std::ranges::find_if_not(modes, is_held);
    if (!modes.empty())
      trace(2, loose == modes.end() ? "  sample" : "  loose",
            loose == modes.end() ? modes[0] : *loose);
    // Below one that plainly grows, the others can wait.
    if (need != Need::all && loose != modes.begin() && loose != modes.end() && level &&
        modes[0].omega.imag() > *level + kHarmless * rate) {
      leading->bound = loose[-1].omega.imag();
      modes.erase(loose, modes.end());
    } else if (loose != modes.end()) {
      if (pass < kMostAdaptations && adapt(*loose, allowed(*loose), pass < kMostAdaptations / 2))
        continue;
      const std::string doubt = fmt::format("no grid of a scan resolves {}", name_of(*loose));
      return {std::move(*leading), doubt, rate};
    }
    const bool open = leading->bound == HUGE_VAL;
    return {std::move(*leading),
            open ? fmt::format("the frequencies at {} were too many to search", place) : "", rate};
  }
}

Landscape Scanner::scan(const Parameters& parameters, const ScanRequest& request) {
  trace(1, fmt::format("scan at {:.6g}", parameters[relation().outline(parameters, 0).control]));
  return Scan(*this, parameters, request).run();
}

void Scanner::relax() {
  for (model::Grid& more : extra_) more = {std::max(0, more[0] - 2), std::max(0, more[1] - 1)};
  weight_.carrier -= std::clamp(weight_.carrier, -1, 1);
  effort_ = 0;
}

}  // namespace onset::analysis
