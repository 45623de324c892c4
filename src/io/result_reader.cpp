#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "hdf5_tree.hpp"
#include "onset/io/result_file.hpp"
#include "onset/io/work_folder.hpp"
#include "seal.hpp"

namespace onset {
namespace {

// A run removes its journals when it ends, and one that is open can still be read. Beyond this
// many, they are opened for each read, which is slow on a cluster's file system.
std::size_t journals_kept_open() { return static_cast<std::size_t>(sysconf(_SC_OPEN_MAX)) / 4; }

std::uint64_t natural(const Value& value) {
  const auto* whole = std::get_if<std::int64_t>(&value);
  if (whole == nullptr || *whole < 0) throw h5::Error("a count is not a natural number");
  return *whole;
}

std::string text_attribute(hid_t object, const std::string& name) {
  return std::get<std::string>(h5::get_attribute(object, name).at(0));
}

h5::Handle open_results(const std::string& path, Integrity integrity) {
  const File raw(path, O_RDONLY | O_NONBLOCK);
  if (!raw.is_open()) {
    throw InputError(fmt::format("{}: cannot read the result file: {}; check the path", path,
                                 std::strerror(errno)));
  }
  const std::string foreign = path + ": this is not a result file of onset";
  if (raw.read(0, 4) != "\x89HDF")
    throw InputError(foreign + (raw.size() == 0 ? ": it is empty" : ""));
  if (const auto damage = integrity == Integrity::unknown ? damage_of(path) : std::nullopt) {
    throw h5::Error(*damage);
  }
  h5::Handle file = h5::open_file(path);
  if (!h5::has_attribute(file, "format_version") || !h5::has_attribute(file, "format") ||
      h5::get_attribute(file, "format") != std::vector<Value>{"onset"}) {
    throw InputError(foreign + ", though it is HDF5");
  }
  const auto version = natural(h5::get_attribute(file, "format_version").at(0));
  if (version > kFormatVersion) {
    throw InputError(
        fmt::format("{}: the file has format version {}, and this onset ({}) reads up "
                    "to {}; use a newer onset",
                    path, version, program_version(), kFormatVersion));
  }
  return file;
}

Case read_case(hid_t file) {
  Case sweep;
  sweep.flow = text_attribute(file, "flow");
  sweep.task = text_attribute(file, "task");
  sweep.text = text_attribute(file, "case");
  sweep.source = text_attribute(file, "case_source");
  sweep.fixed = h5::get_scalar_attributes(h5::open_object(file, "parameters"));
  const auto axes = h5::open_object(file, "axes");
  for (const Value& name : h5::get_attribute(axes, "names")) {
    const h5::Series values(axes, std::get<std::string>(name));
    if (values.size() == 0) throw h5::Error("an axis is empty");
    sweep.axes.push_back({std::get<std::string>(name), values.read(0, values.size())});
  }
  return sweep;
}

}  // namespace

struct ResultReader::Parts {
  struct StoredColumn {
    h5::Series values;
    std::optional<h5::Series> missing;
  };
  struct Journal {
    std::string path;
    std::optional<File> file;
  };

  explicit Parts(const std::string& name)
      : path(name), work(name), opened(name, O_RDONLY | O_NONBLOCK) {}

  // Between nodes, a file that is replaced can no longer be read by those who have it open.
  bool was_replaced() const { return opened.is_open() && !opened.is_still_named(); }

  // Runs `read`, and tells any fault in the file's content as one message.
  template <class Read>
  auto guarded(Read read) const {
    const auto damaged = [&](const std::exception& error) {
      if (was_replaced()) return InputError(path + " was replaced while it was read; try again");
      return InputError(
          fmt::format("{}: the file is truncated or damaged ({})", path, error.what()));
    };
    try {
      return read();
    } catch (const h5::Error& error) {
      throw damaged(error);
    } catch (const std::bad_variant_access& error) {
      throw damaged(error);
    } catch (const std::logic_error& error) {
      throw damaged(error);
    }
  }

  void read_header() {
    header = {read_case(file), {}, text_attribute(file, "run_id")};
    for (const Value& entry : h5::get_attribute(h5::open_object(file, "table"), "columns")) {
      const auto& name = std::get<std::string>(entry);
      auto& column = stored.emplace_back(StoredColumn{h5::Series(file, "table/" + name), {}});
      if (column.values.type() != Type::real) column.missing.emplace(file, "missing/" + name);
      header.columns.push_back(
          {name, column.values.type(), text_attribute(column.values.get(), "description")});
    }
    states = h5::open_object(file, "points/state");
  }

  void read_entries() {
    entries.resize(h5::Series(file, "points/index").size());
    const auto fill = [&](const std::string& name, auto assign) {
      const h5::Series series(file, "points/" + name);
      for (hsize_t first = 0; first < entries.size(); first += h5::kBlock) {
        const auto values =
            series.read(first, std::min<hsize_t>(h5::kBlock, entries.size() - first));
        for (std::size_t i = 0; i < values.size(); ++i) assign(entries[first + i], values[i]);
      }
    };
    fill("index", [](Entry& e, const Value& v) { e.point = natural(v); });
    fill("first_row", [](Entry& e, const Value& v) { e.place = natural(v); });
    fill("row_count", [](Entry& e, const Value& v) { e.rows = natural(v); });
    fill("seconds", [](Entry& e, const Value& v) { e.seconds = std::get<double>(v); });
    fill("has_arrays", [](Entry& e, const Value& v) { e.has_arrays = std::get<bool>(v); });
    fill("state_size", [](Entry& e, const Value& v) { e.state_size = natural(v); });
    std::uint64_t place = 0;
    for (Entry& entry : entries) {
      entry.state_place = std::exchange(place, place + entry.state_size);
      if (entry.point >= header.sweep.size()) throw h5::Error("a point is outside the sweep");
    }
  }

