#include "onset/analysis/leading_modes.hpp"

#include <algorithm>
#include <deque>
#include <utility>

#include "onset/linalg/arnoldi.hpp"
#include "trace.hpp"

namespace onset::analysis {

using linalg::Arnoldi;
using linalg::ConstView;
using linalg::Vector;
using linalg::View;

namespace {

// Lengths in the plane of omega are in units of the pencil's rate.
/// The chance that a random start holds as little of an eigenvector as a missed one would need.
constexpr double kChanceOfMiss = 1e-3;
/// Two eigenvalues that are closer than this are not told apart.
constexpr double kGap = 0.01;
/// The residual, as an error of omega, of a vector that is used. The quotient squares it.
constexpr double kRough = 0.01;
/// The quotient on the pencil itself may differ this much from the eigenvalue of its factors.
constexpr double kBandError = 0.04;
constexpr int kMostEffort = 3;
/// Wider factors are no cure for a mode of this condition number, or of this `truncation`.
constexpr double kHopeless = 3e3;
constexpr double kUnresolved = 0.1;
/// Nor are they worth their cost for one this far below the bound.
constexpr double kFarBelow = 0.25;
/// A shift stands this share of its range of frequencies above them, and at least this far.
constexpr double kHeightOverRange = 0.25;
constexpr double kLeastHeight = 1;
/// That of `modes_near` stands this far above its frequency.
constexpr double kBeside = 0.07;
/// Beyond this many steps a second shift is cheaper than the orthogonalisation.
constexpr int kMostSteps = 100;
constexpr int kFirstSteps = 14;

struct Range {
  double low, high;
};

class Search {
 public:
  Search(const model::PencilPtr& pencil, Complex k, const LeadingRequest& request)
      : pencil_(pencil), k_(k), request_(request), scales_(pencil->scales(k)) {
    result_.effort = request.effort;
  }

  LeadingModes run() {
    // Damped modes lie beyond the expected frequencies, and a growing one may.
    const double beyond = 0.3 * (scales_.highest_frequency - scales_.lowest_frequency);
    whole_ = {scales_.lowest_frequency - beyond, scales_.highest_frequency + beyond};
    open_ = {whole_};
    for (int shifts = 0; !open_.empty() && shifts < request_.most_shifts; ++shifts) {
      const Range range = open_.front();
      open_.pop_front();
      search(range);
    }
    if (open_.empty()) result_.bound = line({});
    if (std::ssize(result_.modes) > request_.count) result_.modes.resize(request_.count);
    return std::move(result_);
  }

  LeadingModes near(Complex omega) {
    // On an eigenvalue the inverse would drown all the others.
    const Complex shift = omega + kI * kBeside * scales_.rate;
    for (;; ++result_.effort) {
      pencil_->relation().poll();
      const linalg::Factors factors = pencil_->factorise(k_, shift, result_.effort);
      const linalg::VectorSpace& space = pencil_->space();
      Arnoldi right(space, inverse(factors, false), Arnoldi::random_vector(space), kMostSteps / 2);
      std::vector<Ritz> found;
      for (int steps = 6 + 2 * request_.count;; steps += steps / 3) {
        right.extend(steps);
        std::vector<Complex> values = right.ritz_values();
        std::ranges::sort(values, {}, [](Complex z) { return -std::norm(z); });
        values.resize(std::min<std::size_t>(values.size(), request_.count));
        found.clear();
        for (const Complex z : values) {
          Ritz ritz{z, shift + 1.0 / z, right.approximate(z)};
          if (has_converged(ritz.right, z)) found.push_back(std::move(ritz));
        }
        if (2 * found.size() > values.size() || right.is_full()) break;
      }
      if (complete(std::move(found), right, factors)) return std::move(result_);
    }
  }

 private:
  struct Ritz {
    Complex z;
    Complex omega;
    Arnoldi::Approximation right;
  };

  [[nodiscard]] double top() const {
    return result_.modes.empty() ? -HUGE_VAL : result_.modes[0].omega.imag();
  }
  /// The growth rate above which all modes are to be known, given these and the earlier ones.
  [[nodiscard]] double line(const std::vector<Ritz>& found) const {
    std::vector<double> heights;
    for (const Mode& mode : result_.modes) heights.push_back(mode.omega.imag());
    for (const Ritz& ritz : found) {
      if (!is_known(ritz.omega, kGap)) heights.push_back(ritz.omega.imag());
    }
    if (heights.empty()) return request_.floor;
    std::ranges::sort(heights, std::greater());
    const double last =
        std::ssize(heights) < request_.count ? -HUGE_VAL : heights[request_.count - 1];
    return std::max({request_.floor, heights[0] - request_.lead * scales_.rate, last});
  }
  [[nodiscard]] bool is_known(Complex omega, double within) const {
    return std::ranges::any_of(result_.modes, [&](const Mode& mode) {
      return std::abs(mode.omega - omega) < within * scales_.rate;
    });
  }
  [[nodiscard]] bool has_converged(const Arnoldi::Approximation& vector, Complex z) const {
    return vector.residual < kRough * scales_.rate * std::norm(z);
  }

