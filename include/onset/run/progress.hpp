#pragma once

#include <string>

#include "onset/run/work_share.hpp"

namespace onset {

/// Prints one line of the program's own to standard error, over any progress bar. Not collective.
void tell(const std::string& message);

/// Shows on standard error how far a run has come: as a bar on a terminal, and in a log as plain
/// lines that grow rarer, from one every 2 s to one a minute. One rank has it.
class Progress {
 public:
  /// `before` of the `total` points were finished by earlier runs.
  Progress(std::size_t total, std::size_t before);

  /// Cheap when nothing is due.
  void update(const Counts& counts);

  /// Shows the final counts, and ends the bar's line.
  void finish(const Counts& counts);

 private:
  void show(const Counts& counts, bool last);

  std::size_t total_;
  std::size_t before_;
  bool bar_;
  double start_;
  double shown_at_;
  std::int64_t shown_done_ = 0;
  std::int64_t last_done_ = 0;
  double advanced_at_ = 0;  ///< When a point last finished.
};

}  // namespace onset
