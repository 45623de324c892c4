#pragma once

#include <hdf5.h>

#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "onset/io/value.hpp"

// The little of HDF5 that result files need. Private to io/, and serial unless a caller opens a
// file with the MPI driver.

namespace onset::h5 {

/// A failed HDF5 call, with the innermost cause.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Throws `Error` if the result of a call is negative.
hid_t check(hid_t result);

/// Owns any HDF5 identifier.
class Handle {
 public:
  Handle() = default;
  explicit Handle(hid_t id) : id_(check(id)) {}
  Handle(Handle&& other) noexcept : id_(std::exchange(other.id_, H5I_INVALID_HID)) {}
  Handle& operator=(Handle&& other) noexcept {
    std::swap(id_, other.id_);
    return *this;
  }
  ~Handle() {
    if (id_ >= 0) release(id_);
  }

  operator hid_t() const { return id_; }

  /// Closes it now. Writes are buffered, so this is where a full disk may show.
  void close() { check(release(std::exchange(id_, H5I_INVALID_HID))); }

 private:
  // Only H5Dclose forgets a dataset that failed to close. HDF5 1.14 would crash on it later.
  static int release(hid_t id) {
    return H5Iget_type(id) == H5I_DATASET ? H5Dclose(id) : H5Idec_ref(id);
  }

  hid_t id_ = H5I_INVALID_HID;
};

Handle create_file(const std::string& path);
Handle open_file(const std::string& path);
Handle create_group(hid_t parent, const std::string& name);
Handle open_object(hid_t parent, const std::string& name);
Handle make_space(const std::vector<hsize_t>& shape);

Handle make_type(Type type);
Handle complex_type();
Type type_of(const Value& value);

/// Attributes.
void set_attribute(hid_t object, const std::string& name, const Value& value);
void set_words(hid_t object, const std::string& name, const std::vector<std::string>& words);
bool has_attribute(hid_t object, const std::string& name);
std::vector<Value> get_attribute(hid_t object, const std::string& name);
std::vector<std::string> attribute_names(hid_t object);
Values get_scalar_attributes(hid_t object);

/// Values are read and written this many at a time.
inline constexpr hsize_t kBlock = 1024;

/// A 1-D dataset of values. A missing real is NaN; other types need a mask beside them.
class Series {
 public:
  /// Creates it. Numbers are stored with checksums, so that damage is not read as a result.
  Series(hid_t parent, const std::string& name, Type type, hsize_t size);
  /// Opens it.
  Series(hid_t parent, const std::string& name);

  hid_t get() const { return set_; }
  Type type() const { return type_; }
  hsize_t size() const { return size_; }

  std::vector<Value> read(hsize_t first, hsize_t count) const;

  /// Values are appended from the start, and written a block at a time. End with `close`.
  void append(Value value);
  void close();

 private:
  void flush();

  Handle set_;
  Type type_;
  hsize_t size_;
  hsize_t written_ = 0;
  std::vector<Value> waiting_;
};

/// A dataset of `size` bytes, and part of it.
Handle create_bytes(hid_t parent, const std::string& name, hsize_t size);
void write_bytes(hid_t set, hsize_t first, const std::string& bytes);
std::string read_bytes(hid_t set, hsize_t first, hsize_t count);

}  // namespace onset::h5
