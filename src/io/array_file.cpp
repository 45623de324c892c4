#include "onset/io/array_file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <filesystem>

#include "hdf5.hpp"
#include "onset/io/files.hpp"
#include "onset/io/result_file.hpp"
#include "onset/parallel/communicator.hpp"
#include "seal.hpp"

namespace onset {
namespace {

std::vector<hsize_t> local_shape(const Array& array) {
  std::vector<hsize_t> shape(array.shape.begin(), array.shape.end());
  if (array.slab) shape.at(0) = array.slab->count;
  return shape;
}

std::size_t size_of_data(const Array& array) {
  return std::visit([](const auto& values) { return values.size(); }, array.data);
}

// HDF5 wants a buffer even from a rank that writes nothing.
const void* data_of(const Array& array) {
  if (size_of_data(array) == 0) return &array;
  return std::visit([](const auto& values) -> const void* { return values.data(); }, array.data);
}

h5::Handle element_type(const Array& array) {
  return array.data.index() == 0 ? h5::make_type(Type::real) : h5::complex_type();
}

void check_shape(const Array& array) {
  std::size_t size = 1;
  for (const hsize_t extent : local_shape(array)) size *= extent;
  if (size != size_of_data(array) ||
      (!array.dimensions.empty() && array.dimensions.size() != array.shape.size())) {
    throw std::logic_error(fmt::format("array '{}' does not match its shape", array.name));
  }
}

// Collective. A gap between slabs would be read as zeros.
void check_slabs(MPI_Comm comm, const Array& array) {
  const Array::Slab mine = array.slab.value();
  std::vector<Array::Slab> slabs(size_of(comm));
  MPI_Allgather(&mine, sizeof mine, MPI_BYTE, slabs.data(), sizeof mine, MPI_BYTE, comm);
  std::erase_if(slabs, [](const auto& slab) { return slab.count == 0; });
  std::sort(slabs.begin(), slabs.end(),
            [](const auto& a, const auto& b) { return a.first < b.first; });
  std::size_t end = 0;
  bool joined = true;
  for (const auto& slab : slabs)
    joined = joined && slab.first == std::exchange(end, end + slab.count);
  if (!joined || end != array.shape.at(0)) {
    throw std::logic_error(fmt::format("the slabs of array '{}' do not cover it", array.name));
  }
}

// One rank lays the file out and reserves its blocks. So a full disk shows here, and not on some
// ranks of a collective write.
void lay_out(const std::string& draft, const std::vector<Array>& arrays, bool shared) {
  unlink(draft.c_str());  // A kill may have left one.
  auto file = h5::create_file(draft);
  auto group = h5::create_group(file, "arrays");
  const h5::Handle links(H5Pcreate(H5P_LINK_CREATE));
  h5::check(H5Pset_create_intermediate_group(links, 1));
  const h5::Handle layout(H5Pcreate(H5P_DATASET_CREATE));
  h5::check(H5Pset_alloc_time(layout, H5D_ALLOC_TIME_EARLY));
  for (const Array& array : arrays) {
    check_shape(array);
    const auto type = element_type(array);
    const auto space = h5::make_space({array.shape.begin(), array.shape.end()});
    h5::Handle set(H5Dcreate2(group, array.name.c_str(), type, space, links, layout, H5P_DEFAULT));
    if (!array.dimensions.empty()) h5::set_words(set, "dimensions", array.dimensions);
    for (const auto& [name, value] : array.attributes) h5::set_attribute(set, name, value);
    if (!(shared && array.slab) && size_of_data(array) > 0) {
      h5::check(H5Dwrite(set, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, data_of(array)));
    }
    set.close();
  }
  group.close();
  file.close();
  if (!shared) return;
  const File raw(draft, O_RDWR);
  const int fault =
      raw.is_open() ? posix_fallocate(raw.get(), 0, static_cast<off_t>(raw.size())) : errno;
  if (fault != 0 && fault != EOPNOTSUPP && fault != EINVAL) fail_to_write(draft, fault);
}

// Works in the folder of a file for as long as it lives. MPI-IO is given only the file's own name:
// Open MPI overflows a buffer on a long path, and ROMIO takes what precedes a colon for a file
// system.
class Beside {
 public:
  explicit Beside(const std::filesystem::path& file) : home_(".", O_PATH | O_DIRECTORY) {
    refresh_name(file);
    if (!home_.is_open() || chdir((file.parent_path() / ".").c_str()) != 0)
      fail_to_write(file, errno);
  }
  Beside(const Beside&) = delete;
  Beside& operator=(const Beside&) = delete;
  ~Beside() {
    if (fchdir(home_.get()) != 0) std::perror("onset: cannot return to the working folder");
  }

 private:
  File home_;
};

// Collective. A rank that fails goes on through every collective call, and tells at the end.
void write_slabs(MPI_Comm comm, const std::string& draft, const std::vector<Array>& arrays) {
  start_hdf5();
  const h5::Handle access(H5Pcreate(H5P_FILE_ACCESS));
  h5::check(H5Pset_fapl_mpio(access, comm, MPI_INFO_NULL));
  const h5::Handle transfer(H5Pcreate(H5P_DATASET_XFER));
  h5::check(H5Pset_dxpl_mpio(transfer, H5FD_MPIO_COLLECTIVE));
  h5::Handle file(H5Fopen(draft.c_str(), H5F_ACC_RDWR, access));
  bool written = true;
  for (const Array& array : arrays) {
    if (!array.slab || std::count(array.shape.begin(), array.shape.end(), 0) > 0) continue;
    const auto set = h5::open_object(file, "arrays/" + array.name);
    const auto count = local_shape(array);
    std::vector<hsize_t> first(count.size(), 0);
    first[0] = array.slab->first;
    const h5::Handle there(H5Dget_space(set));
    h5::check(count[0] == 0 ? H5Sselect_none(there)
                            : H5Sselect_hyperslab(there, H5S_SELECT_SET, first.data(), nullptr,
                                                  count.data(), nullptr));
    written &= H5Dwrite(set, element_type(array), h5::make_space(count), there, transfer,
                        data_of(array)) >= 0;
  }
  written &= H5Fflush(file, H5F_SCOPE_GLOBAL) >= 0;
  file.close();
  if (!written) throw h5::Error("a parallel write failed");
}

}  // namespace

void write_arrays(MPI_Comm comm, const std::vector<Array>& arrays, std::string draft,
                  const std::string& path) {
  bool shared = false;
  for (const Array& array : arrays) {
    if (!array.slab) continue;
    check_shape(array);
    check_slabs(comm, array);
    shared = size_of(comm) > 1;
  }
  const bool leads = rank_of(comm) == 0;
  broadcast(comm, draft);
  const Draft cleanup(leads ? draft : "");
  const auto step = [&](bool takes_part, const auto& work) {
    agree_on<WriteError>(comm, [&] {
      try {
        if (takes_part) work();
      } catch (const h5::Error& error) {
        throw WriteError(fmt::format("cannot write {}: {}", path, error.what()));
      }
    });
  };
  step(leads, [&] { lay_out(draft, arrays, shared); });
  if (shared) {
    std::optional<Beside> beside;
    step(true, [&] { beside.emplace(draft); });
    step(true, [&] { write_slabs(comm, std::filesystem::path(draft).filename(), arrays); });
  }
  step(leads, [&] {
    seal(draft);
    publish(draft, path);
  });
}

}  // namespace onset
