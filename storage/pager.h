// The page cache between the algorithms and the block store. A page reaches the disk only when the budget needs its
// memory or a checkpoint needs its contents, so a problem that fits is never paged. Thread-safe.
#pragma once

#include <condition_variable>
#include <list>
#include <span>
#include <string>
#include <unordered_map>
#include <utility>

#include "storage/block_store.h"
#include "storage/layout.h"
#include "storage/memory_budget.h"

namespace quire {

class Pager;
class Table;

namespace detail {
struct Frame {
  Table* table = nullptr;
  std::uint64_t index = 0;
  Buffer buffer;
  int pins = 0;
  bool dirty = false;
  bool busy = false;  // On its way to or from the disk.
  std::list<Frame*>::iterator place;
};
}  // namespace detail

/// Keeps a page in memory.
class Page {
 public:
  Page() = default;
  Page(Page&& other) noexcept : frame_(std::exchange(other.frame_, nullptr)) {}
  Page& operator=(Page&& other) noexcept {
    std::swap(frame_, other.frame_);
    return *this;
  }
  ~Page() { unpin(false); }

  explicit operator bool() const { return frame_ != nullptr; }
  std::size_t size() const { return frame_->buffer.size(); }
  template <typename T = std::byte>
  T* data() const {
    check_stored_layout<T>();
    return frame_->buffer.data<T>();
  }
  template <typename T>
  std::span<T> as() const {
    return {data<T>(), size() / sizeof(T)};
  }

  /// Lets go of a page that will not be needed soon, so that it is among the first to be evicted.
  void retire() { unpin(true); }

 private:
  friend class Table;
  friend class Pager;
  explicit Page(detail::Frame* frame) : frame_(frame) {}
  void unpin(bool retired);

  detail::Frame* frame_ = nullptr;
};

/// Numbered pages of any size.
class Table {
 public:
  Table(Pager& pager, std::string name, Packing packing) : pager_(pager), name_(std::move(name)), packing_(packing) {}

  /// A page with arbitrary contents, in place of any of that number.
  Page create(std::uint64_t index, std::size_t bytes);
  Page read(std::uint64_t index) { return pin(index, false); }
  Page modify(std::uint64_t index) { return pin(index, true); }
  /// The page if it is in memory, else nothing.
  Page find(std::uint64_t index);
  /// A private copy of a page that `find` did not find, valid from byte `from` on. It spares the disk the rest.
  Buffer read_tail(std::uint64_t index, std::size_t from);
  bool contains(std::uint64_t index) const;
  /// Starts the disk on a page that will be read soon.
  void prefetch(std::uint64_t index, std::size_t from = 0);
  /// Pages that are read by increasing values of this spare the disk its seeks.
  std::uint64_t disk_order(std::uint64_t index) const;
  /// Writes a finished page now, so that evicting it later costs nothing.
  void save(const Page& page);

  /// No Page of what these remove may be held.
  void erase(std::uint64_t index, Space space = Space::reuse);
  void clear();

 private:
  friend class Pager;
  friend class Page;
  Page pin(std::uint64_t index, bool dirty);
  Page hold(detail::Frame& frame, bool dirty);
  detail::Frame* settled(std::uint64_t index, std::unique_lock<std::mutex>& lock);
  void discard(detail::Frame& frame);
  void write(detail::Frame& frame, std::unique_lock<std::mutex>& lock);

  Pager& pager_;
  std::string name_;
  Packing packing_;
  std::unordered_map<std::uint64_t, detail::Frame> frames_;
};

class Pager : Cache {
 public:
  Pager(BlockStore& store, MemoryBudget& budget);
  ~Pager() override;

  Table& table(const std::string& name, Packing packing = Packing::compressed);
  /// Writes every changed page. No page may be changing meanwhile.
  void flush();
  std::size_t unsaved_bytes() const;
  /// Forgets all cached pages without writing them.
  void reset();
  /// Evicts every page that is not in use.
  void evict_all();

  /// Caps the unpinned pages kept, below what the budget allows. At 0 every page goes through the disk.
  void limit_cache(std::size_t bytes) { cache_limit_ = bytes; }

  MemoryBudget& budget() const { return budget_; }
  BlockStore& store() const { return store_; }

 private:
  friend class Table;
  friend class Page;
  bool evict_one() override;
  std::size_t evictable_bytes() const override;
  void trim();

  BlockStore& store_;
  MemoryBudget& budget_;
  mutable std::mutex mutex_;
  std::condition_variable settled_;
  std::map<std::string, Table> tables_;
  std::list<detail::Frame*> unpinned_;  // The front goes first.
  std::size_t unpinned_bytes_ = 0;
  int evicting_ = 0;
  std::size_t cache_limit_ = SIZE_MAX;
};

}  // namespace quire
