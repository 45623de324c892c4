#include "fourier_contour.hpp"

#include <algorithm>
#include <utility>

#include "attempt.hpp"
#include "onset/analysis/refinement.hpp"
#include "trace.hpp"

namespace onset::analysis {

using model::Parameters;

namespace {

// Heights are in units of the pencil's rate.
/// A mode is this far below the level, or else it is beside a saddle that is known.
constexpr double kClearance = 0.015;
/// The depth below the level that a mode is moved towards.
constexpr double kTarget = 0.2;
/// The heights of one saddle on two survey grids differ by less.
constexpr double kGridError = 0.03;
/// Between the |k| of neighbouring nodes, before any is put between them.
constexpr double kRatio = 1.4;
constexpr int kMostHalvings = 5;
constexpr int kMostMoves = 8;
/// In radians. B has its poles on the imaginary axis.
constexpr double kMostBend = 1.52;
constexpr double kLongestMove = 0.3;

/// A mode at a node, and where its own contour passes if the node is too high for it.
struct Member {
  Mode mode;
  std::optional<Mode> detour = {};
  /// Whether Newton's method has led from there to a saddle that is known.
  bool under_saddle = false;

  [[nodiscard]] const Mode& lowest() const { return detour ? *detour : mode; }
};

/// A point of the contour. |k| grows along the contour, whether that runs along the real axis or
/// away from it, and a node moves on its arc.
struct Node {
  double radius;
  double bend;  ///< The angle from the real axis, towards the side that the waves call for.
  bool is_held = false;
  std::vector<Member> members = {};
  double bound = 0;  ///< Every mode above this growth rate is a member.

  [[nodiscard]] const Mode& leader() const { return members[0].mode; }
  [[nodiscard]] double top() const { return members.empty() ? -HUGE_VAL : leader().omega.imag(); }
};

/// Whether two modes at nearby k lie on one smooth branch.
bool is_one_mode(const Mode& from, const Mode& to) {
  const Complex step = to.k - from.k;
  return std::abs(to.omega - from.omega - 0.5 * (from.omega_k + to.omega_k) * step) <
         0.03 * from.rate() + 0.15 * std::abs((to.omega_k - from.omega_k) * step);
}

/// What the parabola of a saddle adds to its omega at k.
Complex parabola(const Stationary& saddle, Complex k) {
  return 0.5 * saddle.mode.omega_kk * (k - saddle.k) * (k - saddle.k);
}

class Pass {
 public:
  Pass(Scanner& scanner, int side, const Parameters& parameters, double level,
       const std::vector<Stationary>& saddles)
      : scanner_(scanner),
        side_(side),
        parameters_(parameters),
        level_(level),
        saddles_(saddles),
        outline_(scanner.relation().outline(parameters, 0)) {}

  /// `shape` is that of the last contour, and becomes this one's as far as it gets.
  Clearance run(std::vector<Complex>& shape) {
    const model::Plan plan = scanner_.relation().plan(parameters_);
    const double most = std::max(outline_.most_wavenumber, 2 * plan.wavenumber);
    std::vector<Node> held = saddles_.empty() ? std::vector<Node>() : nodes_across(saddles_[0]);
    // It begins nearer to 0 than any pole of B.
    double radius =
        std::min(0.5 * outline_.least_wavenumber,
                 (plan.unstable_at_rest || plan.has_long_waves ? 1 : 3) * plan.long_waves[0]);
    while (result_.outcome != Clearance::closed) {
      Node node{radius, guess(radius, shape)};
      if (!held.empty() && held.back().radius < radius * std::pow(kRatio, 0.4)) {
        node = std::move(held.back());
        held.pop_back();
      }
      if (!settle(node) || (!path_.empty() && !connect(last_, node, 0))) break;
      const Complex k = path_.emplace_back(k_of(last_ = std::move(node)));
      // The modes of short waves only diffuse, and the way back to the real axis damps them more.
      if (held.empty() && k.real() > most && std::abs(last_.bend) < 0.25 &&
          last_.top() < level_ - kTarget * rate_)
        result_.outcome = Clearance::closed;
      radius = last_.radius * kRatio * (last_.radius < 0.3 * plan.wavenumber ? 1.25 : 1);
      if (radius > 30 * most) return {.doubt = "short waves grow on every contour"};
    }
    std::erase_if(shape, [&](Complex k) {
      return !path_.empty() && std::abs(k) < 1.1 * std::abs(path_.back());
    });
    shape.insert(shape.begin(), path_.begin(), path_.end());
    return std::move(result_);
  }

