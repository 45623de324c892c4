#pragma once

#include <memory>

#include "onset/io/files.hpp"
#include "onset/io/result.hpp"

namespace onset {

/// Reads the arrays that `write_arrays` wrote, or those of one point of a result file. Each rank
/// opens the file and reads its own slabs, so no call is collective. All throw `InputError`.
class ArrayReader {
 public:
  /// `point` is the number of a result file's point; a file of arrays has only point 0.
  explicit ArrayReader(std::string path, int point = 0, Integrity integrity = Integrity::unknown);
  ArrayReader(const ArrayReader&) = delete;
  ArrayReader& operator=(const ArrayReader&) = delete;
  ~ArrayReader();

  [[nodiscard]] std::vector<std::size_t> shape(const std::string& name) const;

  /// The whole array, or a slab of it. T is double or std::complex<double>.
  template <class T>
  [[nodiscard]] std::vector<T> read(const std::string& name,
                                    std::optional<Array::Slab> slab = {}) const;

 private:
  struct Handles;

  std::string path_;
  std::unique_ptr<Handles> handles_;
};

}  // namespace onset
