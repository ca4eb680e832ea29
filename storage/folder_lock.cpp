#include "storage/folder_lock.h"

#include <sys/stat.h>

#include <boost/interprocess/sync/file_lock.hpp>
#include <chrono>
#include <mutex>
#include <set>
#include <thread>

#include "storage/file.h"

namespace quire {
namespace {

// A POSIX file lock does not exclude its own process, and closing any descriptor of the file would release it.
std::mutex own_locks_mutex;
std::set<std::filesystem::path>& own_locks() {
  static std::set<std::filesystem::path> paths;
  return paths;
}

std::filesystem::path lock_path(const std::filesystem::path& folder) {
  return std::filesystem::weakly_canonical(folder) / "quire.lock";
}

// 0 if there is no such file.
ino_t inode_of(const std::filesystem::path& path) {
  struct stat status {};
  return ::stat(path.c_str(), &status) == 0 ? status.st_ino : 0;
}

}  // namespace

struct FolderLock::Held {
  std::filesystem::path path;
  boost::interprocess::file_lock lock;
};

FolderLock::FolderLock(std::unique_ptr<Held> held) : held_(std::move(held)) {}

FolderLock::~FolderLock() {
  const std::lock_guard guard(own_locks_mutex);
  own_locks().erase(held_->path);
  held_.reset();
}

std::unique_ptr<FolderLock> FolderLock::try_lock(const std::filesystem::path& folder) {
  const std::filesystem::path path = lock_path(folder);
  const std::lock_guard guard(own_locks_mutex);
  if (own_locks().contains(path)) return nullptr;
  // is_locked holds the lock for an instant, and a killed process lets go only once it is gone.
  for (int attempt = 0; attempt <= 10; ++attempt) {
    if (attempt > 0) std::this_thread::sleep_for(std::chrono::milliseconds(10));
    File(path, File::Mode::write).resize(0);
    const ino_t opened = inode_of(path);
    auto held = std::make_unique<Held>(Held{path, boost::interprocess::file_lock(path.c_str())});
    // A holder removes the file as it leaves, and a lock on that one would exclude nobody.
    if (!held->lock.try_lock() || opened == 0 || inode_of(path) != opened) continue;
    own_locks().insert(path);
    return std::unique_ptr<FolderLock>(new FolderLock(std::move(held)));
  }
  return nullptr;
}

bool FolderLock::is_locked(const std::filesystem::path& folder) {
  const std::filesystem::path path = lock_path(folder);
  const std::lock_guard guard(own_locks_mutex);
  if (own_locks().contains(path)) return true;
  try {
    return !boost::interprocess::file_lock(path.c_str()).try_lock_sharable();
  } catch (const boost::interprocess::interprocess_exception&) {
    return false;
  }
}

void FolderLock::remove_file() const { std::filesystem::remove(held_->path); }

}  // namespace quire
