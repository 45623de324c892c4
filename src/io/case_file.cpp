#include "onset/io/case_file.hpp"

#include <fmt/format.h>
#include <toml++/toml.h>

#include <algorithm>
#include <cerrno>
#include <cmath>
#include <cstdio>
#include <cstring>
#include <utility>

#include "onset/io/case.hpp"
#include "onset/io/key.hpp"
#include "onset/io/text.hpp"
#include "toml_text.hpp"

namespace onset {
namespace {

const std::vector<std::string> kTables{"flow", "task", "grid"};

// Runs `work`, and puts `where` before its complaint.
template <class Work>
void at(const std::string& where, Work work) {
  try {
    work();
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}: {}", where, error.what()));
  }
}

Value scalar(const toml::node& node) {
  if (const auto* real = node.as_floating_point()) {
    if (!std::isfinite(real->get())) {
      throw InputError(fmt::format("{} is not a finite number; give one", real->get()));
    }
    return real->get() + 0.0;
  }
  if (const auto* integer = node.as_integer()) return integer->get();
  if (const auto* boolean = node.as_boolean()) return boolean->get();
  if (const auto* text = node.as_string()) return text->get();
  throw InputError("give a number, a word in quotes, a flat list or a range");
}

// Appends the range's values and returns its spelling.
std::string add_range(const toml::table& table, std::vector<Value>& values) {
  const std::vector<std::string> names{"from", "to", "step", "count", "log"};
  for (const auto& entry : table) require_known(std::string(entry.first.str()), names, "range key");
  Values range;
  std::vector<std::string> parts;
  for (const auto& name : names) {
    const toml::node* node = table.get(name);
    if (node == nullptr) continue;
    if (name == "log" ? !node->is_boolean() : !node->is_number()) {
      throw InputError(name + (name == "log" ? " must be true or false" : " must be a number"));
    }
    range.set(name, scalar(*node));
    parts.push_back(name + " = " + to_toml(range[name]));
  }
  const bool logarithmic = range.has("log") && range.boolean("log");
  if (!range.has("from") || !range.has("to") || range.has("step") == range.has("count") ||
      (logarithmic && range.has("step"))) {
    throw InputError(
        "a range is { from = A, to = B, step = S } or { from = A, to = B, count = N "
        "}; only the second may have log = true");
  }
  const double from = range.real("from");
  const double to = range.real("to");
  for (const double x : range.has("step")
                            ? range_by_step(from, to, range.real("step"))
                            : range_by_count(from, to, range.real("count"), logarithmic)) {
    values.emplace_back(x);
  }
  return "{ " + join(parts) + " }";
}

Setting make_setting(const std::string& table, std::string_view name, const toml::node& node,
                     const std::string& origin) {
  Setting setting{table, std::string(name), {}, node.is_array() || node.is_table(), {}, origin};
  const auto add = [&](const toml::node& item) {
    if (setting.values.size() >= kMaxPoints) {
      throw InputError(fmt::format("a case may have {} points; split it", kMaxPoints));
    }
    if (const auto* range = item.as_table()) return add_range(*range, setting.values);
    return to_toml(setting.values.emplace_back(scalar(item)));
  };
  at(fmt::format("{}: {}.{}", origin, table, name), [&] {
    if (const auto* list = node.as_array()) {
      if (list->empty()) throw InputError("the list is empty; give at least one value");
      std::vector<std::string> parts;
      for (const toml::node& item : *list) parts.push_back(add(item));
      setting.spelling = '[' + join(parts) + ']';
    } else {
      setting.spelling = add(node);
    }
  });
  return setting;
}

// toml++ sorts keys by name.
std::vector<std::pair<std::string, const toml::node*>> in_file_order(const toml::table& table) {
  std::vector<std::pair<std::string, const toml::node*>> entries;
  for (const auto& entry : table) entries.emplace_back(entry.first.str(), &entry.second);
  std::sort(entries.begin(), entries.end(), [](const auto& a, const auto& b) {
    return a.second->source().begin < b.second->source().begin;
  });
  return entries;
}

std::string line_of(const std::string& text, std::size_t number) {
  std::size_t begin = 0;
  while (number-- > 1 && text.find('\n', begin) != std::string::npos)
    begin = text.find('\n', begin) + 1;
  return decode_text(
      text.substr(begin, std::min<std::size_t>(text.find('\n', begin) - begin, 120)));
}

// In [2,5, 7,25] the commas with no blank after them may be decimal ones.
void warn_of_decimal_commas(const toml::node& node, const Setting& setting, CaseFile& file) {
  const toml::array* list = node.as_array();
  if (list == nullptr) return;
  std::string pair;
  bool spaced = false;
  bool joined = false;
  for (std::size_t i = 0; i + 1 < list->size(); ++i) {
    const toml::node& whole = (*list)[i];
    const toml::node& fraction = (*list)[i + 1];
    const bool touches = whole.source().end.line == fraction.source().begin.line &&
                         whole.source().end.column + 1 == fraction.source().begin.column;
    // No number has two decimal commas.
    if (std::exchange(joined, touches) && touches) return;
    spaced = spaced || !touches;
    if (touches && pair.empty() && whole.is_integer() && fraction.value_or(-1.0) >= 0)
      pair = fmt::format("{},{}", whole.value_or(std::int64_t{0}), to_toml(scalar(fraction)));
  }
  if (!spaced || pair.empty()) return;
  file.warnings.push_back(fmt::format(
      "{}: {}.{}: {} is read as two values. If that is a decimal comma, write a point; if not, put "
      "a blank after it",
      setting.origin, setting.table, setting.name, pair));
}

toml::table parse_toml(const std::string& path, const std::string& text) {
  refuse_unsafe_toml(path, text);
  try {
    return toml::parse(text);
  } catch (const toml::parse_error& error) {
    const auto line = error.source().begin.line;
    throw InputError(fmt::format(
        "{}:{}: this is not valid TOML ({}):\n    {}\nWrite each key once, words in quotes, "
        "numbers as 0.5 or 1e-3, lists as [1, 2] and a range on one line as "
        "{{ from = 0, to = 1, step = 0.1 }}",
        path, line, error.description(), line_of(text, line)));
  }
}

// A shell strips the quotes from a word, so a bare one is taken as text. So is ".5" as a number.
toml::table parse_override(const std::string& typed) {
  const std::string text = plain_toml(typed);
  // A file's name may have blanks, apostrophes and any letters.
  const bool is_bare = !text.empty() && text.find_first_of("[]{},\"\n") == std::string::npos &&
                       text[0] != ' ' && text[0] != '\'';
  if (is_bare && std::ranges::any_of(text, [](unsigned char c) { return c >= 0x80; }))
    return toml::table{{"value", typed}};
  const std::string line = "value = " + text;
  refuse_unsafe_toml("the value", line);
  try {
    auto parsed = toml::parse(line);
    if (parsed.size() == 1) return parsed;
  } catch (const toml::parse_error&) {
    char* end = nullptr;
    const double number = std::strtod(text.c_str(), &end);
    if (!text.empty() && *end == '\0') return toml::table{{"value", number}};
    if (is_bare) return toml::table{{"value", typed}};
  }
  throw InputError(
      "the value must be a number, a word, a list as '[1, 2]' or a range as "
      "'{from=0, to=1, step=0.1}'");
}

void apply_override(const std::string& typed, CaseFile& file) {
  std::vector<Setting>& settings = file.settings;
  const std::string origin = "--set " + typed;
  const std::string text = decode_verbatim(typed);
  const auto equals = text.find('=');
  std::string path = plain_text(text.substr(0, equals));
  std::erase(path, ' ');
  const auto dot = path.find('.');
  toml::table parsed;
  at(origin, [&] {
    if (equals == std::string::npos || dot == std::string::npos) {
      throw InputError("write it as TABLE.KEY=VALUE, such as flow.e=0.3");
    }
    require_known(path.substr(0, dot), kTables, "table");
    parsed = parse_override(text.substr(equals + 1));
  });
  Setting setting =
      make_setting(path.substr(0, dot), path.substr(dot + 1), *parsed.get("value"), origin);
  warn_of_decimal_commas(*parsed.get("value"), setting, file);
  auto place = settings.end();
  for (auto other = settings.begin(); other != settings.end(); ++other) {
    if (other->table != setting.table) continue;
    if (other->name == setting.name) {
      *other = std::move(setting);
      return;
    }
    place = other + 1;
  }
  settings.insert(place, std::move(setting));
}

}  // namespace

