// The gains of a flow with an energy norm, and the sensitivity of its modes.

#include <fmt/format.h>

#include <algorithm>

#include "modal_task.hpp"
#include "onset/analysis/gain.hpp"
#include "onset/analysis/sensitivity.hpp"
#include "onset/analysis/spectrum.hpp"

namespace onset::modal {
namespace {

std::optional<double> given(const Point& point, const char* name) {
  return point.has(name) ? std::optional(point.real(name)) : std::nullopt;
}

void add_gain_row(Job& job, analysis::GainRequest request, const char* input, const char* output) {
  request.weights = job.flow.norm->weigh;
  const analysis::Gain gain = resolved_gain(job.relation(), job.parameters, request, job.grid);
  // A sector stands for the whole of a fixed grid.
  Row& row =
      job.add_row(job.grid.constrain(gain.pencil->resolution().grid), gain.error, gain.trouble);
  row.set("gain", gain.value).set("k", gain.k).set("time", gain.time);
  if (const auto m = gain.pencil->resolution().sector; m && (request.omega || gain.time > 0))
    row.set("m", std::int64_t{*m});
  if (!request.omega && !request.time && gain.time == 0) {
    if (row.message.empty()) row.message = "the energy of every disturbance falls from the start";
    if (!request.k) row.set("k", NAN);
    return;
  }
  if (!job.point.boolean("fields")) return;
  analysis::Mode wave;
  wave.pencil = gain.pencil;
  wave.k = gain.k;
  wave.omega = request.omega.value_or(0);
  for (const auto& [folder, vector] : {std::pair{input, &gain.input}, {output, &gain.output}}) {
    wave.right = *vector;
    job.flow.norm->store(wave, fmt::format("{}0/", folder), job.result);
  }
}

/// The largest growth rate at the point's k or at any, and why it is in doubt, if it is.
std::pair<double, std::string> largest_growth(Job& job) {
  const analysis::GridRequest grid{std::max(job.grid.tolerance, 1e-5), {}};
  // Only its sign matters.
  const auto doubt = [&](Complex omega, double rate, double error) {
    return error <= grid.tolerance ||
                   error * std::max(std::abs(omega), rate) < 0.5 * std::abs(omega.imag())
               ? ""
               : "the largest grid does not resolve the least stable mode";
  };
  if (job.point.has("k")) {
    const double k = job.point.real("k");
    const auto spectrum = resolved_spectrum(job.relation(), job.parameters, {k, 1, {}}, grid);
    if (spectrum.entries.empty()) throw SolverError("the eigen-solver found no eigenvalue");
    const analysis::SpectrumEntry& mode = spectrum.entries[0];
    return {mode.omega.imag(), doubt(mode.omega, spectrum.pencil->scales(k).rate, mode.error)};
  }
  analysis::Finding peak;
  try {
    peak = job.temporal.growth(job.parameters, {}, grid, job.journal);
  } catch (const SolverError&) {
    // The gain decides it then: it falls back to 1 at every k only if no mode grows there.
    return {-HUGE_VAL, ""};
  }
  if (!peak.refined) return {-HUGE_VAL, ""};
  const analysis::Stationary& point = peak.refined->point;
  return {point.growth(), doubt(point.omega, point.mode.rate(), peak.refined->error)};
}

void solve_transient(Job& job) {
  const std::optional<double> time = given(job.point, "time");
  if (!time) {
    // If a mode grows unseen, the search over time meets it and fails.
    if (const auto [growth, doubt] = largest_growth(job); growth >= 0) {
      const char* const note =
          "a mode grows at the rate {:.3g}, so the gain has no maximum: give a time";
      Row& row = job.add_row(analysis::Finding{{}, {}, fmt::format(fmt::runtime(note), growth)});
      if (doubt.empty()) return;
      row.status = Status::unresolved;
      row.message = doubt + ", which may grow: give a time";
      return;
    }
  }
  add_gain_row(job, {given(job.point, "k"), time, {}}, "initial", "final");
}

/// |adjoint| |mode|, from the velocities that the flow has stored.
void add_wavemaker(Job& job, const analysis::Mode& mode) {
  const ModalFlow::Norm& norm = *job.flow.norm;
  std::vector<Array>& arrays = job.result.arrays;
  const std::size_t number = job.result.rows.size() - 1;
  const auto find = [&](const char* folder, const std::string& name) {
    return std::ranges::find(arrays, fmt::format("{}{}/{}", folder, number, name), &Array::name);
  };
  norm.store(mode, fmt::format("direct{}/", number), job.result);
  // The flow has stored the same mode with a size and a phase of its own, which the adjoint
  // follows.
  std::array<Complex, 2> products{};
  for (const std::string& name : norm.velocity) {
    const auto& raw = std::get<linalg::Vector>(find("direct", name)->data);
    const auto& stored = std::get<linalg::Vector>(find("mode", name)->data);
    for (std::size_t i = 0; i < raw.size(); ++i) {
      products[0] += std::conj(raw[i]) * stored[i];
      products[1] += std::norm(raw[i]);
    }
  }
  std::erase_if(arrays, [](const Array& array) { return array.name.starts_with("direct"); });
  const linalg::VectorSpace& space = mode.pencil->space();
  analysis::Mode adjoint = adjoint_of(mode);
  linalg::scale(adjoint.right, std::conj(space.sum(products[1]) / space.sum(products[0])));
  norm.store(adjoint, fmt::format("adjoint{}/", number), job.result);

  Array map = *find("mode", norm.velocity[0]);
  std::vector<double> values(std::get<linalg::Vector>(map.data).size(), 1.0);
  for (const char* folder : {"mode", "adjoint"}) {
    std::vector<double> squares(values.size());
    for (const std::string& name : norm.velocity) {
      const auto& part = std::get<linalg::Vector>(find(folder, name)->data);
      for (std::size_t i = 0; i < part.size(); ++i) squares[i] += std::norm(part[i]);
    }
    for (std::size_t i = 0; i < values.size(); ++i) values[i] *= std::sqrt(squares[i]);
  }
  map.name = fmt::format("mode{}/sensitivity", number);
  map.data = std::move(values);
  arrays.push_back(std::move(map));
}

std::string derivative_name(const std::string& of, const std::string& in) {
  return fmt::format("d_{}_d_{}", of, in);
}

}  // namespace

void offer_sensitivity(const ModalFlow& flow, TaskSpec& spec) {
  const bool threshold = spec.kind == "convective-threshold" || spec.kind == "absolute-threshold";
  if (!threshold && spec.kind != "spectrum" && !spec.kind.ends_with("growth")) return;
  spec.keys.push_back(Key::boolean("task.sensitivity",
                                   "add derivatives in every parameter; with fields, the adjoint")
                          .by_default(false));
  for (const std::string& in : parameter_names(flow)) {
    if (threshold && in == flow.control) continue;
    for (const std::string& of :
         threshold ? std::vector{flow.control} : std::vector<std::string>{"omega_r", "omega_i"}) {
      spec.columns.push_back(
          {derivative_name(of, in), Type::real, fmt::format("the derivative of {} in {}", of, in)});
    }
  }
  spec.columns.push_back({"derivative_error", Type::real, "the derivatives' relative error"});
}

void describe_sensitivity(Job& job, const analysis::Stationary& point) {
  if (job.point["sensitivity"] != Value(true)) return;
  std::vector<std::string> names = parameter_names(job.flow);
  std::erase_if(names, [&](const std::string& name) {
    return !job.point.has(name) || job.index_of(name) == point.goal.control;
  });
  std::vector<int> parameters;
  for (const std::string& name : names) parameters.push_back(job.index_of(name));
  Row& row = job.result.rows.back();
  try {
    analysis::Stationary own = point;
    if (own.mode.omega_kk == 0.0) {
      own.mode = analysis::complete(own.mode.pencil, own.k, own.omega, own.mode.right);
      differentiate(own.mode);
    }
    const auto [values, error] = derivatives(own, parameters);
    for (std::size_t i = 0; i < names.size(); ++i) {
      row.set(derivative_name(job.flow.control, names[i]), values[i].control);
      row.set(derivative_name("omega_r", names[i]), values[i].omega.real());
      row.set(derivative_name("omega_i", names[i]), values[i].omega.imag());
    }
    row.set("derivative_error", error);
    if (job.flow.norm && job.point.boolean("fields")) {
      analysis::Mode mode = mode_at(own);
      polish(mode, 1e-9);
      add_wavemaker(job, mode);
    }
  } catch (const SolverError& error) {
    if (row.status != Status::ok) return;
    row.status = Status::unresolved;
    row.message = fmt::format("the row holds, but has no sensitivity: {}", error.what());
  }
}

void add_nonmodal_tasks(Registry& registry, const ModalFlow& flow) {
  if (!flow.norm) return;
  const auto wavenumber = [](const char* help) {
    return Key::real("task.k", help).at_least(-1e3).at_most(1e3).sweepable();
  };
  const Key fields =
      Key::boolean("task.fields", "store the optimal disturbances").by_default(false);

  Description transient{
      "transient-growth",
      "the largest gain of energy of any disturbance",
      {wavenumber("wavenumber; left out, that of the largest gain"),
       Key::real("task.time", "over this time; left out, that of the largest gain")
           .at_least(0)
           .at_most(1e6)
           .sweepable(),
       fields},
      {{"gain", Type::real, "of energy"}}};
  const Column label{"m", Type::integer, "of the optimal disturbance, if the flow is symmetric"};
  if (flow.labelled) transient.columns.push_back(label);
  transient.describes_modes = false;
  transient.modes_held = 6;
  add_task(registry, flow, transient, solve_transient);

  Description resolvent{
      "resolvent",
      "the largest response to a harmonic forcing",
      {wavenumber("wavenumber").required(),
       Key::real("task.omega", "frequency").required().at_least(-1e6).at_most(1e6).sweepable(),
       fields},
      {{"gain", Type::real, "of amplitude, in the energy norm"}}};
  if (flow.labelled) resolvent.columns.push_back(label);
  resolvent.describes_modes = false;
  add_task(registry, flow, resolvent, [](Job& job) {
    add_gain_row(job, {job.point.real("k"), {}, job.point.real("omega")}, "forcing", "response");
  });
}

}  // namespace onset::modal
