#pragma once

#include "onset/analysis/mode.hpp"
#include "onset/run/task.hpp"

namespace onset {

/// All that the tasks on a dispersion relation need to know of a flow.
struct ModalFlow {
  std::string name;
  /// The keys of [flow]. Those that are real and sweepable are its model::Parameters, in order,
  /// unless `parameters` says otherwise.
  std::vector<Key> keys;
  /// The key in which thresholds are sought.
  std::string control;
  /// The keys of [grid] that fix the first and, if there is one, the second size of a model::Grid.
  std::vector<Key> grid_keys;
  /// Whether the relation has a model::Symmetry, so that its tasks take `m`.
  bool labelled = false;
  /// As TaskSpec::continuation.
  std::vector<std::string> continuation = {};

  /// Collective. It is called for a group's first point, and the relation serves all its points.
  std::function<std::unique_ptr<model::DispersionRelation>(MPI_Comm, const Point&)> make = {};
  /// Optional. The control is 0 where the point has none.
  std::function<model::Parameters(const Point&)> parameters = {};
  /// Optional, as TaskSpec::validate.
  std::function<void(const Point&)> validate = {};
  /// Optional and collective: what a user must know beside the lowest convective threshold.
  std::function<std::string(const model::DispersionRelation&, const model::Parameters&)> caveat =
      {};
  /// The order of the pencil and the bytes that one mode takes, on the point's fixed grid or on the
  /// one that it is likely to need.
  struct Size {
    double order;
    double bytes;
  };
  std::function<Size(const Point&)> size = {};

  /// Keys of [task] and columns that every task which reports a mode has, for `describe`.
  std::vector<Key> mode_keys = {};
  std::vector<Column> mode_columns = {};
  /// Optional, collective. Adds what the flow can say of a mode to the last row of the result, and
  /// any arrays. Only the mode's pencil, k, omega and right vector need be set.
  std::function<void(const analysis::Mode&, const Point&, Result&)> describe = {};

  /// What the gains and the adjoint's fields need. A flow with no energy norm leaves it out.
  struct Norm {
    /// Collective. Adds the fields of the right vector, at its own size and phase, in a folder.
    std::function<void(const analysis::Mode&, const std::string& folder, Result&)> store;
    /// The names of the velocity's components among those fields.
    std::vector<std::string> velocity;
    /// Optional, as analysis::Weights: for a B that is not the Gram matrix of the energy.
    std::function<void(const model::Pencil&, double k, linalg::View)> weigh = {};
  };
  std::optional<Norm> norm = {};

  /// What the flow adds to the row of a convective threshold.
  struct Addition {
    std::vector<Key> keys;
    std::vector<Column> columns;
    /// Collective.
    std::function<void(const model::DispersionRelation&, model::Parameters, const Point&, Row&)>
        add;
  };
  Addition of_threshold = {};
  /// By key, the range of a parameter in which a task that is given no start looks for one.
  std::map<std::string, std::array<double, 2>> usual_ranges = {};
};

/// Adds `spectrum`, `growth`, the thresholds and every other task on a dispersion relation.
void add_modal_tasks(Registry& registry, const ModalFlow& flow);

/// The largest error of an `ok` row: the tolerance, or on a fixed grid 1e-3 in place of its
/// default.
double error_limit(const Point& point, bool fixed_grid);

}  // namespace onset
