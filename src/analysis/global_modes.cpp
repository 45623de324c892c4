#include "onset/analysis/global_modes.hpp"

#include <algorithm>
#include <numbers>
#include <optional>
#include <utility>

#include "onset/linalg/agreed.hpp"
#include "onset/parallel/error.hpp"

namespace onset::analysis {

using linalg::ComplexMatrix;
using linalg::Op;
using linalg::Vector;
using model::LinearSystem;

namespace {

/// The chance that a random start holds so little of a mode that a run rules it out.
constexpr double kRisk = 1e-4;
/// The relative residual of a converged Ritz pair.
constexpr double kConverged = 1e-10;
/// Values this close, over their distance from the shift, are one eigenvalue.
constexpr double kSame = 1e-5;
constexpr int kSteps = 36;

/// Uniform in (0, 1), by SplitMix64: a function of the index, so the same on any number of ranks.
double uniform(std::uint64_t index) {
  std::uint64_t z = (index + 1) * 0x9E3779B97F4A7C15U;
  z = (z ^ (z >> 30U)) * 0xBF58476D1CE4E5B9U;
  z = (z ^ (z >> 27U)) * 0x94D049BB133111EBU;
  return (static_cast<double>((z ^ (z >> 31U)) >> 11U) + 0.5) * 0x1p-53;
}

Complex upper(Complex s) { return {s.real(), std::abs(s.imag())}; }

struct Ritz {
  Complex s;
  double residual;
  Vector coefficients;
};

/// What Arnoldi's method has learnt at one shift.
struct Run {
  Complex shift;
  ComplexMatrix hessenberg;
  int steps = 0;
  std::vector<Ritz> ritz;  ///< Nearest first.

  /// Whether the sum of |p_j|^2 at s exceeds the bound.
  [[nodiscard]] bool rules_out(Complex s, double bound) const {
    if (s == shift) return true;
    const Complex theta = 1.0 / (s - shift);
    Vector p{1.0};
    for (int j = 0; j < steps; ++j) {
      Complex next = theta * p[j];
      for (int i = 0; i <= j; ++i) next -= hessenberg(i, j) * p[i];
      p.push_back(next / hessenberg(j + 1, j).real());
      bound -= std::norm(p.back());
      if (bound < 0) return true;
    }
    return false;
  }
};

class Arnoldi {
 public:
  explicit Arnoldi(const LinearSystem& system)
      : system_(system), space_(system.space()), basis_(space_.local_size(), kSteps + 1) {}

  /// With `one`, it stops as soon as the nearest eigenvalue has converged.
  Run run(Complex shift, bool one) {
    shift_ = shift;
    factors_.reset();
    factors_ = system_.factorise(1, -shift);
    Run run{shift, ComplexMatrix(kSteps + 1, kSteps), 0, {}};
    const linalg::View start = basis_.column(0);
    for (std::size_t i = 0; i < start.size(); ++i) {
      const std::uint64_t index = (starts_ << 32U) + 2 * (space_.offset() + i);
      start[i] = std::polar(std::sqrt(-std::log(uniform(index))),
                            2 * std::numbers::pi * uniform(index + 1));
    }
    ++starts_;
    linalg::scale(start, 1 / space_.norm(start));
    while (true) {
      system_.poll();
      extend(run);
      if (run.steps < kSteps && !(one && (run.steps < 8 || run.steps % 4 == 0))) continue;
      find_ritz_pairs(run);
      if (run.steps == kSteps || run.ritz[0].residual < 0.01 * kConverged) return run;
    }
  }

  /// Of the latest run.
  [[nodiscard]] GlobalMode mode(const Ritz& ritz) const {
    GlobalMode mode{ritz.s, space_.zero()};
    linalg::gemv<Complex>(Op::none, basis_.rows(), std::ssize(ritz.coefficients), 1, basis_.data(),
                          basis_.rows(), ritz.coefficients.data(), 0, mode.vector.data());
    return mode;
  }

  /// A step of Newton's method with the latest factors, which takes out their rounding errors.
  void correct(GlobalMode& mode) const {
    Vector defect = space_.zero(), mass = defect, change = defect;
    system_.apply_a(mode.vector, defect);
    system_.apply_b(mode.vector, mass);
    linalg::add(defect, -mode.s, mass);
    factors_->solve(defect, change, false);
    // The factors turn B q into q / (s - shift).
    const Complex along =
        space_.inner(mode.vector, change) / space_.inner(mode.vector, mode.vector);
    linalg::add(change, -along, mode.vector);
    linalg::add(mode.vector, -1.0, change);
    mode.s += along * (mode.s - shift_);
  }

