#pragma once

#include <array>
#include <cmath>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "onset/linalg/factorisation.hpp"

// What a flow that is uniform along z offers to the analyses: the pencil A(k; p) q = omega B(k; p)
// q of its perturbations q exp i(k z - omega t). A and B are analytic in k.

namespace onset::model {

/// The values of a flow's parameters, in an order of its own.
using Parameters = std::vector<double>;

/// The number of unknown functions in up to two directions; 0 where there is none to refine.
using Grid = std::array<int, 2>;

/// A factor w(phi) of the trial functions along a periodic direction, and 1 / w of the test
/// functions. It leaves the eigenvalues as they are. One that follows a mode's growth and phase
/// along that direction leaves a smooth envelope, and removes the mode's ill-conditioning.
struct Weight {
  /// log w = i carrier phi + the sum over 0 < |n| <= kHarmonics of at(n) exp(i n phi).
  static constexpr int kHarmonics = 4;
  int carrier = 0;
  std::array<Complex, 2 * kHarmonics + 1> series{};

  [[nodiscard]] Complex& at(int n) { return series[n + kHarmonics]; }
  [[nodiscard]] Complex at(int n) const { return series[n + kHarmonics]; }
  /// log w, or one of its derivatives.
  [[nodiscard]] Complex logarithm(double phi, int derivative = 0) const;
  /// A bound on how far the harmonics of an envelope move when it takes the other weight.
  [[nodiscard]] double distance(const Weight& other) const;
  /// The weight whose logarithm is the conjugate of this one's, times a sign.
  [[nodiscard]] Weight conjugate(int sign) const;
  /// |w|.
  [[nodiscard]] Weight modulus() const;
  bool operator==(const Weight& other) const = default;
};

struct Resolution {
  Grid grid{};
  /// Where the flow has a symmetry, the one label m to which the pencil is restricted.
  std::optional<int> sector;
  /// The relative error that iterations may leave in the base flow and in an eigenvalue.
  double accuracy = 1e-4;
  /// Only for a relation whose `scan_resolution` has one. Vectors pass between two pencils only if
  /// both have a weight or neither has.
  std::optional<Weight> weight = {};
};

inline constexpr int kNoParameter = -1;

/// The operator (d/dk)^k_order (d/dp) (a A + b B), or its transpose (no conjugate).
struct Combination {
  Complex k;
  Complex a;
  Complex b;
  int k_order = 0;               ///< 0, 1 or 2.
  int parameter = kNoParameter;  ///< The derivative includes the change of the base flow.
  bool transposed = false;
};

/// Rough sizes, which set step lengths and where searches begin. No result depends on them beyond
/// its error.
struct Scales {
  /// The damping rate that dissipation alone would give a smooth mode: about the spacing of the
  /// leading eigenvalues. Errors of omega are relative to it where |omega| is smaller.
  double rate = 1;
  /// The range of omega_r where the least stable modes are expected.
  double lowest_frequency = -1;
  double highest_frequency = 1;
  /// About the largest omega_i expected.
  double highest_growth = 1;
};

class DispersionRelation;

/// The pencil at one set of parameters, on one grid. All calls that take a vector are collective.
class Pencil {
 public:
  Pencil(const DispersionRelation& relation, Parameters parameters, const Resolution& resolution);
  Pencil(const Pencil&) = delete;
  Pencil& operator=(const Pencil&) = delete;
  virtual ~Pencil() = default;

  [[nodiscard]] const DispersionRelation& relation() const { return relation_; }
  [[nodiscard]] const Parameters& parameters() const { return parameters_; }
  [[nodiscard]] const Resolution& resolution() const { return resolution_; }

  [[nodiscard]] virtual const linalg::VectorSpace& space() const = 0;
  [[nodiscard]] virtual Scales scales(Complex k) const = 0;

  /// y = operator x. A derivative in a parameter that the flow does not have in closed form is a
  /// central difference of two pencils, good to about 1e-8.
  void apply(const Combination& combination, linalg::ConstView x, linalg::View y) const;
  [[nodiscard]] linalg::Vector apply(const Combination& combination, linalg::ConstView x) const;

  /// The matrix a A + b B, whole on every rank.
  [[nodiscard]] virtual linalg::ComplexMatrix dense(Complex k, Complex a, Complex b) const;

