#pragma once

#include <filesystem>
#include <future>
#include <string>
#include <vector>

#include "storage/file.h"

namespace quire {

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
  /// Must come last: a failure of the disk is reported once, and perhaps only to the sync that is under way.
  void await_disk();

 private:
  void sync_meanwhile();

  File file_;
  bool compress_;
  Marks& marks_;
  std::uint64_t size_ = 0;
  std::future<void> syncing_;
};

inline constexpr const char* kDraftTable = "draft";  ///< DamagedStore::table for a damaged DraftFile.

}  // namespace quire