 private:
  [[nodiscard]] Complex k_of(const Node& node) const {
    return std::polar(node.radius, -side_ * node.bend);
  }
  [[nodiscard]] Node node_at(Complex k) const { return {std::abs(k), -side_ * std::arg(k)}; }
  /// The derivative of a growth rate in the bend.
  [[nodiscard]] double slope(const Mode& mode) const {
    return -side_ * (mode.omega_k * mode.k).real();
  }
  [[nodiscard]] bool is_low(const Mode& mode) const {
    return mode.omega.imag() < level_ - kClearance * rate_;
  }
  bool fail(std::string doubt) {
    result_.doubt = std::move(doubt);
    return false;
  }

  /// A saddle between two points of its steepest descent, the last first.
  [[nodiscard]] std::vector<Node> nodes_across(const Stationary& saddle) const {
    const Complex curvature = saddle.mode.omega_kk;
    const double length =
        std::min(std::sqrt(6 * kClearance * saddle.mode.rate() / std::abs(curvature)),
                 0.12 * std::abs(saddle.k));
    Complex step = length * std::sqrt(-kI * std::abs(curvature) / curvature);
    if ((step / saddle.k).real() < 0) step = -step;
    // The valley is a quarter turn wide, so the way can lean towards growing |k|.
    if (const double lean = std::arg(saddle.k / step); std::abs(lean) > 1)
      step *= std::polar(1.0, std::copysign(0.3, lean));
    std::vector<Node> nodes;
    for (const double steps : {1, 0, -1})
      nodes.emplace_back(node_at(saddle.k + steps * step)).is_held = true;
    return nodes;
  }

  /// The bend of the last contour there, or one that keeps to the k_i of the last node.
  [[nodiscard]] double guess(double radius, const std::vector<Complex>& shape) const {
    const bool far_below = last_.top() < level_ - 2 * kTarget * rate_;
    const double own =
        std::asin(std::sin(last_.bend) * last_.radius / radius * (far_below ? 0.4 : 1));
    const auto after =
        std::ranges::find_if(shape, [&](Complex k) { return std::abs(k) >= radius; });
    if (after == shape.begin() || after == shape.end()) return own;
    const double share = (radius - std::abs(after[-1])) / (std::abs(*after) - std::abs(after[-1]));
    return std::max(own, node_at(after[-1] + share * (*after - after[-1])).bend);
  }

  bool sample(Node& node, Scanner::Need need) {
    const Complex k = k_of(node);
    scanner_.relation().report(fmt::format("bending the contour at k = {:.3g}{:+.3g}i, Re = {:.5g}",
                                           k.real(), k.imag(), parameters_[outline_.control]));
    Scanner::Sample found = scanner_.sample(parameters_, k, level_, 0, need);
    node.members.clear();
    for (Mode& mode : found.leading.modes) node.members.push_back({std::move(mode)});
    node.bound = found.leading.bound;
    rate_ = found.rate;
    return found.doubt.empty() || fail(found.doubt);
  }

