#include "hdf5.hpp"

#include <cmath>
#include <cstdlib>
#include <functional>
#include <limits>

#include "onset/io/result_file.hpp"

namespace onset {

void start_hdf5() {
  static const bool started = [] {
    // Files are never changed in place, so HDF5's own locks could only turn a reader away.
    setenv("HDF5_USE_FILE_LOCKING", "FALSE", 1);
    // HDF5 crashes when it shuts down after a file failed to close, as on a full disk.
    H5dont_atexit();
    H5open();
    return H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr) >= 0;
  }();
  static_cast<void>(started);
}

namespace h5 {
namespace {

using Transfer = std::function<void(hid_t type, void* buffer)>;

herr_t note_cause(unsigned depth, const H5E_error2_t* error, void* cause) {
  if (depth == 0 && error->desc != nullptr) *static_cast<std::string*>(cause) = error->desc;
  return 0;
}

Type stored_type(hid_t type) {
  switch (H5Tget_class(type)) {
    case H5T_FLOAT:
      return Type::real;
    case H5T_INTEGER:
      return Type::integer;
    case H5T_ENUM:
      return Type::boolean;
    case H5T_STRING:
      return Type::text;
    default:
      throw Error("a value has an unknown type");
  }
}

template <class Stored, class Held>
void write_as(Type type, const std::vector<Value>& values, Stored missing, const Transfer& write) {
  std::vector<Stored> buffer;
  buffer.reserve(values.size());
  for (const Value& value : values) {
    if (is_missing(value)) {
      buffer.push_back(missing);
    } else if constexpr (std::is_same_v<Held, std::string>) {
      buffer.push_back(std::get<Held>(value).c_str());
    } else {
      buffer.push_back(std::get<Held>(value));
    }
  }
  if (!buffer.empty()) write(make_type(type), static_cast<void*>(buffer.data()));
}

void write_values(Type type, const std::vector<Value>& values, const Transfer& write) {
  if (type == Type::real) write_as<double, double>(type, values, std::nan(""), write);
  if (type == Type::boolean) write_as<std::int8_t, bool>(type, values, 0, write);
  if (type == Type::text) write_as<const char*, std::string>(type, values, "", write);
  if (type == Type::integer) {
    write_as<std::int64_t, std::int64_t>(type, values, std::numeric_limits<std::int64_t>::min(),
                                         write);
  }
}

template <class Stored, class Convert>
std::vector<Value> read_as(Type type, hsize_t count, const Transfer& read, Convert convert) {
  std::vector<Stored> buffer(count);
  if (count > 0) read(make_type(type), static_cast<void*>(buffer.data()));
  std::vector<Value> values;
  values.reserve(count);
  for (const Stored& stored : buffer) values.push_back(convert(stored));
  return values;
}

std::vector<Value> read_values(Type type, hsize_t count, const Transfer& read) {
  if (type == Type::real) {
    return read_as<double>(type, count, read,
                           [](double x) { return std::isnan(x) ? Value() : Value(x); });
  }
  if (type == Type::integer) {
    return read_as<std::int64_t>(type, count, read, [](std::int64_t n) { return Value(n); });
  }
  if (type == Type::boolean) {
    return read_as<std::int8_t>(type, count, read, [](std::int8_t b) { return Value(b != 0); });
  }
  return read_as<char*>(type, count, read, [](char* text) {
    Value value = std::string(text != nullptr ? text : "");
    H5free_memory(text);
    return value;
  });
}

Handle select_part(hid_t set, hsize_t first, hsize_t count) {
  Handle space(H5Dget_space(set));
  check(H5Sselect_hyperslab(space, H5S_SELECT_SET, &first, nullptr, &count, nullptr));
  return space;
}

void write_part(hid_t set, hid_t type, hsize_t first, hsize_t count, const void* buffer) {
  check(H5Dwrite(set, type, make_space({count}), select_part(set, first, count), H5P_DEFAULT,
                 buffer));
}

void read_part(hid_t set, hid_t type, hsize_t first, hsize_t count, void* buffer) {
  check(
      H5Dread(set, type, make_space({count}), select_part(set, first, count), H5P_DEFAULT, buffer));
}

Handle create_series(hid_t parent, const std::string& name, hid_t type, hsize_t size,
                     hsize_t chunk) {
  const Handle layout(H5Pcreate(H5P_DATASET_CREATE));
  if (size > 0 && H5Tget_class(type) != H5T_STRING) {
    chunk = std::min(chunk, size);
    check(H5Pset_chunk(layout, 1, &chunk));
    check(H5Pset_fletcher32(layout));
  }
  return Handle(
      H5Dcreate2(parent, name.c_str(), type, make_space({size}), H5P_DEFAULT, layout, H5P_DEFAULT));
}

void write_attribute(hid_t object, const std::string& name, Type type, hid_t space,
                     const std::vector<Value>& values) {
  Handle attribute(
      H5Acreate2(object, name.c_str(), make_type(type), space, H5P_DEFAULT, H5P_DEFAULT));
  write_values(type, values,
               [&](hid_t as, void* buffer) { check(H5Awrite(attribute, as, buffer)); });
  attribute.close();
}

// Files are read and written once through, so larger caches would only grow with the table.
Handle small_caches() {
  start_hdf5();
  Handle access(H5Pcreate(H5P_FILE_ACCESS));
  check(H5Pset_cache(access, 0, 31, 1U << 16U, 1.0));
  H5AC_cache_config_t cache{};
  cache.version = H5AC__CURR_CACHE_CONFIG_VERSION;
  check(H5Pget_mdc_config(access, &cache));
  cache.initial_size = cache.min_size = 1U << 18U;
  cache.max_size = 1U << 22U;
  check(H5Pset_mdc_config(access, &cache));
  return access;
}

}  // namespace

hid_t check(hid_t result) {
  if (result >= 0) return result;
  std::string cause = "HDF5 gave no reason";
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, note_cause, &cause);
  // A failed system call is told with its time, descriptor and buffer. Keep the system's words.
  const std::string mark = "error message = '";
  if (const auto at = cause.find(mark); at != std::string::npos) {
    cause.erase(0, at + mark.size());
    cause = cause.substr(0, cause.find('\''));
  }
  throw Error(cause);
}