std::string read_case_text(const std::string& path) {
  std::string bytes(kMaxCaseBytes + 1, '\0');
  std::FILE* file = std::fopen(path.c_str(), "rb");
  int fault = errno;
  if (file != nullptr) {
    bytes.resize(std::fread(bytes.data(), 1, bytes.size(), file));
    fault = std::ferror(file) != 0 ? errno : 0;
    std::fclose(file);
  }
  if (fault != 0) {
    throw InputError(fmt::format("{}: cannot read the case file: {}; check the path", path,
                                 std::strerror(fault)));
  }
  if (bytes.starts_with("\x89HDF")) {
    throw InputError(path + ": this is an HDF5 file, not a case file; 'onset show' prints results");
  }
  if (bytes.size() > kMaxCaseBytes) {
    throw InputError(path + ": a case file may have 1 MiB at most; write long lists as ranges");
  }
  std::string text = plain_toml(decode_verbatim(bytes));
  if (text.find('\0') != std::string::npos) {
    throw InputError(path + ": this is not a text file; a case file is plain TOML");
  }
  return text;
}

CaseFile parse_case(const std::string& path, const std::string& text,
                    const std::vector<std::string>& overrides) {
  CaseFile file{path, text, {}};
  const auto origin = [&](const toml::node* node) {
    return fmt::format("{}:{}", path, node->source().begin.line);
  };
  const toml::table root = parse_toml(path, text);
  for (const auto& table : in_file_order(root)) {
    at(origin(table.second), [&] {
      if (!table.second->is_table()) {
        throw InputError(
            fmt::format("'{}' must stand under [flow], [task] or [grid]", table.first));
      }
      require_known(table.first, kTables, "table");
    });
    for (const auto& [name, node] : in_file_order(*table.second->as_table())) {
      file.settings.push_back(make_setting(table.first, name, *node, origin(node)));
      warn_of_decimal_commas(*node, file.settings.back(), file);
    }
  }
  for (const auto& typed : overrides) apply_override(typed, file);
  return file;
}

}  // namespace onset
