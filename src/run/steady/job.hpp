#pragma once

#include "onset/analysis/steady/census.hpp"
#include "onset/run/steady_flow.hpp"

// What the tasks on a steady problem share.

namespace onset::steady {

using analysis::SteadyPoint;

/// Begins every checkpoint and every list of stored solutions.
inline constexpr int kStateVersion = 1;

/// The accuracy of walks that only lead somewhere. What they reach is solved again.
inline constexpr analysis::Accuracy kSearchAccuracy{1e-5};

RealVector parameters_of(const SteadyFlow& flow, const Point& point);
int index_of(const SteadyFlow& flow, const std::string& parameter);

/// One point of a case, being solved.
class Job {
 public:
  Job(const SteadyFlow& steady_flow, const Point& case_point, Context& run);

  /// Collective. Replaces the search by its checkpoint, if there is one, and saves it from now on
  /// in the team's pauses.
  template <class Search>
  void resume(Search& search) {
    if (const auto saved = context.restore(); saved && is_current(*saved)) {
      analysis::Archive::read(std::string_view(*saved).substr(sizeof(int)), *team.prototype,
                              search);
    }
    snapshot_ = [&search] { return analysis::Archive::write(search); };
  }

  /// Of the solutions that are reported, with so many leading modes.
  [[nodiscard]] analysis::Accuracy accuracy(int modes) const;
  /// The same along a curve, whose steps need some accuracy and cannot insist on the last digits.
  [[nodiscard]] analysis::Accuracy curve_accuracy(int modes) const;

  /// Collective. The solution at the point's parameters, grown from rest or from a stored one.
  [[nodiscard]] SteadyPoint start() const;

  /// A network that holds the state of rest, on the lines of a search that takes in these points.
  [[nodiscard]] analysis::Network search_network(const std::vector<RealVector>& places) const;
  [[nodiscard]] analysis::Census census(const RealVector& p, int modes) const;
  /// Warns of the network's edges that could not be finished, and says how many they are.
  [[nodiscard]] std::string shortfall(const analysis::Network& network) const;

  /// A row with the parameters, the grid, the error and the status.
  Row& add_row(const SteadyPoint& solution, double error);
  /// The same with the flow's columns and the leading or critical mode.
  Row& describe(const SteadyPoint& solution);
  /// Stores the solution for later cases, and its profiles if they are asked for. Returns its
  /// number, counted from 1.
  std::int64_t keep(const SteadyPoint& solution);
  void add_fields(const std::string& folder, const SteadyPoint& solution,
                  const analysis::SteadyMode* mode);

  Result finish();

  const SteadyFlow& flow;
  const Point& point;
  Context& context;
  RealVector parameters;
  analysis::Team team;
  Result result;
  /// Optional: what the search has found by now, such as "3 solutions".
  std::function<std::string()> found;

 private:
  static bool is_current(const Bytes& state);
  void pause();

  std::optional<int> fixed_size_;
  std::vector<SteadyPoint> kept_;
  std::function<Bytes()> snapshot_;
  double next_save_ = 0;
};

/// omega = i sigma in the user's unit; of a pair, the one with a positive real part.
Complex omega_of(const SteadyPoint& solution, const analysis::SteadyMode& mode);

/// The solution that the keys `from_file` and `from_solution` name. Throws KeyError.
SteadyPoint stored_solution(const SteadyFlow& flow, const Point& point);

/// What a task has besides the flow's keys.
struct Description {
  std::string kind;
  std::string help;
  std::vector<Key> keys = {};
  std::vector<Column> columns = {};
  /// It starts from one solution, which may be a stored one, and its grid may be fixed.
  bool single_start = false;
  std::function<void(const SteadyFlow&, const Point&)> validate = {};
};

Key fields_key();
Key reach_key(const SteadyFlow& flow);
/// The named columns that several tasks have; "flow" stands for all of the flow's.
std::vector<Column> columns(const SteadyFlow& flow, const std::vector<std::string>& names);

void add_task(Registry& registry, const SteadyFlow& flow, Description description,
              void (*solve)(Job&));
void add_curve_tasks(Registry& registry, const SteadyFlow& flow);

}  // namespace onset::steady