  // A point whose arrays are gone or damaged is not finished.
  bool has_arrays(std::uint64_t point) {
    const std::string name = work.arrays(header.run_id, point);
    if (!file_size(name)) return false;
    const auto damage = damage_of(name);
    if (damage) {
      losses.push_back(fmt::format(
          "{} is truncated or damaged ({}), so its point has to be computed again", name, *damage));
    }
    return !damage;
  }

  void read_journals() {
    std::vector<bool> known(header.sweep.size());
    for (const Entry& entry : entries) known[entry.point] = true;
    for (const auto& name : work.journals(header.run_id)) {
      File journal(name, O_RDONLY);
      if (!journal.is_open() && errno == ENOENT) continue;
      if (!journal.is_open())
        throw InputError(fmt::format("cannot read {}: {}", name, std::strerror(errno)));
      std::uint64_t end = 0;
      for (std::uint64_t place = 0; const auto frame = read_frame(journal, end); place = end) {
        const Record record = unpack_record(*frame);
        if (known.at(record.point)) continue;
        if (record.has_arrays && !has_arrays(record.point)) continue;
        known[record.point] = true;
        entries.push_back({record.point, place, 0, record.state.size(), record.seconds,
                           static_cast<std::uint32_t>(record.rows.size()),
                           static_cast<std::int32_t>(journals.size()), record.has_arrays});
      }
      journals.push_back({name, {}});
      if (journals.size() <= journals_kept_open()) journals.back().file = std::move(journal);
    }
    std::sort(entries.begin(), entries.end(),
              [](const Entry& a, const Entry& b) { return a.point < b.point; });
  }

  Record record(const Entry& entry) const {
    const Journal& journal = journals[entry.journal];
    std::uint64_t place = entry.place;
    const auto frame = journal.file ? read_frame(*journal.file, place)
                                    : read_frame(File(journal.path, O_RDONLY), place);
    if (!frame) throw InputError(journal.path + " changed while it was read; try again");
    return unpack_record(*frame);
  }

  Cells row(hsize_t number) {
    if (const hsize_t first = number - number % h5::kBlock; block.empty() || first != block_first) {
      block.clear();
      const hsize_t size = stored.at(0).values.size();
      if (number >= size) throw h5::Error("a row is missing");
      const hsize_t count = std::min(h5::kBlock, size - first);
      for (const StoredColumn& column : stored) {
        auto& values = block.emplace_back(column.values.read(first, count));
        if (!column.missing) continue;
        const auto missing = column.missing->read(first, count);
        for (hsize_t i = 0; i < count; ++i) {
          if (std::get<bool>(missing[i])) values[i] = {};
        }
      }
      block_first = first;
    }
    Cells cells;
    cells.reserve(block.size());
    for (const auto& values : block) cells.push_back(values.at(number - block_first));
    return cells;
  }

  std::string path;
  WorkFolder work;
  File opened;
  std::vector<std::string> losses;
  h5::Handle file;
  h5::Handle states;
  ResultHeader header;
  std::vector<StoredColumn> stored;
  std::vector<Entry> entries;
  std::vector<Journal> journals;
  // The rows last read, by column.
  std::vector<std::vector<Value>> block;
  hsize_t block_first = 0;
};

ResultReader::ResultReader(const std::string& path, bool with_journals, Integrity integrity) {
  // A running sweep removes journals and arrays only after it has renamed a newer file into
  // place. So nothing was missed if the file is still the one that was opened.
  for (int attempts = 5; attempts-- > 0;) {
    refresh_name(path);
    parts_ = std::make_unique<Parts>(path);
    try {
      parts_->guarded([&] {
        parts_->file = open_results(path, integrity);
        parts_->read_header();
        parts_->read_entries();
        if (with_journals) parts_->read_journals();
      });
    } catch (const InputError&) {
      if (attempts == 0 || !parts_->was_replaced()) throw;
      continue;
    }
    if (!with_journals || !parts_->was_replaced()) return;
  }
}

ResultReader::ResultReader(ResultReader&&) noexcept = default;
ResultReader& ResultReader::operator=(ResultReader&&) noexcept = default;
ResultReader::~ResultReader() = default;

const ResultHeader& ResultReader::header() const { return parts_->header; }
const std::vector<ResultReader::Entry>& ResultReader::entries() const { return parts_->entries; }
const std::vector<std::string>& ResultReader::losses() const { return parts_->losses; }

std::vector<Cells> ResultReader::rows(const Entry& entry) const {
  return parts_->guarded([&] {
    std::vector<Cells> rows;
    if (entry.journal >= 0) rows = parts_->record(entry).rows;
    while (rows.size() < entry.rows) rows.push_back(parts_->row(entry.place + rows.size()));
    // The file's last columns may be an earlier version's, which a journal knows nothing of.
    for (Cells& row : rows) row.resize(header().columns.size());
    return rows;
  });
}

Bytes ResultReader::state(const Entry& entry) const {
  if (entry.state_size == 0) return {};
  return parts_->guarded([&] {
    return entry.journal >= 0 ? parts_->record(entry).state
                              : h5::read_bytes(parts_->states, entry.state_place, entry.state_size);
  });
}

void ResultReader::copy_arrays(const Entry& entry, std::int64_t group,
                               const std::string& name) const {
  const auto copy = [&](hid_t file, const std::string& source) {
    h5::copy_tree(h5::open_object(file, source), group, name);
  };
  if (entry.journal < 0) {
    copy(parts_->file, fmt::format("arrays/{}", entry.point));
  } else {
    copy(h5::open_file(parts_->work.arrays(header().run_id, entry.point)), "arrays");
  }
}

}  // namespace onset
