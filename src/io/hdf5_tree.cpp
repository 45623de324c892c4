#include "hdf5_tree.hpp"

#include <algorithm>

namespace onset::h5 {
namespace {

constexpr hsize_t kPieceBytes = 1U << 20U;
// A link may lead back up the tree.
constexpr int kMostDepth = 32;

bool has_pointers(hid_t type) {
  return H5Tis_variable_str(type) > 0 || H5Tdetect_class(type, H5T_VLEN) > 0;
}

// The values of a space, as HDF5 reads them.
class Buffer {
 public:
  Buffer(hid_t type, hid_t space)
      : type_(type),
        space_(space),
        bytes_(std::max<hsize_t>(1, check(H5Sget_simple_extent_npoints(space))) *
               H5Tget_size(type)) {}
  Buffer(const Buffer&) = delete;
  Buffer& operator=(const Buffer&) = delete;
  ~Buffer() {
    if (!has_pointers(type_)) return;
#if H5_VERSION_GE(1, 12, 0)
    H5Treclaim(type_, space_, H5P_DEFAULT, data());
#else
    H5Dvlen_reclaim(type_, space_, H5P_DEFAULT, data());
#endif
  }

  void* data() { return bytes_.data(); }

 private:
  hid_t type_;
  hid_t space_;
  std::vector<char> bytes_;
};

std::vector<std::string> link_names(hid_t group) {
  std::vector<std::string> names;
  const auto note = [](hid_t, const char* name, const H5L_info_t*, void* list) -> herr_t {
    static_cast<std::vector<std::string>*>(list)->emplace_back(name);
    return 0;
  };
  check(H5Literate(group, H5_INDEX_NAME, H5_ITER_NATIVE, nullptr, note, &names));
  return names;
}

// Where the object to write to is negative, these only read.
struct Walk {
  const std::function<void()>& step;
  hsize_t file_bytes;

  // Nothing is compressed, so a larger size is damage, which must not be asked of the memory.
  void check_size(hid_t type, hid_t space) const {
    const auto count = static_cast<double>(check(H5Sget_simple_extent_npoints(space)));
    if (count * static_cast<double>(H5Tget_size(type)) > static_cast<double>(file_bytes)) {
      throw Error("an object is larger than its file");
    }
  }

  void attributes(hid_t from, hid_t to) const {
    for (const std::string& name : attribute_names(from)) {
      const Handle attribute(H5Aopen(from, name.c_str(), H5P_DEFAULT));
      const Handle type(H5Aget_type(attribute));
      const Handle space(H5Aget_space(attribute));
      check_size(type, space);
      Buffer values(type, space);
      check(H5Aread(attribute, type, values.data()));
      if (to < 0) continue;
      Handle copy(H5Acreate2(to, name.c_str(), type, space, H5P_DEFAULT, H5P_DEFAULT));
      check(H5Awrite(copy, type, values.data()));
      copy.close();
    }
  }

  void dataset(hid_t from, hid_t parent, const std::string& name) const {
    const Handle type(H5Dget_type(from));
    const Handle space(H5Dget_space(from));
    const hsize_t count = check(H5Sget_simple_extent_npoints(space));
    std::vector<hsize_t> piece(check(H5Sget_simple_extent_ndims(space)));
    check(H5Sget_simple_extent_dims(space, piece.data(), nullptr));
    const Handle stored(H5Dget_create_plist(from));
    const bool compressed =
        H5Pget_nfilters(stored) > 0 && H5Pget_filter2(stored, 0, nullptr, nullptr, nullptr, 0,
                                                      nullptr, nullptr) != H5Z_FILTER_FLETCHER32;
    if (!compressed) check_size(type, space);

    // Pieces of equal length along the first axis, each of which is a chunk of the copy.
    const hsize_t length = count == 0 ? 0 : piece.empty() ? 1 : piece[0];
    const hsize_t pieces = 1 + count * H5Tget_size(type) / kPieceBytes;
    const hsize_t stride = (length + pieces - 1) / pieces;
    const Handle layout(H5Pcreate(H5P_DATASET_CREATE));
    if (length > 0 && !piece.empty() && !has_pointers(type)) {
      piece[0] = stride;
      check(H5Pset_chunk(layout, static_cast<int>(piece.size()), piece.data()));
      check(H5Pset_fletcher32(layout));
    }
    Handle copy;
    if (parent >= 0) {
      copy =
          Handle(H5Dcreate2(parent, name.c_str(), type, space, H5P_DEFAULT, layout, H5P_DEFAULT));
    }
    std::vector<hsize_t> first(piece.size());
    for (hsize_t at = 0; at < length; at += stride) {
      step();
      if (!piece.empty()) {
        first[0] = at;
        piece[0] = std::min(stride, length - at);
        check(H5Sselect_hyperslab(space, H5S_SELECT_SET, first.data(), nullptr, piece.data(),
                                  nullptr));
      }
      const Handle here = make_space(piece);
      Buffer values(type, here);
      check(H5Dread(from, type, here, space, H5P_DEFAULT, values.data()));
      if (parent >= 0) check(H5Dwrite(copy, type, here, space, H5P_DEFAULT, values.data()));
    }
    attributes(from, copy);
    if (parent >= 0) copy.close();
  }

  void group(hid_t from, hid_t parent, const std::string& name, int depth) const {
    if (depth > kMostDepth) throw Error("its groups are nested without end");
    Handle copy = parent >= 0 ? create_group(parent, name) : Handle();
    attributes(from, copy);
    for (const std::string& link : link_names(from)) {
      step();
      const Handle object = open_object(from, link);
      if (H5Iget_type(object) == H5I_GROUP) group(object, copy, link, depth + 1);
      if (H5Iget_type(object) == H5I_DATASET) dataset(object, copy, link);
    }
    if (parent >= 0) copy.close();
  }
};

void walk(hid_t group, hid_t parent, const std::string& name, const std::function<void()>& step) {
  hsize_t bytes = 0;
  check(H5Fget_filesize(Handle(H5Iget_file_id(group)), &bytes));
  Walk{step, bytes}.group(group, parent, name, 0);
}

}  // namespace

void copy_tree(hid_t group, hid_t parent, const std::string& name) {
  walk(group, parent, name, [] {});
}

void read_tree(hid_t group, const std::function<void()>& step) {
  walk(group, H5I_INVALID_HID, "", step);
}

}  // namespace onset::h5
