#include <fmt/format.h>

#include <algorithm>

#include "onset/io/text.hpp"
#include "onset/run/commands.hpp"

namespace onset {
namespace {

constexpr const char* kUsage = R"(onset finds where a flow stops being stable.

  onset run CASE.toml [-o FILE.h5] [--set TABLE.KEY=VALUE]... [--fresh]
                      [--ranks-per-point N] [--time-limit 90s|20m|HH:MM:SS] [-- PETSC OPTIONS]
  onset check CASE.toml                the case with its defaults, its points and its memory
  onset show FILE.h5 [--format table|csv|json]
  onset merge PART.h5... -o FILE.h5    joins the parts of a job array
  onset-plot FILE.h5 [-o FIGURE.png]   draws it
  onset COMMAND --help                 every option of a command
  onset --help FLOW [TASK]             the keys and columns of a task
  onset --version

Start 'run' alone, under mpirun or under srun. It prints a table and writes CASE.h5, and the same
command resumes an unfinished file. No task needs a starting guess.

A case file:

  [flow]
  kind = "annulus"
  eta = 0.5
  e = { from = 0.0, to = 0.7, step = 0.1 }   # both ends included
  re_z = [0, 10, 20]                         # every combination is run

  [task]
  kind = "convective-threshold"

  [grid]                                     # optional
  tolerance = 1e-5                           # the grid is chosen to reach this relative error

More cases are in input/ and SLURM scripts in jobscripts/, of the checkout or of share/onset/.

Exit codes: 0 every point is settled; 1 some point is failed or unresolved, or the results could
not be written; 2 bad command line, case or file; 75 stopped early, run it again to resume.

Flows, with their parameters and tasks:
)";

std::string describe_key(const Key& key) {
  std::vector<std::string> facts{std::string(name_of(key.type))};
  if (!key.allowed().empty()) facts.push_back(key.allowed());
  facts.push_back(key.is_required                 ? "required"
                  : is_missing(key.default_value) ? "optional"
                                                  : "default " + to_toml(key.default_value));
  if (key.is_sweepable) facts.emplace_back("may be swept");
  return fmt::format("  {:<18} {}\n  {:<18} ({})\n", key.name, key.help, "", join(facts, "; "));
}

std::string describe_task(const TaskSpec& spec) {
  std::string text = fmt::format("{} of {}: {}\n", spec.kind, spec.flow, spec.help);
  for (const std::string table : {"flow", "task", "grid"}) {
    text += fmt::format("\n[{}]\n", table);
    if (table != "grid")
      text += fmt::format("  kind = \"{}\"\n", table == "flow" ? spec.flow : spec.kind);
    for (const Key& key : spec.keys) {
      if (key.table == table) text += describe_key(key);
    }
  }
  text += "\nColumns:\n";
  for (const Column& column : table_columns(spec)) {
    const auto own = std::find(spec.columns.begin(), spec.columns.end(), column);
    const bool explained = own != spec.columns.end() && !own->help.empty();
    text += fmt::format("  {:<18} {}\n", column.name, explained ? own->help : column.help);
  }
  if (!spec.other_form) return text;
  const TaskSpec& other = *spec.other_form;
  const auto lacks = [](const auto& list, const std::string& name) {
    return std::ranges::none_of(list, [&](const auto& item) { return item.name == name; });
  };
  std::vector<std::string> replaced;
  for (const Key& key : spec.keys) {
    if (lacks(other.keys, key.name)) replaced.push_back(key.name);
  }
  text += fmt::format("\nOr {}, in place of {}:\n", other.help, join(replaced));
  for (const Key& key : other.keys) {
    if (lacks(spec.keys, key.name)) text += describe_key(key);
  }
  text += "with the further columns:\n";
  for (const Column& column : other.columns) {
    if (lacks(table_columns(spec), column.name)) {
      text += fmt::format("  {:<18} {}\n", column.name, column.help);
    }
  }
  return text;
}

std::string describe_flow(const Registry& registry, const std::string& flow) {
  std::vector<std::string> parameters;
  std::string tasks;
  for (const TaskSpec& spec : registry.tasks()) {
    if (spec.flow != flow) continue;
    tasks += fmt::format("    {:<22} {}\n", spec.kind, spec.help);
    for (const Key& key : spec.keys) {
      if (key.table == "flow" && std::count(parameters.begin(), parameters.end(), key.name) == 0) {
        parameters.push_back(key.name);
      }
    }
  }
  return fmt::format("  {} ({})\n{}", flow, join(parameters), tasks);
}

}  // namespace

std::string describe_tasks(const Registry& registry, const std::vector<std::string>& words) {
  const auto flows = flow_names(registry);
  std::string text;
  if (words.empty()) {
    text = kUsage;
    for (const auto& flow : flows) text += describe_flow(registry, flow);
    return text;
  }
  require_known(words[0], flows, "flow");
  const auto tasks = task_names(registry, words[0]);
  if (words.size() > 1) require_known(words[1], tasks, "task");
  for (const auto& task : tasks) {
    if (words.size() > 1 && task != words[1]) continue;
    text += (text.empty() ? "" : "\n") + describe_task(*registry.find(words[0], task));
  }
  return text;
}

}  // namespace onset
