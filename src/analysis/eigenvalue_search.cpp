// Finding eigenvalues of one pencil.

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "onset/analysis/spectrum.hpp"
#include "onset/linalg/agreed.hpp"

namespace onset::analysis {

using linalg::ConstView;
using linalg::Eigenpair;
using linalg::View;
using model::Pencil;

namespace {

/// Up to this order the QR algorithm is quicker than any search.
constexpr int kSmallOrder = 60;

void sort_by_growth(std::vector<Eigenpair>& pairs) {
  std::ranges::stable_sort(pairs, {}, [](const Eigenpair& pair) { return -pair.value.imag(); });
}

/// The discs of shift-invert solves, within which every eigenvalue is known.
class Cover {
 public:
  Cover(const Pencil& pencil, Complex k, const Selection& selection)
      : pencil_(pencil),
        k_(k),
        selection_(selection),
        scales_(pencil.scales(k)),
        tolerance_(selection.rough ? 1e-3 : 1e-7),
        lowest_(scales_.lowest_frequency),
        highest_(scales_.highest_frequency) {}

  std::vector<Eigenpair> run() {
    // An isolated eigenvalue far above the rest converges at once from a shift up there.
    if (!selection_.rough) {
      const Complex above(0.5 * (lowest_ + highest_), scales_.highest_growth + highest_ - lowest_);
      record(above, nearest_eigenpairs(pencil_.space(), shifted(pencil_, k_, above, effort_, true),
                                       1, tolerance_, 1));
    }
    for (int solves = 0; solves < 200; ++solves) {
      const std::optional<double> frequency = uncovered();
      if (!frequency) {
        std::erase_if(found_, [&](const Eigenpair& pair) { return pair.value.imag() < floor(); });
        if (std::ssize(found_) > selection_.count) found_.resize(selection_.count);
        return std::move(found_);
      }
      search(*frequency);
    }
    throw SolverError("the search for the least stable modes did not cover their frequencies");
  }

 private:
  struct Disc {
    Complex centre;
    double radius;
  };

  [[nodiscard]] double floor() const {
    if (std::ssize(found_) < selection_.count) return selection_.floor;
    return std::max(selection_.floor, found_[selection_.count - 1].value.imag());
  }

  /// Half the length over which a disc reaches the floor.
  [[nodiscard]] double half_chord(const Disc& disc) const {
    const double height = disc.centre.imag() - floor();
    return std::abs(height) < disc.radius ? std::sqrt(disc.radius * disc.radius - height * height)
                                          : 0;
  }

  /// The place for a shift in the widest range of frequencies that no disc covers at the floor.
  std::optional<double> uncovered() {
    // Wanted eigenvalues near an end of the range may have others beyond them.
    const double margin = 0.1 * (scales_.highest_frequency - scales_.lowest_frequency);
    for (const Eigenpair& pair : found_) {
      if (pair.value.imag() < floor()) break;
      lowest_ = std::min(lowest_, pair.value.real() - margin);
      highest_ = std::max(highest_, pair.value.real() + margin);
    }
    std::vector<std::pair<double, double>> chords{{highest_, HUGE_VAL}};
    for (const Disc& disc : discs_) {
      const double half = half_chord(disc);
      if (half > 0) chords.emplace_back(disc.centre.real() - half, disc.centre.real() + half);
    }
    std::ranges::sort(chords);
    std::optional<double> middle;
    double widest = 0;
    double reached = lowest_;
    for (const auto& [begin, end] : chords) {
      if (begin - reached > widest) {
        widest = begin - reached;
        // As few discs like the last as will fill it.
        const double reach = discs_.empty() ? 0 : 2 * half_chord(discs_.back());
        middle =
            reached + 0.5 * widest / std::clamp(std::ceil(widest / (reach + 1e-300)), 1.0, 2.0);
      }
      reached = std::max(reached, end);
    }
    return middle;
  }