  /// Whether a few more steps would make a mode of it.
  [[nodiscard]] bool is_promising(const Ritz& ritz) const {
    return ritz.right.residual < 30 * kRough * scales_.rate * std::norm(ritz.z);
  }

  [[nodiscard]] linalg::Operator inverse(const linalg::Factors& factors, bool transposed) {
    return [=, this, image = pencil_->space().zero()](ConstView x, View y) mutable {
      pencil_->apply({k_, 0.0, 1.0, 0, model::kNoParameter, transposed}, x, image);
      factors->solve(image, y, transposed);
      pencil_->relation().spend(pencil_->space().size());
    };
  }

  void search(Range range) {
    pencil_->relation().poll();
    const double low = std::clamp(range.low, scales_.lowest_frequency, range.high);
    const double high = std::clamp(scales_.highest_frequency, low, range.high);
    const double height = std::max(kHeightOverRange * (high - low), kLeastHeight * scales_.rate);
    const double base = std::max({request_.floor, request_.expected, top()});
    const Complex shift(0.5 * (low + high), base + height);
    const linalg::Factors factors = pencil_->factorise(k_, shift, result_.effort);
    const linalg::VectorSpace& space = pencil_->space();
    Arnoldi right(space, inverse(factors, false), Arnoldi::random_vector(space), kMostSteps);

    std::vector<Ritz> found;
    std::vector<Range> doubtful;
    for (int steps = kFirstSteps + static_cast<int>(0.2 * (high - low) / scales_.rate);;
         steps += 2 + steps / 4) {
      right.extend(std::min(steps, 2 * right.steps() + 40));
      doubtful = examine(right, shift, range, found);
      if (doubtful.empty() || right.is_full()) break;
    }
    trace(3,
          fmt::format("    {} steps at {:.3g}{:+.3g}i, {:.0f} rates wide, effort {}: {} found, {} "
                      "ranges left",
                      right.steps(), shift.real(), shift.imag(), (high - low) / scales_.rate,
                      result_.effort, found.size(), doubtful.size()));
    if (!complete(std::move(found), right, factors)) {
      ++result_.effort;
      doubtful = {range};
    } else if (top() > shift.imag() - 0.3 * height) {
      // Still higher eigenvalues are hard to see from below.
      doubtful = {range};
    } else if (!doubtful.empty() &&
               doubtful.back().high - doubtful.front().low > 0.6 * (high - low)) {
      const double middle =
          0.5 * (std::max(doubtful.front().low, low) + std::min(doubtful.back().high, high));
      doubtful = {{doubtful.front().low, middle}, {middle, doubtful.back().high}};
      std::erase_if(doubtful, [](const Range& part) { return part.high <= part.low; });
    } else if (!doubtful.empty()) {
      doubtful = {{doubtful.front().low, doubtful.back().high}};
    }
    open_.insert(open_.end(), doubtful.begin(), doubtful.end());
  }

