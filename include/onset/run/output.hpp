#pragma once

#include <limits>

#include "onset/io/result_file.hpp"
#include "onset/io/work_folder.hpp"

namespace onset {

/// What to do with a result file that is there already.
enum class Existing { resume, retry, replace };

/// The result file of a run, as its one writer sees it. Rank 0 has it; nothing is collective.
/// Each call may throw `InputError` or `WriteError`, and then nothing has been lost.
class Output {
 public:
  /// Locks the file, and creates, resumes or extends it. With `Existing::retry`, points that are
  /// not settled are dropped, to be solved again, and so is any that ran out of a shorter time than
  /// `point_time_limit`. A finished file is neither locked nor touched.
  Output(std::string path, ResultHeader header, Existing existing,
         double point_time_limit = std::numeric_limits<double>::infinity());

  /// As in the file. It keeps any columns that only an earlier version of the program had.
  const ResultHeader& header() const { return header_; }

  /// A flag for each point that was finished before this run.
  const std::vector<bool>& finished() const { return finished_; }
  std::size_t finished_count() const { return finished_count_; }

  /// Brings the file up to date with the journals, if that is due. `done` counts this run's points.
  void refresh(std::size_t done);

  /// Brings the file up to date for the last time, once all journals are closed, and clears the
  /// work folder. The states of points in flight are kept if the run is `unfinished`, or a point
  /// ran out of time.
  void close(std::size_t done, bool unfinished);

 private:
  std::optional<ResultReader> open_existing(Existing existing) const;
  std::vector<PointSource> points_to_keep(const ResultReader& held, Existing existing) const;
  void adopt(const ResultReader& held, Existing existing);
  void note_finished(const std::vector<PointSource>& points);
  void write(std::vector<PointSource> points);
  std::size_t absorb_journals();

  std::string path_;
  ResultHeader header_;
  WorkFolder work_;
  double point_time_limit_;
  std::optional<WriteLock> lock_;
  std::vector<bool> finished_;
  std::size_t finished_count_ = 0;
  std::size_t absorbed_ = 0;
  double next_refresh_ = 0;
};

/// Throws the `InputError` that says how the case in the file `path` differs, unless `wider` has
/// all of its points.
void require_same_case(const std::string& path, const Case& held, const Case& wider,
                       std::string_view remedy);

/// Adds the columns of `more` that `columns` has none of that name for.
void add_columns(std::vector<Column>& columns, const std::vector<Column>& more);

}  // namespace onset