  /// Factors of A - shift B or of an approximation; by default, dense ones.
  [[nodiscard]] virtual linalg::Factors factorise(Complex k, Complex shift, int effort) const;

  /// A right or left vector of another pencil of the same relation, on this grid.
  [[nodiscard]] virtual linalg::Vector transfer(const Pencil& from, linalg::ConstView x) const;
  /// `transfer` keeps the envelope of a vector. This keeps the function, whatever the two weights.
  [[nodiscard]] virtual linalg::Vector reweigh(const Pencil& from, linalg::ConstView x,
                                               bool /*left*/) const {
    return transfer(from, x);
  }
  /// A weight under which both vectors of a mode are smoother, if the pencil has a weight.
  [[nodiscard]] virtual std::optional<Weight> balanced_weight(linalg::ConstView /*right*/,
                                                              linalg::ConstView /*left*/) const {
    return std::nullopt;
  }
  /// The part of x that a slightly smaller grid in one direction could not hold.
  [[nodiscard]] virtual linalg::Vector outer_shell(int direction, linalg::ConstView x) const;
  /// The label m of an eigenvector, where the flow has its symmetry.
  [[nodiscard]] virtual int sector_of(linalg::ConstView /*x*/) const { return 0; }

 protected:
  /// Whether `multiply` takes derivatives in this parameter.
  [[nodiscard]] virtual bool differentiates(int /*parameter*/) const { return false; }
  virtual void multiply(const Combination& combination, linalg::ConstView x,
                        linalg::View y) const = 0;

 private:
  struct Difference {
    double step;
    std::array<std::shared_ptr<const Pencil>, 2> pencils;
  };

  const DispersionRelation& relation_;
  Parameters parameters_;
  Resolution resolution_;
  mutable std::map<int, Difference> differences_;
};

using PencilPtr = std::shared_ptr<const Pencil>;

/// Where to look, near one set of parameters. These bound searches; they are no starting guesses.
struct Outline {
  /// The parameter in which thresholds are sought; it is positive, and destabilises as it grows.
  int control = 0;
  double least_control = 1;       ///< A value at which the flow is expected to be stable.
  double most_control = 1e4;      ///< Where a search gives up.
  double wavenumber = 1;          ///< A typical k.
  double least_wavenumber = 0.1;  ///< The scan of real k covers at least this range.
  double most_wavenumber = 10;
  /// The distance in k over which the longest waves change, where that is far below `wavenumber`.
  double long_wave_scale = HUGE_VAL;
  double nearest_pole = 0;  ///< B is known to be regular where |k_i| is less.
  Grid first_grid{};        ///< Enough for a smooth mode to a percent.
  Grid grid_step{};         ///< The smallest refinement that shows the error.
  /// The error of a result over the effect on omega of the grid's outer shell: a measured bound.
  std::array<double, 2> error_per_shell{1, 1};
  Grid largest_grid{};  ///< Where refinement gives up.
};

/// Where a search of all modes spends its work. These too are no answers.
struct Plan {
  /// The value of the control that is examined first.
  double first_control = 1;
  /// Below this value no mode is expected to grow, unless `unstable_at_rest`.
  double stable_control = 1;
  /// Whether the flow may be unstable however small the control is.
  bool unstable_at_rest = true;
  /// The k that is examined first.
  double wavenumber = 1;
  /// The waves that may grow at rest have a k between these.
  std::array<double, 2> long_waves{};
  /// Whether such waves may set in first, though the flow is stable at rest.
  bool has_long_waves = false;
  /// As this grows the flow tends to a limit in which k stays as it is, the control and the
  /// logarithm of a mode's weight grow in proportion, and omega falls in proportion.
  double slenderness = 1;
  /// Beyond this slenderness a mode needs a weight as soon as the flow is not symmetric.
  static constexpr double kSlender = 4;
  /// Beyond this slenderness no one grid holds all modes. They are followed from a `similar` flow.
  double most_scanned = HUGE_VAL;
  /// Whether every mode has a mirror image, with the opposite label and frequency.
  bool mirrored = false;
};

/// Thrown on all ranks by `DispersionRelation::poll` when the work that was allowed is spent. It
/// is no SolverError, so that no search takes it for the failure of one step.
struct OutOfWork {};

/// A parameter at whose zero the flow gains a symmetry that splits its modes by an integer m.
/// Elsewhere m is the label that a mode carries along a path from that zero.
struct Symmetry {
  int parameter = 0;
  /// The values, from 0 upwards, through which every such path goes.
  std::vector<double> waypoints;

