#pragma once

#include <initializer_list>

#include "onset/analysis/absolute.hpp"
#include "onset/run/modal_flow.hpp"

// What the tasks on a dispersion relation share.

namespace onset::modal {

/// One point of a task, in the terms of the analyses.
struct Job {
  const ModalFlow& flow;
  const Point& point;
  Context& context;
  analysis::TemporalAnalysis& temporal;
  analysis::AbsoluteAnalysis& absolute;
  analysis::Journal& journal;
  model::Parameters parameters;
  analysis::GridRequest grid;
  std::optional<int> m;
  Result result;

  [[nodiscard]] const model::DispersionRelation& relation() const { return temporal.relation(); }

  /// The place in model::Parameters of a key of [flow].
  [[nodiscard]] int index_of(const std::string& key) const;

  /// Adds a row with the grid, the error and the status that follows from it.
  Row& add_row(const model::Grid& sizes, double error, const std::string& trouble = {});
  /// Adds the row of a stationary point: its control, label, k and omega, and the flow's own
  /// columns. Cells that the task has no column for are dropped.
  Row& add_row(const analysis::Refined& refined, std::optional<int> label);
  /// The same, or a `no-threshold` row.
  Row& add_row(const analysis::Finding& finding);
  /// Refines a survey of pinches. The row is `unresolved` unless the survey is verified.
  Row& add_pinch_row(const analysis::AbsoluteAnalysis::Survey& survey);
  /// Lets the flow describe the mode of the last row.
  void describe(const analysis::Mode& mode);
};

/// What a task says of itself. The flow's keys and columns are added to these.
struct Description {
  std::string kind;
  std::string help;
  std::vector<Key> keys;
  std::vector<Column> columns;
  bool finds_control = false;  ///< The control is a result, and not a key that it needs.
  std::string control_help = "found by the task; a value given here has no effect";
  bool takes_label = false;
  bool describes_modes = true;
  /// The memory that it needs, in modes.
  double modes_held = 3;
  std::function<void(const Point&)> validate = {};
  /// The work that it is allowed, in that of one search: a map or a curve is many.
  double searches = 20;
};

void add_task(Registry& registry, const ModalFlow& flow, const Description& description,
              const std::function<void(Job&)>& solve);

/// The columns of these names, of those that several tasks have.
std::vector<Column> columns(std::initializer_list<std::string_view> names);

/// The keys of [flow] that are its parameters, in order.
std::vector<std::string> parameter_names(const ModalFlow& flow);

/// Adds the key `sensitivity` and its columns to a task that reports a mode, a peak or a pinch.
void offer_sensitivity(const ModalFlow& flow, TaskSpec& spec);
/// Adds what that key asks for to the last row. The mode may lack its left vector.
void describe_sensitivity(Job& job, const analysis::Stationary& point);

void add_nonmodal_tasks(Registry& registry, const ModalFlow& flow);
void add_spectrum_task(Registry& registry, const ModalFlow& flow);
void add_temporal_tasks(Registry& registry, const ModalFlow& flow);
void add_absolute_tasks(Registry& registry, const ModalFlow& flow);
void add_wave_tasks(Registry& registry, const ModalFlow& flow);
void add_curve_tasks(Registry& registry, const ModalFlow& flow);

/// A line in the k-plane, as an array of the result.
Array path_array(std::string name, std::vector<Complex> path);

}  // namespace onset::modal