  /// Collects the converged pairs, highest first. Returns where a higher one may be hidden.
  std::vector<Range> examine(const Arnoldi& arnoldi, Complex shift, Range range,
                             std::vector<Ritz>& found) const {
    constexpr int kParts = 24;
    const double part = (range.high - range.low) / kParts;
    std::vector<Ritz> all;
    for (const Complex z : arnoldi.ritz_values()) {
      const Complex omega = shift + 1.0 / z;
      if (omega.real() > whole_.low && omega.real() < whole_.high &&
          omega.imag() < shift.imag() + (whole_.high - whole_.low) + scales_.highest_growth) {
        all.push_back({z, omega, {}});
      }
    }
    std::ranges::sort(all, {}, [](const Ritz& ritz) { return -ritz.omega.imag(); });

    std::vector<Range> doubtful;
    const auto doubt = [&](double frequency) {
      if (frequency < range.low || frequency > range.high) return;
      doubtful.push_back(
          {std::max(range.low, frequency - part), std::min(range.high, frequency + part)});
    };
    found.clear();
    std::vector<double> frequencies;
    double height = line(found);
    for (Ritz& ritz : all) {
      // The highest is worth having however low it is: it shows the way to the threshold.
      if (ritz.omega.imag() < height - request_.depth * scales_.rate &&
          (top() > -HUGE_VAL || &ritz != &all.front()))
        break;
      frequencies.push_back(ritz.omega.real());
      if (std::ssize(found) == request_.count) continue;
      ritz.right = arnoldi.approximate(ritz.z);
      if (has_converged(ritz.right, ritz.z)) {
        found.push_back(std::move(ritz));
        height = line(found);
      } else if (ritz.omega.imag() > height ||
                 (!arnoldi.is_full() && found.size() < 2 && is_promising(ritz))) {
        doubt(ritz.omega.real());
      }
    }
    if (height == -HUGE_VAL) return {range};
    if (arnoldi.steps() == pencil_->space().size()) return {};
    if (doubtful.empty() || arnoldi.is_full()) {
      for (int i = 0; i <= kParts; ++i) frequencies.push_back(range.low + i * part);
      const double least_share = std::sqrt(kChanceOfMiss / pencil_->space().size());
      for (const double frequency : frequencies) {
        const Complex omega(frequency, height);
        const auto beside = [&](const Ritz& ritz) {
          return std::abs(ritz.omega - omega) < 2 * kGap * scales_.rate;
        };
        if (std::ranges::none_of(found, beside) && !is_known(omega, 2 * kGap) &&
            arnoldi.largest_share(1.0 / (omega - shift)) > least_share)
          doubt(frequency);
      }
    }
    std::ranges::sort(doubtful, {}, &Range::low);
    return doubtful;
  }

  /// Finds the left vectors of the new pairs, and adds their modes. False, with none added, if the
  /// factors are too far from the pencil.
  bool complete(std::vector<Ritz> found, const Arnoldi& right, const linalg::Factors& factors) {
    const double height = line(found);
    std::erase_if(found, [&](const Ritz& ritz) { return is_known(ritz.omega, kGap); });
    if (found.empty()) return true;
    const linalg::VectorSpace& space = pencil_->space();
    std::vector<Mode> modes(found.size());
    Vector start = space.zero();
    for (std::size_t i = 0; i < found.size(); ++i) {
      modes[i].right = right.vector_of(found[i].right);
      linalg::add(start, 1.0, modes[i].right);
    }
    // It holds every left vector that is wanted, and little else if the pencil is nearly normal.
    for (Complex& value : start) value = std::conj(value);
    Arnoldi left(space, inverse(factors, true), std::move(start), kMostSteps);
    for (int steps = 2 * right.steps() / 3;; steps += 2 + steps / 6) {
      left.extend(steps);
      const auto ready = [&](const Ritz& ritz) {
        return has_converged(left.approximate(ritz.z), ritz.z);
      };
      if (left.is_full() || std::all_of(found.rbegin(), found.rend(), ready)) break;
    }
    for (std::size_t i = 0; i < found.size(); ++i) {
      Mode& mode = modes[i];
      mode.pencil = pencil_;
      mode.k = k_;
      mode.omega = found[i].omega;
      mode.left = left.vector_of(left.approximate(found[i].z));
      evaluate(mode);
      const double error = std::abs(mode.omega - found[i].omega);
      const double below = std::max(0.0, height - found[i].omega.imag());
      if (error > kBandError * scales_.rate + 0.3 * below) {
        // One at the edge of the grid needs another grid before it needs better factors.
        const bool at_edge = error < scales_.rate && truncation(mode)[1] > kUnresolved;
        if (result_.effort < kMostEffort && condition_of(mode) < kHopeless && !at_edge &&
            below < kFarBelow * scales_.rate)
          return false;
        mode.doubt = 1;
        mode.omega = found[i].omega;
      }
      mode.omega_k = space.dot(mode.left, pencil_->apply({k_, 1.0, -mode.omega, 1}, mode.right));
    }
    for (Mode& mode : modes) {
      if (!is_known(mode.omega, 0.1 * kGap)) result_.modes.push_back(std::move(mode));
    }
    std::ranges::stable_sort(result_.modes, {}, [](const Mode& m) { return -m.omega.imag(); });
    return true;
  }

  const model::PencilPtr& pencil_;
  Complex k_;
  LeadingRequest request_;
  model::Scales scales_;
  Range whole_{};
  std::deque<Range> open_;
  LeadingModes result_;
};

}  // namespace

LeadingModes leading_modes(const model::PencilPtr& pencil, Complex k,
                           const LeadingRequest& request) {
  return Search(pencil, k, request).run();
}

LeadingModes modes_near(const model::PencilPtr& pencil, Complex k, Complex omega, int count,
                        int effort) {
  return Search(pencil, k, {.lead = HUGE_VAL, .count = count, .effort = effort}).near(omega);
}

}  // namespace onset::analysis