  void search(double frequency) {
    // A high shift sees a wide range of frequencies, but tells close eigenvalues apart slowly.
    double top = found_.empty() ? -HUGE_VAL : found_.front().value.imag();
    top = std::max(top, selection_.floor);
    if (top == -HUGE_VAL) top = scales_.highest_growth;
    const Complex shift(frequency, top + std::max(height_ * (highest_ - lowest_), scales_.rate));
    linalg::ShiftedProblem problem = shifted(pencil_, k_, shift, effort_, direct_);
    const int first =
        std::min(selection_.count, selection_.rough ? 1 : 12) + (selection_.rough ? 6 : 2);
    for (int count = first;; count *= 2) {
      auto pairs = nearest_eigenpairs(pencil_.space(), problem, count, tolerance_, 40);
      // The factors may stand in for the pencil only while the pairs satisfy the pencil itself.
      while (problem.direct && !pairs.empty() && !stands_in(problem, pairs)) {
        // A band that is too narrow has growing modes of its own, and makes iterations slow.
        if (effort_ < 2 && std::ranges::any_of(pairs, [&](const Eigenpair& pair) {
              return pair.value.imag() > scales_.highest_growth;
            })) {
          problem = shifted(pencil_, k_, shift, ++effort_, true);
        } else {
          problem.direct = false;
          direct_ = selection_.rough;
        }
        pairs = nearest_eigenpairs(pencil_.space(), problem, count, tolerance_, 40);
      }
      record(shift, pairs);
      if (!pairs.empty() && half_chord(discs_.back()) > 0.2 * discs_.back().radius) return;
      if (std::ssize(pairs) < count || 4 * count > pencil_.space().size()) {
        height_ *= 0.6;
        return;
      }
    }
  }

  [[nodiscard]] bool stands_in(const linalg::ShiftedProblem& problem,
                               const std::vector<Eigenpair>& pairs) const {
    const Eigenpair& pair =
        std::ranges::max_element(pairs, {}, [](const Eigenpair& p) { return p.value.imag(); })[0];
    const double size = residual(pencil_, k_, pair);
    if (size < (selection_.rough ? 5e-3 : 1e-4)) return true;
    if (!selection_.rough) return false;
    linalg::Vector error = pencil_.space().zero();
    problem.factors->solve(pencil_.apply({k_, 1.0, -pair.value}, pair.vector), error, false);
    const double relative = pencil_.space().norm(error) / pencil_.space().norm(pair.vector);
    // Iterations would leave as much.
    if (relative < tolerance_) return true;
    // Well below the floor it is enough that the preconditioned residual is small, though an
    // ill-conditioned eigenvalue may be off by twenty times that.
    return pair.value.imag() <= floor() - 0.5 * scales_.rate &&
           relative * std::abs(pair.value - problem.shift) < 0.05 * scales_.rate;
  }

  void record(Complex shift, const std::vector<Eigenpair>& pairs) {
    if (pairs.empty()) return;
    const double radius = std::abs(pairs.back().value - shift);
    // Each eigenvalue known so far stands for at most one of the new ones.
    const double same = (selection_.rough ? 3e-3 : 1e-4) * radius;
    std::vector<bool> matched(found_.size());
    for (const Eigenpair& pair : pairs) {
      std::optional<std::size_t> twin;
      double gap = same;
      for (std::size_t i = 0; i < matched.size(); ++i) {
        if (matched[i] || std::abs(found_[i].value - pair.value) > gap) continue;
        gap = std::abs(found_[i].value - pair.value);
        twin = i;
      }
      const auto holds = [&](const Disc& disc) {
        return std::abs(pair.value - disc.centre) < 0.97 * disc.radius;
      };
      const auto near = [&](const Eigenpair& known) {
        return std::abs(known.value - pair.value) < 20 * same;
      };
      // Well inside an earlier disc, a pair is known already, though its value be less sharp.
      if (twin) {
        matched[*twin] = true;
      } else if (std::ranges::none_of(discs_, holds) ||
                 std::none_of(found_.begin(), found_.begin() + std::ssize(matched), near)) {
        found_.push_back(pair);
      }
    }
    discs_.push_back({shift, radius * (1 + tolerance_)});
    sort_by_growth(found_);
  }

