#include "modal_task.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace onset {
namespace modal {
namespace {

using analysis::Journal;
using analysis::Landmark;

/// A state only saves work, so one of another version is passed over.
constexpr std::int32_t kStateVersion = 2;
constexpr double kNone = -1e9;
/// A landmark's weight, if it has one, follows these.
constexpr int kPlainNumbers = 14;

Bytes pack(const Journal& journal) {
  Packer packer;
  packer.put(kStateVersion).put<std::uint64_t>(journal.entries.size());
  for (const auto& [key, landmarks] : journal.entries) {
    packer.put(key).put<std::uint64_t>(landmarks.size());
    for (const auto& [parameters, n] : landmarks) {
      const auto real = [](auto value) { return static_cast<double>(value); };
      std::vector<double> numbers{real(n.resolution.grid[0]),
                                  real(n.resolution.grid[1]),
                                  real(n.resolution.sector.value_or(kNone)),
                                  n.resolution.accuracy,
                                  real(n.goal.wavenumber),
                                  real(n.goal.control),
                                  n.goal.velocity,
                                  n.k.real(),
                                  n.k.imag(),
                                  n.omega.real(),
                                  n.omega.imag(),
                                  real(n.label.value_or(kNone)),
                                  n.error,
                                  n.goal.frequency};
      if (const auto& weight = n.resolution.weight) {
        numbers.push_back(weight->carrier);
        for (const Complex term : weight->series)
          numbers.insert(numbers.end(), {term.real(), term.imag()});
      }
      packer.put(parameters).put(numbers);
    }
  }
  packer.put<std::uint64_t>(journal.numbers.size());
  for (const auto& [key, numbers] : journal.numbers) packer.put(key).put(numbers);
  return packer.bytes();
}

void unpack(const Bytes& state, Journal& journal) {
  Unpacker unpacker(state);
  if (unpacker.get<std::int32_t>() != kStateVersion) return;
  for (auto entries = unpacker.get<std::uint64_t>(); entries > 0; --entries) {
    std::vector<Landmark>& landmarks = journal.entries[unpacker.get<std::string>()];
    landmarks.resize(unpacker.get<std::uint64_t>());
    for (Landmark& landmark : landmarks) {
      landmark.parameters = unpacker.get<model::Parameters>();
      const auto v = unpacker.get<std::vector<double>>();
      const auto whole = [&](int i) { return static_cast<int>(v.at(i)); };
      const auto optional = [&](int i) {
        return v.at(i) == kNone ? std::nullopt : std::optional(whole(i));
      };
      landmark.numbers = {{{whole(0), whole(1)}, optional(2), v[3]},
                          {static_cast<analysis::Wavenumber>(whole(4)), whole(5), v[6], v.at(13)},
                          {v[7], v[8]},
                          {v[9], v[10]},
                          optional(11),
                          v[12]};
      if (v.size() == kPlainNumbers) continue;
      model::Weight& weight = landmark.numbers.resolution.weight.emplace();
      weight.carrier = whole(kPlainNumbers);
      for (std::size_t i = 0, at = kPlainNumbers + 1; i < weight.series.size(); ++i, at += 2) {
        weight.series[i] = {v.at(at), v.at(at + 1)};
      }
    }
  }
  for (auto entries = unpacker.get<std::uint64_t>(); entries > 0; --entries) {
    std::vector<double>& numbers = journal.numbers[unpacker.get<std::string>()];
    numbers = unpacker.get<std::vector<double>>();
  }
}

class ModalTask final : public Task {
 public:
  ModalTask(ModalFlow flow, bool finds_control, double searches, std::vector<Column> columns,
            std::function<void(Job&)> solve)
      : flow_(std::move(flow)),
        finds_control_(finds_control),
        searches_(searches),
        columns_(std::move(columns)),
        solve_(std::move(solve)) {}

