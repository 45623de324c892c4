#include "onset/run/resolve.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <climits>
#include <cmath>
#include <filesystem>
#include <fstream>

#include "onset/io/files.hpp"
#include "onset/io/text.hpp"

namespace onset {
namespace {

[[noreturn]] void refuse(const Setting& setting, const std::string& complaint) {
  throw InputError(
      fmt::format("{}: {}.{}: {}", setting.origin, setting.table, setting.name, complaint));
}

const Key* find_key(const TaskSpec& spec, std::string_view name) {
  for (const Key& key : spec.keys) {
    if (key.name == name) return &key;
  }
  return nullptr;
}

std::string kind_of(const CaseFile& file, const std::string& table,
                    const std::vector<std::string>& known, const std::string& known_are) {
  const std::string offer = fmt::format("{} are {}", known_are, join(known));
  for (const Setting& setting : file.settings) {
    if (setting.table != table || setting.name != "kind") continue;
    const auto* word = std::get_if<std::string>(setting.values.data());
    if (word == nullptr || setting.is_list) refuse(setting, "give one word in quotes. " + offer);
    if (std::ranges::count(known, plain_text(*word)) > 0) return plain_text(*word);
    refuse(setting, fmt::format("unknown {} '{}'; did you mean '{}'? {}", table, *word,
                                nearest_word(*word, known), offer));
  }
  for (const Setting& setting : file.settings) {
    if (setting.table == table && setting.name.size() > 2 &&
        std::holds_alternative<std::string>(setting.values[0])) {
      refuse(setting,
             fmt::format("{}.kind is missing; did you mean 'kind' here? {}", table, offer));
    }
  }
  throw InputError(fmt::format("{}: {}.kind is missing; write kind = \"...\" under [{}]. {}",
                               file.path, table, table, offer));
}

const Key& key_for(const Setting& setting, const TaskSpec& spec) {
  const Key* key = find_key(spec, setting.name);
  if (key != nullptr && key->table == setting.table) return *key;
  if (key != nullptr) refuse(setting, fmt::format("this key belongs under [{}]", key->table));
  std::vector<std::string> names;
  for (const Key& known : spec.keys) names.push_back(known.name);
  refuse(setting, fmt::format("unknown key; did you mean '{}'? {} of {} takes {}",
                              find_key(spec, nearest_word(setting.name, names))->path(), spec.kind,
                              spec.flow, join(names)));
}

const TaskSpec* form_of(const CaseFile& file, const TaskSpec& first) {
  if (!first.other_form) return &first;
  const TaskSpec& other = *first.other_form;
  const auto only_in = [&](const TaskSpec& has, const TaskSpec& lacks) {
    return std::ranges::find_if(file.settings, [&](const Setting& setting) {
      return find_key(has, setting.name) != nullptr && find_key(lacks, setting.name) == nullptr;
    });
  };
  const auto of_other = only_in(other, first);
  if (of_other == file.settings.end()) return &first;
  if (const auto mixed = only_in(first, other); mixed != file.settings.end()) {
    refuse(*mixed,
           fmt::format("{} ({}) puts the case {}, and the two forms cannot be mixed; keep "
                       "to one of those in 'onset --help {} {}'",
                       of_other->name, of_other->origin, other.help, first.flow, first.kind));
  }
  return &other;
}

// 100 serves for 100.0, and 2.0 for 2.
Value converted(const Value& value, const Key& key, const Setting& setting) {
  const auto* whole = std::get_if<std::int64_t>(&value);
  const auto* real = std::get_if<double>(&value);
  const bool numeric = key.type == Type::real || key.type == Type::integer;
  const auto wrong = [&](std::string_view wanted) {
    refuse(setting, fmt::format("{} is not {}", to_toml(value), wanted));
  };
  Value result = value;
  if (numeric) {
    if (whole == nullptr && real == nullptr) wrong("a number; write one, with no quotes");
    const double x = real != nullptr ? *real : static_cast<double>(*whole);
    result = x;
    if (key.type == Type::integer) {
      if (x != std::floor(x)) wrong("a whole number");
      result = static_cast<std::int64_t>(std::clamp(x, -1e18, 1e18));
      if (std::abs(x) > INT_MAX && key.allows(result)) wrong("within 32 bits; give a smaller one");
    }
  } else if (key.type == Type::boolean && !std::holds_alternative<bool>(value)) {
    wrong("true or false; write one of those, with no quotes");
  } else if (key.type == Type::text && !std::holds_alternative<std::string>(value)) {
    wrong("a word in quotes");
  } else if (!key.choices.empty()) {
    result = plain_text(std::get<std::string>(value));
  }
  if (!key.allows(result))
    wrong(fmt::format("allowed: it must be {} ({})", key.allowed(), key.help));
  return result;
}

void add_setting(const Setting& setting, const Key& key, Case& sweep) {
  if (setting.is_list && !key.is_sweepable)
    refuse(setting, "this key cannot be swept; give one value");
  if (!setting.is_list) {
    sweep.fixed.set(key.name, converted(setting.values[0], key, setting));
    return;
  }
  if (sweep.size() * setting.values.size() > kMaxPoints) {
    refuse(setting, fmt::format("with this key the sweep has {} points, and a case may have {}; "
                                "take larger steps, or split the case",
                                sweep.size() * setting.values.size(), kMaxPoints));
  }
  Axis axis{key.name, {}};
  for (const Value& value : setting.values) axis.values.push_back(converted(value, key, setting));
  auto sorted = axis.values;
  std::sort(sorted.begin(), sorted.end());
  if (const auto twice = std::adjacent_find(sorted.begin(), sorted.end()); twice != sorted.end()) {
    refuse(setting, to_toml(*twice) + " comes twice; give each value once");
  }
  sweep.axes.push_back(std::move(axis));
}

// A file that cannot be read is left for the task to refuse.
void locate_file(const CaseFile& file, const Setting& setting, Case& sweep) {
  std::filesystem::path path = sweep.fixed.text(setting.name);
  if (!setting.origin.starts_with("--set")) {
    path = std::filesystem::path(file.path).parent_path() / path;
  }
  std::error_code ignored;
  // A word processor may have typeset the dashes of a name.
  if (const std::string plain = plain_text(path.string());
      !is_regular_file(path) && is_regular_file(plain))
    path = plain;
  path = std::filesystem::absolute(path, ignored).lexically_normal();
  sweep.fixed.set(setting.name, path.string());
  if (!is_regular_file(path) || file_size(path) > 64 * kMaxCaseBytes) return;
  std::ifstream stream(path, std::ios::binary);
  const std::string bytes(std::istreambuf_iterator<char>(stream), {});
  sweep.fixed.set(setting.name + "_checksum", fmt::format("{:016x}", checksum(bytes)));
}

// Tables and swept keys keep the order of the file, which is the order of the rows.
std::string text_with_defaults(const CaseFile& file, const TaskSpec& spec, const Case& sweep) {
  std::vector<std::string> tables;
  const auto add_table = [&](const std::string& table) {
    if (std::find(tables.begin(), tables.end(), table) == tables.end()) tables.push_back(table);
  };
  for (const Setting& setting : file.settings) add_table(setting.table);
  add_table("grid");
  std::vector<std::string> blocks;
  for (const auto& table : tables) {
    std::string text = fmt::format("[{}]\n", table);
    Values given;
    for (const Setting& setting : file.settings) {
      if (setting.table != table) continue;
      given.set(setting.name, true);
      const Value& fixed = sweep.fixed[setting.name];
      text += fmt::format("{} = {}\n", setting.name,
                          is_missing(fixed) ? setting.spelling : to_toml(fixed));
    }
    for (const Key& key : spec.keys) {
      if (key.table != table || given.has(key.name) || is_missing(key.default_value)) continue;
      text += fmt::format("{} = {}  # default\n", key.name, to_toml(key.default_value));
    }
    blocks.push_back(text);
  }
  return join(blocks, "\n");
}

}  // namespace

std::vector<std::string> flow_names(const Registry& registry) {
  std::vector<std::string> names;
  for (const TaskSpec& spec : registry.tasks()) {
    if (std::find(names.begin(), names.end(), spec.flow) == names.end()) names.push_back(spec.flow);
  }
  return names;
}

std::vector<std::string> task_names(const Registry& registry, std::string_view flow) {
  std::vector<std::string> names;
  for (const TaskSpec& spec : registry.tasks()) {
    if (spec.flow == flow) names.push_back(spec.kind);
  }
  return names;
}

Study resolve_case(const CaseFile& file, const Registry& registry) {
  Case sweep;
  sweep.source = file.source;
  sweep.flow = kind_of(file, "flow", flow_names(registry), "The flows");
  sweep.task =
      kind_of(file, "task", task_names(registry, sweep.flow), "The tasks of " + sweep.flow);
  const TaskSpec& spec = *form_of(file, *registry.find(sweep.flow, sweep.task));
  for (const Setting& setting : file.settings) {
    if (setting.name == "kind" && setting.table != "grid") continue;
    const Key& key = key_for(setting, spec);
    add_setting(setting, key, sweep);
    if (key.is_file) locate_file(file, setting, sweep);
  }
  for (const Key& key : spec.keys) {
    sweep.defaults.set(key.name, key.default_value);
    if (!sweep.values_of(key.name).empty()) continue;
    if (key.is_required) {
      throw InputError(fmt::format("{}: {} is missing; write {} = ... under [{}] ({})", file.path,
                                   key.path(), key.name, key.table, key.help));
    }
    if (!is_missing(key.default_value)) sweep.fixed.set(key.name, key.default_value);
  }
  sweep.text = text_with_defaults(file, spec, sweep);
  return {&spec, std::move(sweep)};
}

void validate_points(const CaseFile& file, const Study& study) {
  const TaskSpec& spec = *study.spec;
  const Case& sweep = study.sweep;
  if (!spec.validate) return;
  for (std::size_t index = 0; index < sweep.size(); ++index) {
    try {
      spec.validate(sweep.point(index));
    } catch (const KeyError& error) {
      std::string complaint = error.what();
      if (!sweep.axes.empty()) complaint += fmt::format(" (at {})", sweep.label(index));
      for (const Setting& setting : file.settings) {
        if (setting.name == error.key) refuse(setting, complaint);
      }
      const Key* key = find_key(spec, error.key);
      throw InputError(fmt::format("{}: {}: {}", file.path,
                                   key != nullptr ? key->path() : error.key, complaint));
    }
  }
}

}  // namespace onset