 private:
  void extend(Run& run) {
    const int j = run.steps++;
    const int n = basis_.rows();
    Vector mass = space_.zero();
    system_.apply_b(basis_.column(j), mass);
    const linalg::View next = basis_.column(j + 1);
    factors_->solve(mass, next, false);
    for (int pass = 0; pass < 2; ++pass) {
      Vector parts(j + 1);
      linalg::gemv<Complex>(Op::adjoint, n, j + 1, 1, basis_.data(), n, next.data(), 0,
                            parts.data());
      MPI_Allreduce(MPI_IN_PLACE, parts.data(), j + 1, MPI_C_DOUBLE_COMPLEX, MPI_SUM,
                    space_.comm());
      linalg::gemv<Complex>(Op::none, n, j + 1, -1, basis_.data(), n, parts.data(), 1, next.data());
      linalg::add(run.hessenberg.column(j).first(j + 1), 1.0, parts);
    }
    const double length = space_.norm(next);
    if (!std::isnormal(length)) throw SolverError("Arnoldi's method broke down");
    run.hessenberg(j + 1, j) = length;
    linalg::scale(next, 1 / length);
  }

  void find_ritz_pairs(Run& run) const {
    const int m = run.steps;
    ComplexMatrix square(m, m);
    for (int j = 0; j < m; ++j) std::copy_n(&run.hessenberg(0, j), m, &square(0, j));
    const linalg::Eigensystem system = linalg::eigensystem(space_.comm(), std::move(square), true);
    double largest = 0;
    for (const Complex theta : system.values) largest = std::max(largest, std::abs(theta));
    run.ritz.clear();
    for (int i = 0; i < m; ++i) {
      const double size = std::abs(system.values[i]);
      if (size == 0) continue;
      const linalg::ConstView y = system.vectors.column(i);
      // The nearest eigenvalue's rounding errors drown the far ones.
      const double defect =
          std::max(std::abs(run.hessenberg(m, m - 1) * y[m - 1]), 1e-14 * largest);
      run.ritz.push_back({run.shift + 1.0 / system.values[i], defect / size, {y.begin(), y.end()}});
    }
    std::ranges::sort(run.ritz, {}, [&](const Ritz& r) { return std::abs(r.s - run.shift); });
  }

  const LinearSystem& system_;
  const linalg::VectorSpace& space_;
  ComplexMatrix basis_;
  Complex shift_;
  linalg::Factors factors_;
  std::uint64_t starts_ = 0;
};

void turn_upwards(GlobalMode& mode, double rate) {
  if (mode.s.imag() < 0) {
    for (Complex& value : mode.vector) value = std::conj(value);
  }
  mode.s = upper(mode.s);
  if (mode.s.imag() < 1e-9 * rate) mode.s.imag(0);
}

class Search {
 public:
  Search(const LinearSystem& system, int count, double floor)
      : system_(system),
        arnoldi_(system),
        count_(count),
        least_floor_(floor),
        rate_(system.rate()),
        bound_(system.space().size() / kRisk) {}

  std::vector<GlobalMode> run() {
    // A first look at all frequencies finds modes enough to say how low the search must go.
    const double top = system_.highest_frequency(0);
    double frequency = top / 1.5;
    while (frequency > 2 * rate_) {
      search({0.15 * frequency, frequency}, false);
      frequency /= 4;
    }
    search({rate_, 0.5 * rate_}, false);
    while (std::ssize(runs_) < 500 + 10 * count_) {
      // The most promising Ritz values go first, since they may raise the floor.
      if (examine_ritz_values(floor() == -HUGE_VAL ? 0.3 : 1e-3)) continue;
      if (floor() == -HUGE_VAL) throw SolverError("the grid has fewer modes than were asked for");
      if (cover_floor() || examine_ritz_values(HUGE_VAL) || cover_above()) continue;
      std::vector<GlobalMode> modes;
      for (Found& found : found_) {
        if (found.mode.s.real() >= floor() && std::ssize(modes) < count_)
          modes.push_back(std::move(found.mode));
      }
      return modes;
    }
    throw SolverError("the search could not rule out less stable modes: ask for fewer");
  }