  Result solve(const Point& point, Context& context) override {
    if (!relation_) {
      relation_ = flow_.make(context.comm(), point);
      absolute_.emplace(temporal_.emplace(*relation_));
    }
    relation_->set_poll([&context] { context.poll(); });
    Journal journal;
    const std::optional<Seed> seed = context.seed();
    if (seed) unpack(seed->state, journal);
    const Journal seeded = journal;
    if (const auto state = context.restore()) unpack(*state, journal);
    // Each stage that is finished earns the next a new allowance.
    const auto renew = [this, work = allowed_work(point)] {
      relation_->allow_work(relation_->work() + work);
    };
    renew();
    journal.on_change = [&](const Journal& now) {
      context.save(pack(now));
      renew();
    };
    activity_.clear();
    bound_.clear();
    relation_->set_listener(
        {[this, &context](const std::string& text) { context.report(activity_ = text); },
         [this, &context](const std::string& text) { context.best_so_far(bound_ = text); }});

    Job job{flow_,       point, context, *temporal_, *absolute_, journal, parameters(point),
            grid(point), {},    {}};
    if (point.has("m")) job.m = point.integer("m");
    try {
      solve_(job);
    } catch (const model::OutOfWork&) {
      Row& row = job.result.rows.emplace_back();
      row.status = Status::unresolved;
      row.message = fmt::format(
          "the search used up its work{}{}{}{}; a larger task.effort lets it go on",
          activity_.empty() ? "" : " while ", activity_, bound_.empty() ? "" : "; ", bound_);
    }

    // What another point left is not passed on, or states would grow along a sweep.
    if (seed && parameters(seed->point) != job.parameters) {
      for (const auto& entry : seeded.entries) journal.entries.erase(entry.first);
      for (const auto& entry : seeded.numbers) journal.numbers.erase(entry.first);
    }
    if (!journal.entries.empty()) job.result.state = pack(journal);
    for (Row& row : job.result.rows) drop_foreign_cells(row);
    return std::move(job.result);
  }

 private:
  /// A minute or two of one core, or what the point's grid needs if that is large.
  [[nodiscard]] double allowed_work(const Point& point) const {
    constexpr double kLeastWork = 2e9;
    constexpr double kProducts = 1e5;
    return point.real("effort") * searches_ *
           std::max(kLeastWork, flow_.size ? kProducts * flow_.size(point).order : 0);
  }

  [[nodiscard]] model::Parameters parameters(Point point) const {
    if (finds_control_) point.set(flow_.control, 0.0);
    if (flow_.parameters) return flow_.parameters(point);
    model::Parameters values;
    for (const std::string& name : parameter_names(flow_)) values.push_back(point.real(name));
    return values;
  }

  [[nodiscard]] analysis::GridRequest grid(const Point& point) const {
    analysis::GridRequest request{point.real("tolerance"), {}};
    for (std::size_t d = 0; d < flow_.grid_keys.size(); ++d) {
      const std::string& name = flow_.grid_keys[d].name;
      if (point.has(name)) request.fixed[d] = point.integer(name);
    }
    if (flow_.grid_keys.size() == 1 && request.fixed[0]) request.fixed[1] = 0;
    return request;
  }

  void drop_foreign_cells(Row& row) const {
    Row kept;
    kept.status = row.status;
    kept.message = row.message;
    for (const Column& column : columns_) {
      if (row.has(column.name)) kept.set(column.name, row[column.name]);
    }
    row = std::move(kept);
  }

