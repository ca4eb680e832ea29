#pragma once

#include <filesystem>
#include <memory>

namespace quire {

/// One job per work folder. The kernel holds the lock, so a dead process leaves none behind.
class FolderLock {
 public:
  /// Null if another job, in this process or another, has the folder.
  static std::unique_ptr<FolderLock> try_lock(const std::filesystem::path& folder);
  static bool is_locked(const std::filesystem::path& folder);
  ~FolderLock();

  /// Deletes the lock file; the lock holds until destruction.
  void remove_file() const;

 private:
  struct Held;
  explicit FolderLock(std::unique_ptr<Held> held);
  std::unique_ptr<Held> held_;
};

}  // namespace quire
