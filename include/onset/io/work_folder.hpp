#pragma once

#include <functional>

#include "onset/io/bytes.hpp"
#include "onset/io/files.hpp"

namespace onset {

/// The folder FILE.h5.work, which holds all that a run has not yet put into FILE.h5: a journal for
/// each group, a file for each point with arrays, and the state of each point in flight.
///
/// Journals and arrays carry the `run_id` of the result file, whose numbering of points and
/// columns they use. Those of any other run are ignored. Nothing here is collective.
class WorkFolder {
 public:
  explicit WorkFolder(const std::string& result_path);

  const std::string& path() const { return path_; }
  std::string journal(const std::string& run_id, int group) const;
  std::vector<std::string> journals(const std::string& run_id) const;
  std::string arrays(const std::string& run_id, std::uint64_t point) const;

  /// A name for a file in the making, which no other process uses.
  std::string draft() const;

  /// The state of a point in flight. `identity` spells out the point. Saving throws `WriteError`.
  /// The state before the last is kept too, and is loaded if the last is damaged.
  void save_state(const std::string& identity, const Bytes& state) const;
  std::optional<Bytes> load_state(const std::string& identity) const;
  /// Where the point may keep arrays as well. They are removed with its state, and so are
  /// their other `Generations`.
  std::string checkpoint(const std::string& identity) const { return state_path(identity) + ".h5"; }
  void remove_state(const std::string& identity) const;

  bool has_states() const;
  void remove_states() const;

  /// Removes journals, arrays and drafts. Call it once the result file holds their points.
  void remove_journals() const;

 private:
  std::string state_path(const std::string& identity) const;
  void remove_all_of(std::string_view prefix) const;

  std::string path_;
};

/// The files that one checkpoint passes through, newest first. Any of them may be missing.
struct Generations {
  explicit Generations(const std::string& path)
      : incoming(path + ".new"), current(path), before(path + ".before") {}

  /// Once `incoming` is whole, makes it the current one. Throws `WriteError`.
  void advance() const;

  /// The newest that `load` takes without an `InputError`, if any. It warns of each that is
  /// damaged, and sets it aside.
  std::optional<std::string> newest_intact(
      const std::function<void(const std::string&)>& load) const;

  void remove() const;

  std::string incoming, current, before;
};

/// The right to write a result file. It makes the work folder, and removes it again if it ends up
/// empty. The system releases the lock when its process dies, so there is never a stale one.
class WriteLock {
 public:
  /// Throws `InputError` if the place cannot be written or another run holds it, and `WriteError`
  /// if the disk is full. Not collective.
  explicit WriteLock(const std::string& result_path);
  WriteLock(const WriteLock&) = delete;
  WriteLock& operator=(const WriteLock&) = delete;
  ~WriteLock();

 private:
  bool try_to_lock(const std::string& result_path);

  std::string folder_;
  std::string path_;
  std::optional<File> file_;
};

/// Throws the `InputError` that `WriteLock` would for a place that cannot be written.
void require_writable(const std::string& result_path);

/// Sixteen hex digits that no other run has.
std::string new_run_id();

}  // namespace onset