  const Pencil& pencil_;
  Complex k_;
  Selection selection_;
  model::Scales scales_;
  double tolerance_;
  double lowest_;
  double highest_;
  double height_ =
      selection_.rough
          ? 0.45
          : 0.25;  ///< Of the shifts above the spectrum, over the range of frequencies.
  int effort_ = selection_.rough ? 1 : 2;
  bool direct_ = true;
  std::vector<Disc> discs_;
  std::vector<Eigenpair> found_;  ///< Least stable first.
};

}  // namespace

linalg::ShiftedProblem shifted(const Pencil& pencil, Complex k, Complex shift, int effort,
                               bool direct) {
  pencil.relation().poll();
  return {[&pencil, k](ConstView x, View y) {
            pencil.apply({k, 1.0, 0.0}, x, y);
          },
          [&pencil, k](ConstView x, View y) {
            pencil.apply({k, 0.0, 1.0}, x, y);
          },
          shift, pencil.factorise(k, shift, effort), direct};
}

Complex beside(const Pencil& pencil, Complex k, Complex shift) {
  return shift + Complex(0.003, 0.02) * pencil.scales(k).rate;
}

double residual(const Pencil& pencil, Complex k, const Eigenpair& pair) {
  const linalg::VectorSpace& space = pencil.space();
  return space.norm(pencil.apply({k, 1.0, -pair.value}, pair.vector)) /
         space.norm(pencil.apply({k, 0.0, 1.0}, pair.vector)) /
         (std::abs(pair.value) + pencil.scales(k).rate);
}

std::vector<Eigenpair> whole_spectrum(const Pencil& pencil, Complex k) {
  const linalg::VectorSpace& space = pencil.space();
  if (space.size() > kLargestDenseOrder) {
    throw SolverError(fmt::format("the whole spectrum is for grids of at most {} unknowns, not {}",
                                  kLargestDenseOrder, space.size()));
  }
  // The eigenvalues of (A - shift B)^-1 B are most accurate for the least damped modes.
  const model::Scales scales = pencil.scales(k);
  const Complex shift(0.382 * scales.lowest_frequency + 0.618 * scales.highest_frequency,
                      scales.highest_growth + 1.1 * scales.rate);
  linalg::ComplexMatrix matrix = pencil.dense(k, 0.0, 1.0);
  linalg::DenseLu<Complex>(pencil.dense(k, 1.0, -shift)).solve(matrix);
  const linalg::Eigensystem system = linalg::eigensystem(space.comm(), std::move(matrix), true);
  std::vector<Eigenpair> pairs;
  for (int i = 0; i < space.size(); ++i) {
    if (std::abs(system.values[i]) * scales.rate < 1e-13) continue;
    const ConstView own = system.vectors.column(i).subspan(space.offset(), space.local_size());
    pairs.push_back({shift + 1.0 / system.values[i], {own.begin(), own.end()}});
  }
  sort_by_growth(pairs);
  return pairs;
}

std::vector<Eigenpair> least_stable(const Pencil& pencil, Complex k, const Selection& selection) {
  const int size = pencil.space().size();
  const bool most = selection.floor == -HUGE_VAL && selection.count > size / 12;
  if (size > kSmallOrder && !(most && size <= kLargestDenseOrder)) {
    return Cover(pencil, k, selection).run();
  }
  std::vector<Eigenpair> pairs = whole_spectrum(pencil, k);
  std::erase_if(pairs, [&](const Eigenpair& pair) { return pair.value.imag() < selection.floor; });
  if (std::ssize(pairs) > selection.count) pairs.resize(selection.count);
  return pairs;
}

std::vector<Eigenpair> nearest(const Pencil& pencil, Complex k, Complex shift, int count) {
  std::vector<Eigenpair> pairs;
  const auto by_distance = [&](const Eigenpair& pair) { return std::abs(pair.value - shift); };
  if (pencil.space().size() <= std::max(kSmallOrder, 3 * count)) {
    pairs = whole_spectrum(pencil, k);
    std::ranges::stable_sort(pairs, {}, by_distance);
  } else {
    const linalg::ShiftedProblem problem = shifted(pencil, k, beside(pencil, k, shift), 2, false);
    for (int asked = count + 1;; asked += 2 + asked / 2) {
      pairs = nearest_eigenpairs(pencil.space(), problem, asked, 1e-8, 100);
      if (std::ssize(pairs) < asked) throw SolverError("the eigen-solver did not converge");
      const double known =
          std::abs(pairs.back().value - problem.shift) - std::abs(problem.shift - shift);
      std::ranges::stable_sort(pairs, {}, by_distance);
      if (by_distance(pairs[count - 1]) <= known || asked > count + 20) break;
    }
  }
  if (std::ssize(pairs) > count) pairs.resize(count);
  return pairs;
}

Mode mode_near(const model::PencilPtr& pencil, Complex k, Complex omega) {
  Eigenpair pair = std::move(nearest(*pencil, k, omega, 1).front());
  Mode mode = complete(pencil, k, pair.value, std::move(pair.vector));
  differentiate(mode);
  return mode;
}

Mode unweighted(const Mode& mode) {
  model::Resolution plain = mode.resolution();
  if (!plain.weight) return mode;
  plain.grid[1] += static_cast<int>(plain.weight->distance({}));
  plain.weight.reset();
  return regrid(mode, plain);
}

}  // namespace onset::analysis