Handle create_file(const std::string& path) {
  const Handle access = small_caches();
  // Most arrays are one chunk, whose index would otherwise take over 2 kB.
  const Handle creation(H5Pcreate(H5P_FILE_CREATE));
  check(H5Pset_istore_k(creation, 4));
  return Handle(H5Fcreate(path.c_str(), H5F_ACC_EXCL, creation, access));
}

Handle open_file(const std::string& path) {
  return Handle(H5Fopen(path.c_str(), H5F_ACC_RDONLY, small_caches()));
}

Handle create_group(hid_t parent, const std::string& name) {
  return Handle(H5Gcreate2(parent, name.c_str(), H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT));
}

Handle open_object(hid_t parent, const std::string& name) {
  return Handle(H5Oopen(parent, name.c_str(), H5P_DEFAULT));
}

Handle make_space(const std::vector<hsize_t>& shape) {
  if (shape.empty()) return Handle(H5Screate(H5S_SCALAR));
  return Handle(H5Screate_simple(static_cast<int>(shape.size()), shape.data(), nullptr));
}

Handle make_type(Type type) {
  if (type == Type::real) return Handle(H5Tcopy(H5T_NATIVE_DOUBLE));
  if (type == Type::integer) return Handle(H5Tcopy(H5T_NATIVE_INT64));
  if (type == Type::boolean) {
    Handle flag(H5Tenum_create(H5T_NATIVE_INT8));
    for (const std::int8_t value : {0, 1})
      check(H5Tenum_insert(flag, value != 0 ? "TRUE" : "FALSE", &value));
    return flag;
  }
  Handle text(H5Tcopy(H5T_C_S1));
  check(H5Tset_size(text, H5T_VARIABLE));
  check(H5Tset_cset(text, H5T_CSET_UTF8));
  return text;
}