  /// Moves a node along its arc until it is low enough, or as low as it gets. False if that ends
  /// the pass.
  bool settle(Node& node) {
    // The nearest nodes known on each side of the valley.
    std::optional<Node> before, beyond;
    for (int moves = 0; moves < kMostMoves && !node.is_held; ++moves) {
      if (!sample(node, Scanner::Need::direction)) return false;
      if (node.members.empty() || is_low(node.leader())) return true;
      const double wanted = -(node.top() - level_ + kTarget * rate_) / slope(node.leader());
      (wanted > 0 ? before : beyond) = node;
      if (!before || !beyond) {
        const double step =
            std::copysign(std::clamp(1.1 * std::abs(wanted), 0.01, kLongestMove), wanted);
        const double bend = std::clamp(node.bend + step, -kMostBend, kMostBend);
        if (bend == node.bend) break;
        node.bend = bend;
        continue;
      }
      // Where their tangents meet.
      const double width = beyond->bend - before->bend;
      const double fall = slope(before->leader());
      const double rise = slope(beyond->leader());
      const double meeting = (beyond->top() - before->top() - rise * width) / (fall - rise);
      node.bend = before->bend + std::clamp(meeting, 0.15 * width, 0.85 * width);
      if (before->top() + fall * meeting > level_ - kClearance * rate_ || width < 0.01) break;
    }
    if (!sample(node, Scanner::Need::all)) return false;
    for (Member& member : node.members) {
      if (!is_low(member.mode) && !lead_round(member)) return false;
    }
    return node.bound < level_ ||
           fail(fmt::format("too many modes grow beside {}", name_of(node.leader())));
  }

  /// Moves one mode along the arc by itself, to where it is low enough or under a known saddle.
  bool lead_round(Member& member) {
    if (beside(member.mode) != nullptr &&
        std::abs(parabola(*beside(member.mode), member.mode.k)) < 4 * kClearance * rate_)
      return true;
    auto lowest = attempt([&] {
      Mode mode = sharpen(member.mode);
      for (int moves = 0; moves < kMostMoves; ++moves) {
        const double height = mode.omega.imag() - level_;
        const double first = slope(mode);
        const double second = -((mode.omega_kk * mode.k + mode.omega_k) * mode.k).imag();
        if (height < -0.5 * kTarget * rate_ || first * first < 0.2 * kClearance * rate_ * second)
          break;
        const double length =
            std::min({(height + kTarget * rate_) / std::abs(first),
                      second > 0 ? std::abs(first) / second : HUGE_VAL, kLongestMove});
        Node there = node_at(mode.k);
        there.bend = std::clamp(there.bend - std::copysign(length, first), -kMostBend, kMostBend);
        mode = follow(mode, parameters_, k_of(there));
      }
      return mode;
    });
    if (!lowest)
      return fail(fmt::format("the contour could not be led past {}", name_of(member.mode)));
    trace(2, "    detour", *lowest);
    member.detour = std::move(*lowest);
    member.detour->solver.release();
    if (is_low(*member.detour) || beside(*member.detour) != nullptr) return true;
    return member.under_saddle = meet_saddle(*member.detour);
  }

  /// The known saddle on whose parabola a mode is, in one of its two valleys.
  [[nodiscard]] const Stationary* beside(const Mode& mode) const {
    for (const Stationary& saddle : saddles_) {
      const Complex change = parabola(saddle, mode.k);
      const Complex slope = saddle.mode.omega_kk * (mode.k - saddle.k);
      if (change.imag() < 0.2 * kClearance * rate_ &&
          std::abs(mode.omega - saddle.omega - change) <
              kGridError * rate_ + 0.15 * std::abs(change) &&
          std::abs((mode.omega_k - slope) * (mode.k - saddle.k)) <
              0.3 * kClearance * rate_ + 0.6 * std::abs(change))
        return &saddle;
    }
    return nullptr;
  }

