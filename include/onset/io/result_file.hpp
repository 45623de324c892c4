#pragma once

#include <memory>

#include "onset/io/case.hpp"
#include "onset/io/journal.hpp"
#include "onset/io/key.hpp"
#include "onset/io/result.hpp"

// The result file, as docs/results.md lays it out. Nothing here is collective.

namespace onset {

/// The newest layout that this program reads, and the one that it writes.
inline constexpr int kFormatVersion = 1;

/// Prepares HDF5. A program calls it before MPI starts, or MPI_Finalize would shut HDF5 down.
void start_hdf5();

/// The version of this program.
std::string_view program_version();

/// What a result file says of itself.
struct ResultHeader {
  Case sweep;
  std::vector<Column> columns;
  std::string run_id;
};

/// A result file with the journals beside it, as they were when it was opened. It keeps a short
/// entry for each finished point, and reads rows when asked.
///
/// Throws `InputError` for a file that is missing, foreign, damaged or too new.
class ResultReader {
 public:
  struct Entry {
    std::uint64_t point = 0;
    /// The first row in the file, or the offset in the journal.
    std::uint64_t place = 0;
    std::uint64_t state_place = 0;
    std::uint64_t state_size = 0;
    double seconds = 0;
    std::uint32_t rows = 0;
    /// The journal that holds the point, or -1 for the file.
    std::int32_t journal = -1;
    bool has_arrays = false;
  };

  explicit ResultReader(const std::string& path, bool with_journals = true,
                        Integrity integrity = Integrity::unknown);
  ResultReader(ResultReader&&) noexcept;
  ResultReader& operator=(ResultReader&&) noexcept;
  ~ResultReader();

  const ResultHeader& header() const;

  /// By increasing point.
  const std::vector<Entry>& entries() const;

  /// A message for each point of a journal that is left out since its arrays are damaged.
  const std::vector<std::string>& losses() const;

  /// Quickest in the order of `entries`.
  std::vector<Cells> rows(const Entry& entry) const;
  Bytes state(const Entry& entry) const;

  /// Copies the point's arrays to `name` in an open HDF5 group.
  void copy_arrays(const Entry& entry, std::int64_t group, const std::string& name) const;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

/// One point for a new result file: its number there, and where it is now.
struct PointSource {
  std::uint64_t point;
  const ResultReader* reader;
  const ResultReader::Entry* entry;
};

/// Every point of `reader`, numbered for `sweep`, which has no `differences` from its case.
std::vector<PointSource> points_of(const ResultReader& reader, const Case& sweep);

/// Writes a new file and puts it in the place of `path` in one step. Of two sources of one point
/// the first counts. The caller holds the `WriteLock`. Throws `WriteError`, and then `path` is as
/// it was.
void write_results(const std::string& path, const ResultHeader& header,
                   std::vector<PointSource> points);

}  // namespace onset