  /// A position this close to a waypoint is reached from it with no need for a step between.
  static constexpr double kSame = 1e-9;
  /// The index of the last waypoint that is not beyond the position.
  [[nodiscard]] int waypoint_before(double position) const;
};

/// A family of pencils. It must outlive them.
class DispersionRelation {
 public:
  DispersionRelation() = default;
  DispersionRelation(const DispersionRelation&) = delete;
  DispersionRelation& operator=(const DispersionRelation&) = delete;
  virtual ~DispersionRelation() = default;

  /// Solves for the base flow, starting from that of `near` if there is one. Collective; throws
  /// SolverError.
  [[nodiscard]] virtual PencilPtr pencil(const Parameters& parameters, const Resolution& resolution,
                                         const Pencil* near) const = 0;
  /// With `m`, the grids are for that mode.
  [[nodiscard]] virtual Outline outline(const Parameters& parameters, int m) const = 0;
  [[nodiscard]] virtual std::optional<Symmetry> symmetry() const { return std::nullopt; }
  /// Where a search for the least stable modes at one k begins: it holds every mode that may lead.
  [[nodiscard]] virtual Resolution scan_resolution(const Parameters& parameters, double k) const;
  [[nodiscard]] virtual Plan plan(const Parameters& parameters) const;
  /// The flow of another slenderness that has the same limit, with its control in proportion.
  [[nodiscard]] virtual Parameters similar(const Parameters& parameters,
                                           double /*slenderness*/) const {
    return parameters;
  }
  /// Whether some modes are neutral at k = 0 at any parameters, as a conserved volume makes them.
  [[nodiscard]] virtual bool neutral_at_zero() const { return false; }
  /// Between the values of the control at which all k are scanned for a threshold. A mode that is
  /// unstable only within a smaller ratio may be missed.
  [[nodiscard]] virtual double control_ratio() const { return 2; }
  /// The |k_r| up to which the least damped waves of a real frequency are sought.
  [[nodiscard]] virtual double spatial_reach(const Parameters& parameters,
                                             double /*frequency*/) const {
    return outline(parameters, 0).most_wavenumber;
  }
  /// Of the pencil in k, or of a polynomial that is to stand in for it.
  [[nodiscard]] virtual int degree() const { return 4; }
  /// Whether the scans of k for peaks and thresholds are to heed an eigenpair of one of its
  /// pencils.
  [[nodiscard]] virtual bool heeds(const Pencil& /*pencil*/, Complex /*k*/, Complex /*omega*/,
                                   linalg::ConstView /*x*/) const {
    return true;
  }

  /// The analyses call this often, on all ranks together. It may throw to stop them.
  void poll() const {
    if (poll_) poll_();
    if (work_ > allowed_) throw OutOfWork();
  }
  void set_poll(std::function<void()> poll) { poll_ = std::move(poll); }

  /// Work is counted in products with a pencil, times its order: the same on any number of ranks.
  void spend(double work) const { work_ += work; }
  [[nodiscard]] double work() const { return work_; }
  /// The count of work beyond which `poll` throws.
  [[nodiscard]] double allowed_work() const { return allowed_; }
  void allow_work(double allowed) const { allowed_ = allowed; }

  /// Hears what a search is doing, and what it knows of its answer by now. Not collective.
  struct Listener {
    std::function<void(const std::string&)> activity, bound;
  };
  void set_listener(Listener listener) { listener_ = std::move(listener); }
  void report(const std::string& activity) const {
    if (listener_.activity) listener_.activity(activity);
  }
  void report_bound(const std::string& bound) const {
    if (listener_.bound) listener_.bound(bound);
  }

 private:
  std::function<void()> poll_;
  Listener listener_;
  mutable double work_ = 0;
  mutable double allowed_ = HUGE_VAL;
};

}  // namespace onset::model