  /// Looks for the saddle of a mode that no move could lower. True if it is one that is known.
  bool meet_saddle(const Mode& mode) {
    Limits limits{0};
    limits.radius = 0.8 * std::abs(mode.k);
    limits.most_steps = 16;
    auto saddle = attempt([&] {
      Stationary point = find_stationary(sharpen(mode), {Wavenumber::complex}, limits);
      return point.found() ? resolve(std::move(point)) : point;
    });
    const auto known = [&](const Stationary& other) { return distance(other, *saddle) < 0.02; };
    if (!saddle || !saddle->found() || saddle->growth() < mode.omega.imag() - kGridError * rate_)
      return fail(fmt::format("the contour could not be led past {}", name_of(mode)));
    if (std::ranges::any_of(saddles_, known)) return true;
    trace(1, "  blocked", saddle->mode);
    result_.outcome = Clearance::blocked;
    result_.obstacle = std::move(*saddle);
    return false;
  }

  /// The member of one node that comes highest on the nearer half of its way to another, if that is
  /// too high. A maximum is concave, so it is at most half as high as the tangent says; the rest is
  /// a margin.
  [[nodiscard]] const Member* too_high(const Node& from, const Node& to) const {
    constexpr double kShareOfTangent = 0.75;
    const Member* highest = nullptr;
    double height = level_ - 0.5 * kClearance * rate_;
    for (const Member& member : from.members) {
      const auto same = std::ranges::find_if(to.members, [&](const Member& other) {
        return other.detour && is_one_mode(member.mode, other.mode);
      });
      const Mode& mode = member.lowest();
      const Complex half = 0.5 * ((same != to.members.end() ? same->detour->k : k_of(to)) - mode.k);
      const double reach =
          mode.omega.imag() + kShareOfTangent * std::max(0.0, (mode.omega_k * half).imag());
      const Stationary* saddle = reach > height ? beside(mode) : nullptr;
      const bool in_valley = saddle != nullptr &&
                             parabola(*saddle, mode.k + half).imag() < kClearance * rate_ &&
                             std::abs(half) < 0.3 * std::abs(mode.k);
      if (reach > height && !in_valley &&
          !(member.under_saddle && std::abs(half) < 0.02 * std::abs(mode.k)))
        std::tie(height, highest) = std::pair(reach, &member);
    }
    return highest;
  }

  /// Puts nodes between two until no mode can reach the level on the way.
  bool connect(const Node& from, const Node& to, int halvings) {
    const Member* high = too_high(from, to);
    if (high == nullptr) high = too_high(to, from);
    if (high == nullptr) return true;
    if (halvings == kMostHalvings) {
      if (!meet_saddle(high->lowest())) return false;
      return high->lowest().omega.imag() > level_ - kGridError * rate_ ||
             fail(fmt::format("the contour could not be led past {}", name_of(high->mode)));
    }
    Node middle = node_at(0.5 * (k_of(from) + k_of(to)));
    middle.radius = 0.5 * (from.radius + to.radius);
    middle.is_held = from.is_held && to.is_held;
    if (!settle(middle) || !connect(from, middle, halvings + 1)) return false;
    path_.push_back(k_of(middle));
    return connect(middle, to, halvings + 1);
  }

  Scanner& scanner_;
  int side_;
  const Parameters& parameters_;
  double level_;
  const std::vector<Stationary>& saddles_;
  model::Outline outline_;
  double rate_ = 0;  ///< At the latest node.
  Node last_{0, 0};
  std::vector<Complex> path_;
  Clearance result_;
};

}  // namespace

Clearance FourierContour::lower(const Parameters& parameters, double level,
                                const std::vector<Stationary>& saddles) {
  trace(1, fmt::format("contour at {:.6g}, below {:.4g}, past {} saddles",
                       parameters[scanner_.relation().outline(parameters, 0).control], level,
                       saddles.size()));
  Clearance clearance = Pass(scanner_, side_, parameters, level, saddles).run(shape_);
  if (!clearance.doubt.empty()) trace(1, "  " + clearance.doubt);
  return clearance;
}

}  // namespace onset::analysis
