// The output folder. Results are drafted in a hidden folder inside it and then moved in: first the old summary.json and
// the rest of the old run go, then the new files come, and their summary.json last. A list of what quire put there
// keeps it from replacing anyone else's files.
#pragma once

#include <filesystem>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "storage/file.h"
#include "storage/folder_lock.h"

namespace quire {

class ResultFolder {
 public:
  /// `names` are the results that may be written. Throws InputError if one would replace an input or a stranger's file,
  /// or if another job is writing here.
  ResultFolder(std::filesystem::path folder, std::span<const std::string> names,
               std::span<const std::filesystem::path> inputs);

  const std::filesystem::path& path() const { return folder_; }
  std::filesystem::path draft() const;
  static void mark_as_moved_on(const std::filesystem::path& draft);
  void clear_draft() const;
  void publish() const;
  /// Clearing, overwriting and publishing take the draft past what the last checkpoint knows of it, which is no damage.
  bool draft_has_moved_on() const;
  void draft_matches_checkpoint() const;
  /// Removes the draft, and the folder itself if nothing is in it.
  void leave();

  static std::filesystem::path status_file(const std::filesystem::path& folder);
  static bool in_use(const std::filesystem::path& folder);

 private:
  std::vector<std::string> published() const;

  std::filesystem::path folder_;
  std::unique_ptr<FolderLock> lock_;
};

}  // namespace quire
