// One ceiling on the resident set of the whole process.
//
// Large arrays are Buffers, which are resident from the start. Whatever else the process holds (libraries, vectors,
// BLAS workspace) is not guessed but measured whenever the budget must grow, and cached pages give way to it.
// Code that is about to fill a large vector calls make_room first. Budgets that are at work at the same time share
// the process, each under its own ceiling; see process_share.h.
#pragma once

#include <cstddef>
#include <map>
#include <memory>
#include <mutex>
#include <string_view>

namespace quire {

class MemoryBudget;
class ProcessShare;

/// What a Buffer of this size takes.
std::size_t whole_pages(std::size_t bytes);

/// Page-aligned memory with arbitrary contents.
class Buffer {
 public:
  Buffer() = default;
  Buffer(Buffer&& other) noexcept { swap(other); }
  Buffer& operator=(Buffer&& other) noexcept {
    Buffer(std::move(other)).swap(*this);
    return *this;
  }
  ~Buffer();

  std::size_t size() const { return size_; }
  template <typename T = std::byte>
  T* data() const {
    return reinterpret_cast<T*>(data_);
  }

 private:
  friend class MemoryBudget;
  Buffer(MemoryBudget* budget, std::byte* data, std::size_t size) : budget_(budget), data_(data), size_(size) {}
  void swap(Buffer& other) noexcept {
    std::swap(budget_, other.budget_);
    std::swap(data_, other.data_);
    std::swap(size_, other.size_);
  }

  MemoryBudget* budget_ = nullptr;
  std::byte* data_ = nullptr;
  std::size_t size_ = 0;
};

/// Keeps room free for memory that grows unannounced, such as a thread's vectors.
class Reservation {
 public:
  Reservation() = default;
  Reservation& operator=(Reservation&& other) noexcept {
    std::swap(budget_, other.budget_);
    std::swap(bytes_, other.bytes_);
    return *this;
  }
  ~Reservation() { shrink(0); }

  std::size_t bytes() const { return bytes_; }
  /// Once the memory is resident it is measured, and need not be kept free as well.
  void shrink(std::size_t bytes);

 private:
  friend class MemoryBudget;
  Reservation(MemoryBudget* budget, std::size_t bytes) : budget_(budget), bytes_(bytes) {}

  MemoryBudget* budget_ = nullptr;
  std::size_t bytes_ = 0;
};

/// Holds Buffers that it can give up.
class Cache {
 public:
  virtual ~Cache() = default;
  virtual bool evict_one() = 0;
  virtual std::size_t evictable_bytes() const = 0;
};

class MemoryBudget {
 public:
  /// A guest's limit is on top of what the process holds now, and it leaves malloc's settings alone.
  explicit MemoryBudget(std::size_t limit, bool guest = false);
  ~MemoryBudget();

  std::size_t limit() const { return limit_; }
  /// The most that has counted against the limit.
  std::size_t peak();

  /// Throws CeilingTooLow, naming a ceiling that would do for this step, if the memory cannot be had.
  Buffer allocate(std::size_t bytes);
  /// Evicts until `bytes` more fit under the ceiling. `purpose` completes "--memory is too small ...".
  void make_room(std::size_t bytes, std::string_view purpose);
  Reservation reserve(std::size_t bytes, std::string_view purpose);
  /// Throws as make_room would, but evicts nothing.
  void require(std::size_t bytes, std::string_view purpose);
  /// What could be allocated if every unpinned page were evicted.
  std::size_t available();

  void set_cache(Cache* cache) { cache_ = cache; }
  /// The run is over, and only its results are still read. Gives spare memory back, and leaves the process to others.
  void retire();

  /// While it lives, the budget is the `current` one of this thread.
  class InUse {
   public:
    explicit InUse(MemoryBudget& budget);
    ~InUse();
    InUse(const InUse&) = delete;
    InUse& operator=(const InUse&) = delete;

   private:
    MemoryBudget* outer_;
  };
  /// For code far below a run that rarely needs much memory, such as a decompressor. Null outside a run.
  static MemoryBudget* current();

 private:
  friend class Buffer;
  friend class Reservation;
  void release(std::byte* data, std::size_t bytes);
  std::byte* take_from_pool(std::size_t bytes);
  bool shrink_to_fit(std::size_t bytes);
  std::size_t committed() const;
  void await_arrivals(std::unique_lock<std::mutex>& lock) const;
  void unmap(std::byte* data, std::size_t bytes);
  void refuse_unless_promised(std::size_t bytes, std::size_t evictable, std::string_view purpose);

  std::size_t limit_;
  std::unique_ptr<ProcessShare> share_;
  std::size_t reserved_ = 0;
  Cache* cache_ = nullptr;
  std::mutex mutex_;
  std::map<std::byte*, std::size_t> pool_;  // Released but still resident: reuse saves the page faults.
  std::size_t pooled_ = 0;
  unsigned reuses_ = 0;
  std::size_t arriving_ = 0;  // Granted, and being faulted in by another thread.
};

}  // namespace quire
