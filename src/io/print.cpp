#include "onset/io/print.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cerrno>

#include "onset/io/text.hpp"

namespace onset {
namespace {

template <class Visit>
void for_each_row(const ResultReader& results, Visit visit) {
  for (const auto& entry : results.entries()) {
    for (const Cells& row : results.rows(entry)) visit(row);
  }
}

void put(std::FILE* out, const std::string& text) { std::fwrite(text.data(), 1, text.size(), out); }

// JSON spells strings, booleans and finite numbers as TOML does.
void print_json(const ResultReader& results, std::FILE* out) {
  const auto& columns = results.header().columns;
  std::string lead = "[\n  {";
  for_each_row(results, [&](const Cells& row) {
    std::vector<std::string> members;
    for (std::size_t c = 0; c < row.size(); ++c) {
      members.push_back(to_toml(columns[c].name) + ": " +
                        (is_missing(row[c]) ? "null" : to_toml(row[c])));
    }
    put(out, lead + join(members) + '}');
    lead = ",\n  {";
  });
  put(out, lead[0] == '[' ? "[]\n" : "\n]\n");
}

std::string csv_field(const Value& cell) {
  const auto* text = std::get_if<std::string>(&cell);
  if (text == nullptr) return to_toml(cell);
  if (text->find_first_of(",\"\r\n") == std::string::npos) return *text;
  std::string quoted = "\"";
  for (const char c : *text) quoted.append(c == '"' ? 2 : 1, c);
  return quoted + '"';
}

void print_csv(const ResultReader& results, std::FILE* out) {
  std::vector<std::string> fields;
  for (const Column& column : results.header().columns) fields.push_back(column.name);
  put(out, join(fields, ",") + '\n');
  for_each_row(results, [&](const Cells& row) {
    std::transform(row.begin(), row.end(), fields.begin(), csv_field);
    put(out, join(fields, ",") + '\n');
  });
}

std::string table_field(const Column& column, const Value& cell) {
  if (const auto* real = std::get_if<double>(&cell)) {
    const bool estimate = column.name == "error" || column.name == "residual";
    return estimate ? fmt::format("{:.1e}", *real) : fmt::format("{:.8g}", *real);
  }
  const auto* text = std::get_if<std::string>(&cell);
  std::string field = text != nullptr ? *text : to_toml(cell);
  std::replace(field.begin(), field.end(), '\n', ' ');
  return field;
}

void print_table(const ResultReader& results, std::FILE* out) {
  const auto& columns = results.header().columns;
  std::vector<std::size_t> widths(columns.size(), 0);
  for_each_row(results, [&](const Cells& row) {
    for (std::size_t c = 0; c < row.size(); ++c) {
      const std::size_t width = table_field(columns[c], row[c]).size();
      if (width > 0) widths[c] = std::max({widths[c], width, columns[c].name.size()});
    }
  });
  const auto print_row = [&](const Cells& row) {
    std::string line;
    for (std::size_t c = 0; c < row.size(); ++c) {
      if (widths[c] == 0) continue;
      std::string field = table_field(columns[c], row[c]);
      if (field.empty() && columns[c].name != "message") field = "-";
      line += columns[c].type == Type::text ? fmt::format("{:<{}}  ", field, widths[c])
                                            : fmt::format("{:>{}}  ", field, widths[c]);
    }
    put(out, line.erase(line.find_last_not_of(' ') + 1) + '\n');
  };
  Cells names;
  for (const Column& column : columns) names.emplace_back(column.name);
  if (!results.entries().empty()) print_row(names);
  for_each_row(results, print_row);
}

// A reader that has seen enough, such as head, is no fault.
void flush(const char* what, std::FILE* out) {
  if ((std::fflush(out) != 0 || std::ferror(out) != 0) && errno != EPIPE)
    fail_to_write(what, errno);
}

}  // namespace

void print_results(const ResultReader& results, Format format, std::FILE* out) {
  if (format == Format::table) print_table(results, out);
  if (format == Format::csv) print_csv(results, out);
  if (format == Format::json) print_json(results, out);
  flush("the table", out);
}

void print_text(const std::string& text, std::FILE* out) {
  put(out, text);
  flush("the output", out);
}

Status worst_status(const std::vector<Column>& columns, const std::vector<Cells>& rows) {
  const auto at =
      std::find(columns.begin(), columns.end(), Column{"status", Type::text}) - columns.begin();
  for (const Status status : {Status::failed, Status::unresolved}) {
    const Value name = std::string(name_of(status));
    for (const Cells& row : rows) {
      if (row.at(at) == name) return status;
    }
  }
  return Status::ok;
}

Tally tally(const ResultReader& results) {
  Tally counts;
  for (const auto& entry : results.entries()) {
    const Status status = worst_status(results.header().columns, results.rows(entry));
    if (status == Status::failed) ++counts.failed;
    if (status == Status::unresolved) ++counts.unresolved;
  }
  return counts;
}

}  // namespace onset