 private:
  struct Found {
    GlobalMode mode;
    double blur;
  };
  /// A Ritz value that has not converged, and the last point for which it was cleared.
  struct Suspect {
    Complex s;
    double residual, distance;
    Complex cleared = HUGE_VAL;
  };

  [[nodiscard]] double floor() const {
    return std::ssize(found_) < count_ ? least_floor_
                                       : std::max(least_floor_, found_[count_ - 1].mode.s.real());
  }

  [[nodiscard]] double highest_frequency() const {
    double highest = system_.highest_frequency(floor() == -HUGE_VAL ? 0 : floor());
    for (const Found& found : found_) {
      if (found.mode.s.real() >= floor()) highest = std::max(highest, 2.3 * found.mode.s.imag());
    }
    return highest;
  }

  void search(Complex shift, bool one) {
    Run& run = runs_.emplace_back(arnoldi_.run(shift, one));
    const std::size_t known = found_.size();
    std::vector<Complex> matched(known, HUGE_VAL);
    for (const Ritz& ritz : run.ritz) {
      const double distance = std::abs(ritz.s - shift);
      if (ritz.residual > kConverged) {
        suspects_.push_back({upper(ritz.s), ritz.residual, distance});
        continue;
      }
      // A known eigenvalue stands for one of the new ones, and for that one's conjugate.
      const double blur = kSame * std::max(distance, 0.1 * rate_);
      bool is_new = true;
      for (std::size_t i = 0; i < found_.size() && is_new; ++i) {
        const bool taken = matched[i].real() < HUGE_VAL && matched[i].imag() * ritz.s.imag() >= 0;
        is_new =
            taken || std::abs(found_[i].mode.s - upper(ritz.s)) > std::max(blur, found_[i].blur);
        if (!is_new) matched[i] = ritz.s;
      }
      if (!is_new) continue;
      found_.push_back(
          {ritz.s.real() >= least_floor_ ? arnoldi_.mode(ritz) : GlobalMode{ritz.s, {}}, blur});
      if (ritz.s.real() >= least_floor_ &&
          (std::ssize(found_) <= count_ || ritz.s.real() >= last_floor_)) {
        arnoldi_.correct(found_.back().mode);
      }
      turn_upwards(found_.back().mode, rate_);
      matched.push_back(ritz.s);
    }
    std::ranges::stable_sort(found_, {}, [](const Found& f) { return -f.mode.s.real(); });
    last_floor_ = floor();
    for (std::size_t i = count_; i < found_.size(); ++i) found_[i].mode.vector = Vector();
    run.ritz.clear();
  }

  /// The distance from s to the shift of a run that rules it out, or to which it is a known mode.
  std::optional<double> settled(Complex s) {
    for (std::size_t tried = 0; tried < runs_.size();
         ++tried, latest_ = (latest_ + 1) % runs_.size()) {
      const Run& run = runs_[latest_];
      if (run.rules_out(s, bound_)) return std::abs(s - run.shift);
    }
    for (const Found& found : found_) {
      if (std::abs(found.mode.s - s) <= found.blur) return 20 * found.blur;
    }
    return std::nullopt;
  }

  /// An eigenvalue that is not ruled out has a Ritz value near it. These and the next two
  /// functions return whether they had to search.
  bool examine_ritz_values(double largest_residual) {
    const double level = floor();
    const double highest = level == -HUGE_VAL ? HUGE_VAL : highest_frequency();
    const double lift = level == -HUGE_VAL ? 0 : 1;
    std::ranges::stable_sort(suspects_, {}, [](const Suspect& s) { return -s.s.real(); });
    for (Suspect& suspect : suspects_) {
      // Just below the floor, a Ritz value may stand for an eigenvalue just above it.
      const double reach = largest_residual < 1 ? 0 : lift * 0.1 * suspect.distance;
      if (suspect.residual > largest_residual || suspect.s.imag() > highest ||
          suspect.s.real() < level - reach || suspect.s.real() > system_.highest_growth()) {
        continue;
      }
      const Complex point(std::max(suspect.s.real(), level), suspect.s.imag());
      if (std::exchange(suspect.cleared, point) == point || settled(point)) continue;
      search(point + 1e-3 * std::min(suspect.distance, 10 * rate_), true);
      return true;
    }
    return false;
  }

  /// The lowest frequency, from `frequency` up, at which a growth rate is not settled.
  std::optional<double> first_gap(double growth, double frequency) {
    for (const double highest = highest_frequency(); frequency <= highest;) {
      const std::optional<double> distance = settled({growth, frequency});
      if (!distance) return frequency;
      frequency += 0.05 * std::max(*distance, 1e-4 * rate_);
    }
    return std::nullopt;
  }

