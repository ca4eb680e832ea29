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

/// A long table of the draft, which a continued run appends to.
class DraftFile {
 public:
  /// What a checkpoint knows of the file: where each stretch ends, and its checksum.
  using Marks = std::vector<std::pair<std::uint64_t, std::uint64_t>>;

  /// Cuts the file back to `marks`. Throws DamagedStore if it no longer matches them.
  /// A compressed file gets ".zst" added to its name, and is a series of zstd frames.
  DraftFile(const std::filesystem::path& path, bool compress, Marks& marks);

  bool empty() const { return size_ == 0; }
  /// Prepares text for `append`, in place. Any thread may call it.
  void pack(std::string& text) const;
  void append(std::string_view packed);
  void append_text(std::string text);
  void overwrite(std::uint64_t offset, std::string_view bytes) const;
  /// Brings the disk and the marks up to date, before a checkpoint.
  void mark();

 private:
  File file_;
  bool compress_;
  Marks& marks_;
  std::uint64_t size_ = 0;
};

inline constexpr const char* kDraftTable = "draft";  ///< DamagedStore::table for a damaged DraftFile.

}  // namespace quire
