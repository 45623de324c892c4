#include <fmt/format.h>

#include <algorithm>

#include "hdf5.hpp"
#include "onset/io/result_file.hpp"
#include "onset/io/work_folder.hpp"
#include "seal.hpp"

namespace onset {
namespace {

Value whole(std::uint64_t n) { return static_cast<std::int64_t>(n); }

void write_header(hid_t file, const ResultHeader& header, std::size_t done) {
  const Case& sweep = header.sweep;
  const Values attributes{{"format", "onset"},
                          {"format_version", kFormatVersion},
                          {"program_version", std::string(program_version())},
                          {"flow", sweep.flow},
                          {"task", sweep.task},
                          {"case", sweep.text},
                          {"case_source", sweep.source},
                          {"points_total", whole(sweep.size())},
                          {"points_done", whole(done)},
                          {"complete", done == sweep.size()},
                          {"run_id", header.run_id}};
  for (const auto& [name, value] : attributes) h5::set_attribute(file, name, value);

  const auto parameters = h5::create_group(file, "parameters");
  for (const auto& [name, value] : sweep.fixed) h5::set_attribute(parameters, name, value);

  const auto axes = h5::create_group(file, "axes");
  std::vector<std::string> names;
  for (const Axis& axis : sweep.axes) {
    names.push_back(axis.name);
    h5::Series series(axes, axis.name, h5::type_of(axis.values[0]), axis.values.size());
    for (const Value& value : axis.values) series.append(value);
    series.close();
  }
  h5::set_words(axes, "names", names);
}

void write_points(hid_t file, const std::vector<PointSource>& points) {
  const auto group = h5::create_group(file, "points");
  const auto write = [&](const std::string& name, Type type, auto value_of) {
    h5::Series series(group, name, type, points.size());
    for (const PointSource& source : points) series.append(value_of(source));
    series.close();
  };
  using Source = const PointSource&;
  std::uint64_t rows = 0;
  std::uint64_t bytes = 0;
  write("index", Type::integer, [](Source s) { return whole(s.point); });
  write("first_row", Type::integer,
        [&](Source s) { return whole(std::exchange(rows, rows + s.entry->rows)); });
  write("row_count", Type::integer, [](Source s) { return whole(s.entry->rows); });
  write("seconds", Type::real, [](Source s) { return s.entry->seconds; });
  write("has_arrays", Type::boolean, [](Source s) { return s.entry->has_arrays; });
  write("state_size", Type::integer, [](Source s) { return whole(s.entry->state_size); });

  for (Source source : points) bytes += source.entry->state_size;
  auto states = h5::create_bytes(group, "state", bytes);
  std::uint64_t place = 0;
  for (Source source : points) {
    h5::write_bytes(states, place, source.reader->state(*source.entry));
    place += source.entry->state_size;
  }
  states.close();
}

void write_table(hid_t file, const std::vector<Column>& columns,
                 const std::vector<PointSource>& points) {
  hsize_t size = 0;
  for (const PointSource& source : points) size += source.entry->rows;
  const auto table = h5::create_group(file, "table");
  const auto masks = h5::create_group(file, "missing");
  h5::Series row_point(file, "row_point", Type::integer, size);
  std::vector<h5::Series> values;
  std::vector<std::optional<h5::Series>> missing(columns.size());
  std::vector<std::string> names;
  for (const Column& column : columns) {
    if (column.type != Type::real)
      missing[names.size()].emplace(masks, column.name, Type::boolean, size);
    names.push_back(column.name);
    values.emplace_back(table, column.name, column.type, size);
    h5::set_attribute(values.back().get(), "description", column.help);
  }
  h5::set_words(table, "columns", names);

  for (const PointSource& source : points) {
    // Another version of the program may have written other columns.
    const auto& theirs = source.reader->header().columns;
    const bool alike = theirs == columns;
    for (Cells& row : source.reader->rows(*source.entry)) {
      row_point.append(whole(source.point));
      for (std::size_t c = 0; c < columns.size(); ++c) {
        const std::size_t at =
            alike ? c : std::find(theirs.begin(), theirs.end(), columns[c]) - theirs.begin();
        Value cell = at < row.size() ? std::move(row[at]) : Value();
        if (missing[c]) missing[c]->append(is_missing(cell));
        values[c].append(std::move(cell));
      }
    }
  }
  row_point.close();
  for (auto& series : values) series.close();
  for (auto& series : missing) {
    if (series) series->close();
  }
}

void write_draft(const std::string& draft, const ResultHeader& header,
                 const std::vector<PointSource>& points) {
  auto file = h5::create_file(draft);
  write_header(file, header, points.size());
  write_points(file, points);
  write_table(file, header.columns, points);
  auto arrays = h5::create_group(file, "arrays");
  for (const PointSource& source : points) {
    if (!source.entry->has_arrays) continue;
    source.reader->copy_arrays(*source.entry, arrays, std::to_string(source.point));
  }
  arrays.close();
  h5::check(H5Fflush(file, H5F_SCOPE_GLOBAL));
  file.close();
}

}  // namespace

std::vector<PointSource> points_of(const ResultReader& reader, const Case& sweep) {
  const Renumbering renumber(reader.header().sweep, sweep);
  std::vector<PointSource> points;
  points.reserve(reader.entries().size());
  for (const auto& entry : reader.entries())
    points.push_back({renumber(entry.point), &reader, &entry});
  return points;
}

void write_results(const std::string& path, const ResultHeader& header,
                   std::vector<PointSource> points) {
  using Source = const PointSource&;
  std::stable_sort(points.begin(), points.end(),
                   [](Source a, Source b) { return a.point < b.point; });
  points.erase(std::unique(points.begin(), points.end(),
                           [](Source a, Source b) { return a.point == b.point; }),
               points.end());
  const Draft draft(WorkFolder(path).draft());
  try {
    write_draft(draft.path(), header, points);
  } catch (const h5::Error& error) {
    throw WriteError(fmt::format("cannot write {}: {}", path, error.what()));
  }
  seal(draft.path());
  publish(draft.path(), follow_link(path));
}

}  // namespace onset