  bool cover_floor() {
    const std::optional<double> gap = first_gap(floor(), frontier_);
    if (!gap) return false;
    // A shift reaches farthest along the floor if it is as high above it as it reaches.
    if (*gap > aim_) {
      reach_ = std::min(0.8 * (*gap - aim_), 2 * reach_ + 0.1 * rate_);
    } else {
      reach_ *= 0.35;
    }
    frontier_ = *gap;
    reach_ = std::clamp(reach_, 1e-3 * rate_, 0.6 * (highest_frequency() - frontier_) + rate_);
    aim_ = frontier_ + 0.7 * reach_;
    search({floor() + reach_, aim_}, false);
    return true;
  }

  bool cover_above() {
    for (int level = 0;; ++level) {
      const double height = rate_ * std::pow(3, level);
      if (floor() + height >= 3 * system_.highest_growth()) return false;
      const double growth = std::min(floor() + height, system_.highest_growth());
      if (const std::optional<double> gap = first_gap(growth, 0)) {
        search({growth + 0.5 * height, *gap + height}, false);
        return true;
      }
    }
  }

  const LinearSystem& system_;
  Arnoldi arnoldi_;
  int count_;
  double least_floor_;
  double rate_;
  double bound_;
  double last_floor_ = -HUGE_VAL;
  std::vector<Run> runs_;
  std::size_t latest_ = 0;    ///< The run that last ruled a point out.
  std::vector<Found> found_;  ///< Least stable first.
  std::vector<Suspect> suspects_;
  double frontier_ = 0;  ///< The floor is settled up to this frequency.
  double aim_ = 0;       ///< The frequency of the last shift that was to move the frontier.
  double reach_ = 3 * rate_;
};

}  // namespace

std::vector<GlobalMode> least_stable(const LinearSystem& system, int count, double floor) {
  return Search(system, count, floor).run();
}

GlobalMode nearest(const LinearSystem& system, Complex s) {
  Arnoldi arnoldi(system);
  for (int attempt = 0; attempt < 3; ++attempt) {
    const Run run = arnoldi.run(s + 1e-6 * system.rate(), true);
    s = run.ritz[0].s;
    if (run.ritz[0].residual > kConverged) continue;
    GlobalMode mode = arnoldi.mode(run.ritz[0]);
    arnoldi.correct(mode);
    turn_upwards(mode, system.rate());
    return mode;
  }
  throw SolverError("the eigen-solver did not converge");
}

double residual(const LinearSystem& system, const GlobalMode& mode) {
  Vector defect = system.space().zero(), mass = defect;
  system.apply_a(mode.vector, defect);
  system.apply_b(mode.vector, mass);
  linalg::add(defect, -mode.s, mass);
  return system.space().norm(defect) / system.space().norm(mass) /
         (std::abs(mode.s) + system.rate());
}

// exp z = (840 + 360 z + 60 z^2 + 4 z^3) / (840 - 480 z + 120 z^2 - 16 z^3 + z^4), in partial
// fractions. The poles are two conjugate pairs.
TimeStepper::TimeStepper(const LinearSystem& system, double step) : system_(system) {
  ComplexMatrix companion(4, 4);
  for (int i = 0; i < 3; ++i) companion(i + 1, i) = 1;
  std::ranges::copy(std::array{-840.0, 480.0, -120.0, 16.0}, companion.column(3).begin());
  for (const Complex z : linalg::eigensystem(system.space().comm(), companion, false).values) {
    if (z.imag() < 0) continue;
    const Complex residue = (840.0 + z * (360.0 + z * (60.0 + 4.0 * z))) /
                            (-480.0 + z * (240.0 + z * (-48.0 + 4.0 * z)));
    fractions_.emplace_back(2.0 * residue, system.factorise(step, -z));
  }
}

void TimeStepper::advance(Vector& state) const {
  system_.poll();
  Vector mass(state.size()), part(state.size());
  system_.apply_b(state, mass);
  std::ranges::fill(state, 0.0);
  for (const auto& [weight, factors] : fractions_) {
    factors->solve(mass, part, false);
    for (std::size_t i = 0; i < state.size(); ++i) state[i] += (weight * part[i]).real();
  }
}

}  // namespace onset::analysis
