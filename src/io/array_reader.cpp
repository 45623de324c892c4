#include "onset/io/array_reader.hpp"

#include <fmt/format.h>

#include "hdf5.hpp"
#include "onset/io/key.hpp"
#include "seal.hpp"

namespace onset {
namespace {

template <class Work>
auto guarded(const std::string& path, const std::string& what, const Work& work) {
  try {
    return work();
  } catch (const h5::Error& error) {
    throw InputError(fmt::format("{}: cannot read {}: {}", path, what, error.what()));
  }
}

}  // namespace

struct ArrayReader::Handles {
  h5::Handle file, group;
};

ArrayReader::ArrayReader(std::string path, int point, Integrity integrity)
    : path_(std::move(path)), handles_(std::make_unique<Handles>()) {
  refresh_name(path_);
  if (const auto damage = integrity == Integrity::unknown ? damage_of(path_) : std::nullopt) {
    throw InputError(fmt::format("{}: the file is truncated or damaged ({})", path_, *damage));
  }
  guarded(path_, fmt::format("the arrays of point {}", point), [&] {
    handles_->file = h5::open_file(path_);
    const bool numbered = point != 0 || h5::has_attribute(handles_->file, "format");
    handles_->group =
        h5::open_object(handles_->file, numbered ? fmt::format("arrays/{}", point) : "arrays");
  });
}

ArrayReader::~ArrayReader() = default;

std::vector<std::size_t> ArrayReader::shape(const std::string& name) const {
  return guarded(path_, name, [&] {
    const h5::Handle space(H5Dget_space(h5::open_object(handles_->group, name)));
    std::vector<hsize_t> extents(h5::check(H5Sget_simple_extent_ndims(space)));
    h5::check(H5Sget_simple_extent_dims(space, extents.data(), nullptr));
    return std::vector<std::size_t>(extents.begin(), extents.end());
  });
}

template <class T>
std::vector<T> ArrayReader::read(const std::string& name, std::optional<Array::Slab> slab) const {
  const std::vector<std::size_t> whole = shape(name);
  std::vector<hsize_t> count(whole.begin(), whole.end());
  std::vector<hsize_t> first(count.size());
  return guarded(path_, name, [&] {
    if (count.empty()) throw h5::Error("it is no array");
    if (slab) {
      first[0] = slab->first;
      count[0] = slab->count;
    }
    std::size_t size = 1;
    for (const hsize_t extent : count) size *= extent;
    std::vector<T> values(size);
    if (size == 0) return values;
    const auto set = h5::open_object(handles_->group, name);
    const h5::Handle there(H5Dget_space(set));
    h5::check(
        H5Sselect_hyperslab(there, H5S_SELECT_SET, first.data(), nullptr, count.data(), nullptr));
    const auto type = std::is_same_v<T, double> ? h5::make_type(Type::real) : h5::complex_type();
    h5::check(H5Dread(set, type, h5::make_space(count), there, H5P_DEFAULT, values.data()));
    return values;
  });
}

template std::vector<double> ArrayReader::read(const std::string&,
                                               std::optional<Array::Slab>) const;
template std::vector<std::complex<double>> ArrayReader::read(const std::string&,
                                                             std::optional<Array::Slab>) const;

}  // namespace onset
