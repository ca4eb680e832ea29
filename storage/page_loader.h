// Brings a batch of pages into memory, in the order in which they lie on the disk.
//
// Announcing reads far ahead is not enough: a system that is short of memory drops the pages again before they are
// used, and reads them twice. So the pages go into the budget's own memory while the workers compute.
#pragma once

#include <future>

#include "storage/pager.h"

namespace quire {

struct WantedPage {
  std::uint64_t index = 0;
  std::size_t bytes = 0;
  /// If set, only the bytes from here on are needed, and a private copy of them will do.
  std::optional<std::size_t> first_byte;
  Page cached;
  Buffer copy;

  template <typename T>
  T* data() const {
    return cached ? cached.data<T>() : copy.data<T>();
  }
};

class PageLoader {
 public:
  /// Pins those that are in memory, before loading others evicts them.
  PageLoader(Table& table, std::span<WantedPage> pages);
  ~PageLoader() { next_ = missing_.size(); }

  bool idle() const { return next_ >= missing_.size(); }
  /// Loads on a thread of its own, which mostly waits for the disk.
  void start();
  /// Loads until none is left to begin. Several threads may share that.
  void help();
  /// Waits for the loader's own thread, and throws what that has thrown.
  void finish();

 private:
  void announce_from(std::size_t first);

  Table& table_;
  std::vector<WantedPage*> missing_;
  std::atomic<std::size_t> next_ = 0;
  std::atomic<std::size_t> announced_ = 0;
  std::future<void> background_;  // Last, so that it ends before the rest goes.
};

}  // namespace quire