Handle complex_type() {
  Handle pair(H5Tcreate(H5T_COMPOUND, 2 * sizeof(double)));
  check(H5Tinsert(pair, "r", 0, H5T_NATIVE_DOUBLE));
  check(H5Tinsert(pair, "i", sizeof(double), H5T_NATIVE_DOUBLE));
  return pair;
}

Type type_of(const Value& value) {
  return is_missing(value) ? Type::real : static_cast<Type>(value.index() - 1);
}

void set_attribute(hid_t object, const std::string& name, const Value& value) {
  write_attribute(object, name, type_of(value), make_space({}), {value});
}

void set_words(hid_t object, const std::string& name, const std::vector<std::string>& words) {
  write_attribute(object, name, Type::text, make_space({words.size()}),
                  {words.begin(), words.end()});
}

bool has_attribute(hid_t object, const std::string& name) {
  return check(H5Aexists(object, name.c_str())) > 0;
}

std::vector<Value> get_attribute(hid_t object, const std::string& name) {
  const Handle attribute(H5Aopen(object, name.c_str(), H5P_DEFAULT));
  const hsize_t count = check(H5Sget_simple_extent_npoints(Handle(H5Aget_space(attribute))));
  return read_values(stored_type(Handle(H5Aget_type(attribute))), count,
                     [&](hid_t as, void* buffer) { check(H5Aread(attribute, as, buffer)); });
}

std::vector<std::string> attribute_names(hid_t object) {
  std::vector<std::string> names;
  const auto note = [](hid_t, const char* name, const H5A_info_t*, void* list) -> herr_t {
    static_cast<std::vector<std::string>*>(list)->emplace_back(name);
    return 0;
  };
  check(H5Aiterate2(object, H5_INDEX_NAME, H5_ITER_INC, nullptr, note, &names));
  return names;
}

Values get_scalar_attributes(hid_t object) {
  Values values;
  for (const auto& name : attribute_names(object))
    values.set(name, get_attribute(object, name).at(0));
  return values;
}

Series::Series(hid_t parent, const std::string& name, Type type, hsize_t size)
    : set_(create_series(parent, name, make_type(type), size, kBlock)), type_(type), size_(size) {}

Series::Series(hid_t parent, const std::string& name)
    : set_(open_object(parent, name)),
      type_(stored_type(Handle(H5Dget_type(set_)))),
      size_(check(H5Sget_simple_extent_npoints(Handle(H5Dget_space(set_))))) {}

std::vector<Value> Series::read(hsize_t first, hsize_t count) const {
  if (first + count > size_) throw Error("a column is too short");
  return read_values(type_, count,
                     [&](hid_t as, void* buffer) { read_part(set_, as, first, count, buffer); });
}

void Series::append(Value value) {
  waiting_.push_back(std::move(value));
  if (waiting_.size() == kBlock) flush();
}

void Series::flush() {
  write_values(type_, waiting_, [&](hid_t as, void* buffer) {
    write_part(set_, as, written_, waiting_.size(), buffer);
  });
  written_ += waiting_.size();
  waiting_.clear();
}

void Series::close() {
  flush();
  set_.close();
}

Handle create_bytes(hid_t parent, const std::string& name, hsize_t size) {
  return create_series(parent, name, H5T_NATIVE_UINT8, size, 1U << 15U);
}

void write_bytes(hid_t set, hsize_t first, const std::string& bytes) {
  if (!bytes.empty()) write_part(set, H5T_NATIVE_UINT8, first, bytes.size(), bytes.data());
}

std::string read_bytes(hid_t set, hsize_t first, hsize_t count) {
  std::string bytes(count, '\0');
  if (count > 0) read_part(set, H5T_NATIVE_UINT8, first, count, bytes.data());
  return bytes;
}

}  // namespace h5
}  // namespace onset
