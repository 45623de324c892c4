#include "onset/io/key.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace onset {
namespace {

Key make_key(std::string_view path, Type type, std::string help) {
  Key key;
  key.table = path.substr(0, path.find('.'));
  if ((key.table != "flow" && key.table != "task" && key.table != "grid") ||
      path.size() <= key.table.size() + 1) {
    throw std::logic_error(fmt::format("key '{}' is not in [flow], [task] or [grid]", path));
  }
  key.name = path.substr(key.table.size() + 1);
  key.type = type;
  key.help = std::move(help);
  return key;
}

template <class Member, class T>
Key with(Key key, Member Key::*member, T value) {
  key.*member = std::move(value);
  return key;
}

}  // namespace

Key Key::real(std::string_view path, std::string help) {
  return make_key(path, Type::real, std::move(help));
}
Key Key::integer(std::string_view path, std::string help) {
  return make_key(path, Type::integer, std::move(help));
}
Key Key::boolean(std::string_view path, std::string help) {
  return make_key(path, Type::boolean, std::move(help));
}
Key Key::text(std::string_view path, std::string help) {
  return make_key(path, Type::text, std::move(help));
}

Key Key::required() const { return with(*this, &Key::is_required, true); }
Key Key::sweepable() const { return with(*this, &Key::is_sweepable, true); }
Key Key::guess() const { return with(*this, &Key::is_guess, true); }
Key Key::file() const { return with(*this, &Key::is_file, true); }
Key Key::above(double bound) const { return with(*this, &Key::lower, Bound{bound, false}); }
Key Key::at_least(double bound) const { return with(*this, &Key::lower, Bound{bound, true}); }
Key Key::below(double bound) const { return with(*this, &Key::upper, Bound{bound, false}); }
Key Key::at_most(double bound) const { return with(*this, &Key::upper, Bound{bound, true}); }

Key Key::one_of(std::vector<std::string> words) const {
  return with(*this, &Key::choices, std::move(words));
}

Key Key::by_default(const Value& value) const {
  const auto* whole = std::get_if<std::int64_t>(&value);
  const bool widen = whole != nullptr && type == Type::real;
  return with(*this, &Key::default_value, widen ? Value(static_cast<double>(*whole)) : value);
}

std::string Key::allowed() const {
  std::string text;
  for (const auto& word : choices) text += (text.empty() ? "one of " : ", ") + to_toml(word);
  if (lower && !upper) {
    return fmt::format("{} {} {}", name, lower->included ? ">=" : ">", lower->value);
  }
  if (lower) text = fmt::format("{} {} ", lower->value, lower->included ? "<=" : "<");
  if (upper) text += fmt::format("{} {} {}", name, upper->included ? "<=" : "<", upper->value);
  return text;
}

bool Key::allows(const Value& value) const {
  if (const auto* word = std::get_if<std::string>(&value)) {
    return choices.empty() || std::find(choices.begin(), choices.end(), *word) != choices.end();
  }
  if (type == Type::boolean) return true;
  const double x = type == Type::real ? std::get<double>(value)
                                      : static_cast<double>(std::get<std::int64_t>(value));
  if (lower && (lower->included ? x < lower->value : x <= lower->value)) return false;
  return !upper || (upper->included ? x <= upper->value : x < upper->value);
}

}  // namespace onset
