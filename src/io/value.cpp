#include "onset/io/value.hpp"

#include <fmt/format.h>

#include <stdexcept>

namespace onset {
namespace {

template <class T>
const T& expect(const Value& value, std::string_view name, Type type) {
  if (const auto* held = std::get_if<T>(&value)) return *held;
  throw std::logic_error(fmt::format("'{}' has no {} value", name, name_of(type)));
}

std::string toml_string(const std::string& text) {
  std::string out = "\"";
  for (const char c : text) {
    if (c == '"' || c == '\\') out += '\\';
    if (static_cast<unsigned char>(c) < 0x20) {
      out += fmt::format("\\u{:04x}", static_cast<int>(c));
    } else {
      out += c;
    }
  }
  return out + '"';
}

}  // namespace

std::string_view name_of(Type type) {
  if (type == Type::real) return "real";
  if (type == Type::integer) return "integer";
  return type == Type::boolean ? "boolean" : "text";
}

std::string to_toml(const Value& value) {
  if (const auto* real = std::get_if<double>(&value)) {
    std::string digits = fmt::format("{}", *real);
    if (digits.find_first_of(".en") == std::string::npos) digits += ".0";
    return digits;
  }
  if (const auto* integer = std::get_if<std::int64_t>(&value)) return std::to_string(*integer);
  if (const auto* boolean = std::get_if<bool>(&value)) return *boolean ? "true" : "false";
  if (const auto* text = std::get_if<std::string>(&value)) return toml_string(*text);
  return {};
}

Values& Values::set(std::string_view name, Value value) {
  for (auto& entry : entries_) {
    if (entry.first == name) {
      entry.second = std::move(value);
      return *this;
    }
  }
  entries_.emplace_back(name, std::move(value));
  return *this;
}

const Value& Values::operator[](std::string_view name) const {
  static const Value missing;
  for (const auto& entry : entries_) {
    if (entry.first == name) return entry.second;
  }
  return missing;
}

double Values::real(std::string_view name) const {
  const Value& value = (*this)[name];
  if (const auto* whole = std::get_if<std::int64_t>(&value)) return static_cast<double>(*whole);
  return expect<double>(value, name, Type::real);
}

int Values::integer(std::string_view name) const {
  return static_cast<int>(expect<std::int64_t>((*this)[name], name, Type::integer));
}

bool Values::boolean(std::string_view name) const {
  return expect<bool>((*this)[name], name, Type::boolean);
}

const std::string& Values::text(std::string_view name) const {
  return expect<std::string>((*this)[name], name, Type::text);
}

}  // namespace onset