  ModalFlow flow_;
  bool finds_control_;
  double searches_;
  std::vector<Column> columns_;
  std::function<void(Job&)> solve_;
  std::unique_ptr<model::DispersionRelation> relation_;
  std::optional<analysis::TemporalAnalysis> temporal_;
  std::optional<analysis::AbsoluteAnalysis> absolute_;
  std::string activity_, bound_;  ///< The latest that the point's search has reported.
};

}  // namespace

std::vector<std::string> parameter_names(const ModalFlow& flow) {
  std::vector<std::string> names;
  for (const Key& key : flow.keys) {
    if (key.type == Type::real && key.is_sweepable) names.push_back(key.name);
  }
  return names;
}

int Job::index_of(const std::string& key) const {
  const std::vector<std::string> names = parameter_names(flow);
  return static_cast<int>(std::ranges::find(names, key) - names.begin());
}

Row& Job::add_row(const model::Grid& sizes, double error, const std::string& trouble) {
  Row& row = result.rows.emplace_back();
  for (std::size_t d = 0; d < flow.grid_keys.size(); ++d) {
    row.set(flow.grid_keys[d].name, std::int64_t{sizes[d]});
  }
  row.set("error", error);
  const double limit = error_limit(point, grid.fixes_any());
  if (!(error <= limit)) {
    row.status = Status::unresolved;
    row.message = !trouble.empty()
                      ? trouble
                      : fmt::format("the grid does not resolve the mode to {:g}", limit);
  }
  return row;
}

Row& Job::add_row(const analysis::Refined& refined, std::optional<int> label) {
  const analysis::Stationary& found = refined.point;
  model::Grid sizes = found.mode.resolution().grid;
  if (const auto& weight = found.mode.resolution().weight) sizes[1] += std::abs(weight->carrier);
  Row& row = add_row(sizes, refined.error, refined.trouble);
  if (found.goal.control != model::kNoParameter) {
    row.set(flow.control, found.control()).set("unstable_above", found.growth_slope > 0);
  }
  if (label) row.set("m", std::int64_t{*label});
  if (flow.labelled && !label && row.message.empty()) {
    row.message = "the mode has no label m: it could not be continued to the symmetric flow";
  }
  // A steady mode's frequency is zero, not the noise of the iterations.
  const double noise = found.mode.resolution().accuracy * found.mode.rate();
  const auto clean = [&](double value) { return std::abs(value) < noise ? 0.0 : value; };
  row.set("k_r", found.k.real()).set("k_i", clean(found.k.imag()));
  row.set("omega_r", clean(found.omega.real())).set("omega_i", found.omega.imag());
  const Complex slope = found.mode.omega_k + found.mode.omega_kk * (found.k - found.mode.k);
  row.set("group_velocity", clean(slope.real()));
  describe(analysis::predict(found.mode, found.mode.pencil, found.k));
  describe_sensitivity(*this, found);
  return row;
}

Row& Job::add_row(const analysis::Finding& finding) {
  using analysis::Stability;
  const auto& [stability, lower_edge] = finding.window;
  Row& row =
      finding.refined ? add_row(*finding.refined, finding.label) : result.rows.emplace_back();
  if (!finding.refined || !finding.note.empty()) {
    row.status = finding.refined || stability == Stability::unknown ? Status::unresolved
                                                                    : Status::no_threshold;
    row.message = finding.note;
  }
  if (stability == Stability::always_unstable) {
    row.set("stability", std::string("always-unstable"));
  } else if (stability == Stability::always_stable && !lower_edge) {
    row.set("stability", std::string("always-stable"));
  } else if (stability != Stability::unknown &&
             (finding.refined ? finding.note.empty() : lower_edge.has_value())) {
    row.set("stability", std::string("window"));
    row.set("stable_from", lower_edge ? lower_edge->point.control() : 0.0);
  }
  if (!lower_edge || !row.has("stable_from")) return row;
  row.set("error", std::max(lower_edge->error, row.has("error") ? row.real("error") : 0));
  if (!(lower_edge->error <= error_limit(point, grid.fixes_any()))) {
    row.status = Status::unresolved;
    row.message = "the lower edge of the stable window is not resolved: " + lower_edge->trouble;
  } else if (row.status == Status::ok) {
    row.message += fmt::format("{}unstable again below a Reynolds number of {:.5g}",
                               row.message.empty() ? "" : "; ", lower_edge->point.control());
  }
  return row;
}

void Job::describe(const analysis::Mode& mode) {
  if (flow.describe) flow.describe(mode, point, result);
}

std::vector<Column> columns(std::initializer_list<std::string_view> names) {
  static const std::vector<Column> known{
      {"k_r", Type::real, "wavenumber"},
      {"k_i", Type::real, "its imaginary part; negative is growth downstream"},
      {"omega_r", Type::real, "frequency"},
      {"omega_i", Type::real, "growth rate"},
      {"group_velocity", Type::real, "d omega_r / dk"},
      {"residual", Type::real, "|A q - omega B q| / |omega B q|"},
      {"stability", Type::text,
       "window, or over the range searched always-stable or always-unstable"},
      {"stable_from", Type::real,
       "the lower edge of the window; 0 if it is stable all the way down"},
      {"omega_i_bound", Type::real,
       "where no pinch rules: a level that omega_i is shown to be below"},
      {"pinch", Type::boolean, "whether the saddle was verified as the highest pinch"}};
  std::vector<Column> chosen;
  for (const std::string_view name : names) {
    chosen.push_back(*std::ranges::find(known, name, &Column::name));
  }
  return chosen;
}

void add_task(Registry& registry, const ModalFlow& flow, const Description& description,
              const std::function<void(Job&)>& solve) {
  TaskSpec spec{flow.name, description.kind, description.help, flow.keys, {}};
  const auto append = [](auto& to, const auto& more) {
    to.insert(to.end(), more.begin(), more.end());
  };
  if (description.takes_label && flow.labelled) {
    spec.keys.push_back(
        Key::integer("task.m", "the mode's label; left out, the leading mode of all")
            .at_least(-100)
            .at_most(100)
            .sweepable());
    spec.columns.push_back({"m", Type::integer, "the mode's label"});
  }
  if (description.finds_control) {
    Key& control = *std::ranges::find(spec.keys, flow.control, &Key::name);
    spec.columns.push_back({flow.control, Type::real, "its critical value"});
    control.help = description.control_help;
    control.is_required = control.is_sweepable = false;
    control.is_guess = true;
  }
  append(spec.keys, description.keys);
  append(spec.columns, description.columns);
  ModalFlow own = flow;
  if (description.describes_modes) {
    append(spec.keys, flow.mode_keys);
    append(spec.columns, flow.mode_columns);
    offer_sensitivity(flow, spec);
  } else {
    own.describe = nullptr;
  }
  append(spec.keys, flow.grid_keys);
  spec.keys.push_back(Key::real("grid.tolerance", "the relative error that the grid is chosen for")
                          .by_default(1e-5)
                          .at_least(1e-11)
                          .at_most(0.1));
  spec.keys.push_back(Key::real("task.effort", "scales the work after which a search gives up")
                          .by_default(1.0)
                          .above(0));
  spec.continuation = flow.continuation;
  std::erase_if(spec.continuation, [&](const std::string& name) {
    const auto key = std::ranges::find(spec.keys, name, &Key::name);
    return key == spec.keys.end() || !key->is_sweepable;
  });
  spec.validate = [of_flow = flow.validate, of_task = description.validate](const Point& point) {
    if (of_flow) of_flow(point);
    if (of_task) of_task(point);
  };
  spec.memory = [size = flow.size, modes = description.modes_held](const Point& point, int) {
    const auto [order, bytes] = size(point);
    return modes * bytes + (point["whole"] == Value(true) ? 100 * order * order : 0);
  };
  spec.make = [own, finds = description.finds_control, searches = description.searches,
               all = table_columns(spec), solve](MPI_Comm) {
    return std::make_unique<ModalTask>(own, finds, searches, all, solve);
  };
  registry.add(std::move(spec));
}

}  // namespace modal

void add_modal_tasks(Registry& registry, const ModalFlow& flow) {
  modal::add_spectrum_task(registry, flow);
  modal::add_temporal_tasks(registry, flow);
  modal::add_absolute_tasks(registry, flow);
  modal::add_nonmodal_tasks(registry, flow);
  modal::add_wave_tasks(registry, flow);
  modal::add_curve_tasks(registry, flow);
}

double error_limit(const Point& point, bool fixed_grid) {
  const double tolerance = point.real("tolerance");
  return fixed_grid && tolerance == 1e-5 ? 1e-3 : tolerance;
}

}  // namespace onset
