#include "storage/memory_budget.h"

#include <malloc.h>
#include <sys/mman.h>

#include <algorithm>
#include <cstdint>
#include <thread>
#include <utility>
#include <vector>

#include "storage/ceiling.h"
#include "storage/locking.h"
#include "storage/machine.h"
#include "storage/process_share.h"
#include "storage/units.h"

namespace quire {
namespace {

constexpr std::size_t kMemoryPage = 4 * kKiB;
constexpr std::size_t kHugePage = 2 * kMiB;
constexpr std::size_t kTinyPage = 20 * kKiB;
// LMDB's dirty pages, codec state, stacks, and code that has not run yet.
constexpr std::size_t kBaseMargin = 6 * kMiB;

thread_local MemoryBudget* current_budget = nullptr;

std::byte* map_resident(std::size_t bytes) {
  const bool huge = bytes >= kHugePage;
  const std::size_t slack = huge ? kHugePage : 0;
  void* mapped = mmap(nullptr, bytes + slack, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS | (huge ? 0 : MAP_POPULATE), -1, 0);
  if (mapped == MAP_FAILED) return nullptr;
  auto* start = static_cast<std::byte*>(mapped);
  if (!huge) return start;
  const std::size_t lead = (kHugePage - reinterpret_cast<std::uintptr_t>(start) % kHugePage) % kHugePage;
  if (lead > 0) munmap(start, lead);
  start += lead;
  munmap(start + bytes, slack - lead);
  madvise(start, bytes, MADV_HUGEPAGE);
  if (madvise(start, bytes, MADV_POPULATE_WRITE) != 0) {
    for (std::size_t offset = 0; offset < bytes; offset += kMemoryPage) start[offset] = std::byte{0};
  }
  return start;
}

// Evicts about this much, since every look at the pool and the resident set takes time. False if nothing could go.
bool evict(Cache* cache, std::size_t bytes) {
  if (cache == nullptr) return false;
  const std::size_t before = cache->evictable_bytes();
  if (!cache->evict_one()) return false;
  for (std::size_t left = bytes / kTinyPage; left > 0 && cache->evictable_bytes() + bytes / 2 > before; --left) {
    if (!cache->evict_one()) break;
  }
  return true;
}

}  // namespace

std::size_t whole_pages(std::size_t bytes) {
  static const std::size_t page = std::max(kMemoryPage, system_page_bytes());
  return (std::max<std::size_t>(bytes, 1) + page - 1) / page * page;
}

Buffer::~Buffer() {
  if (budget_ != nullptr) budget_->release(data_, whole_pages(size_));
}

MemoryBudget::MemoryBudget(std::size_t limit, bool guest)
    : limit_(limit), share_(std::make_unique<ProcessShare>(limit, guest)) {
  if (guest) return;
  // Left alone, glibc raises this threshold and then keeps what large vectors free.
  mallopt(M_MMAP_THRESHOLD, 512 * kKiB);
  mallopt(M_TRIM_THRESHOLD, 2 * kMiB);
}

MemoryBudget::~MemoryBudget() { retire(); }

std::size_t MemoryBudget::peak() {
  const auto lock = lock_eagerly(mutex_);
  return share_->peak();
}

void MemoryBudget::retire() {
  const auto lock = lock_eagerly(mutex_);
  for (const auto& [data, bytes] : std::exchange(pool_, {})) unmap(data, bytes);
  share_->retire();
}

MemoryBudget::InUse::InUse(MemoryBudget& budget) : outer_(std::exchange(current_budget, &budget)) {}
MemoryBudget::InUse::~InUse() { current_budget = outer_; }
MemoryBudget* MemoryBudget::current() { return current_budget; }

// Of the pool.
void MemoryBudget::unmap(std::byte* data, std::size_t bytes) {
  munmap(data, bytes);
  pooled_ -= bytes;
  share_->remove(bytes);
}

std::size_t MemoryBudget::committed() const {
  return share_->resident() + arriving_ + reserved_ + kBaseMargin + limit_ / 256;
}

// Memory that is being mapped counts twice, as arriving and as resident. That is safe, but no ground for a refusal.
void MemoryBudget::await_arrivals(std::unique_lock<std::mutex>& lock) const {
  while (arriving_ > 0) {
    lock.unlock();
    std::this_thread::sleep_for(std::chrono::microseconds(200));
    lock.lock();
  }
}

// A stage plans by what `available` said. Another run that has come, gone or grown since must not make it fail.
void MemoryBudget::refuse_unless_promised(std::size_t bytes, std::size_t evictable, std::string_view purpose) {
  const std::size_t needed = committed() - pooled_ + bytes - evictable;
  if (needed > limit_ + share_->growth_in_company()) throw CeilingTooLow(limit_, ceiling_above(needed), purpose);
}

std::byte* MemoryBudget::take_from_pool(std::size_t bytes) {
  auto best = pool_.end();
  for (auto piece = pool_.begin(); piece != pool_.end(); ++piece) {
    if (piece->second >= bytes && (best == pool_.end() || piece->second < best->second)) best = piece;
    if (piece->second == bytes) break;
  }
  if (best == pool_.end()) return nullptr;
  const auto [data, size] = *best;
  pool_.erase(best);
  pooled_ -= bytes;
  // Tiny pages tend to live long. From the far end they do not keep their neighbours from joining up again.
  const bool tiny = bytes <= kTinyPage;
  if (size > bytes) pool_.emplace(tiny ? data : data + bytes, size - bytes);
  return tiny ? data + (size - bytes) : data;
}

// Returns pooled memory to the system, small pieces first, provided that this makes room.
bool MemoryBudget::shrink_to_fit(std::size_t bytes) {
  std::size_t wanted = committed() + bytes;
  if (wanted > limit_ + pooled_) return false;
  if (wanted <= limit_) return true;
  std::vector<std::pair<std::size_t, std::byte*>> pieces;
  for (const auto& [data, size] : pool_) pieces.emplace_back(size, data);
  std::sort(pieces.begin(), pieces.end());
  for (const auto& [size, data] : pieces) {
    const std::size_t cut = std::min(size, whole_pages(std::max(wanted - limit_, kHugePage / 8)));
    unmap(data + (size - cut), cut);
    if ((pool_[data] -= cut) == 0) pool_.erase(data);
    if (wanted <= limit_ + cut) break;
    wanted -= cut;
  }
  return true;
}

Buffer MemoryBudget::allocate(std::size_t bytes) {
  const std::size_t size = whole_pages(bytes);
  for (bool exhausted = false;; exhausted = !evict(cache_, size)) {
    auto lock = lock_eagerly(mutex_);
    if (exhausted) await_arrivals(lock);
    // Reuse adds nothing to the resident set, so a small one need not measure it every time.
    if (pooled_ >= size && ((size < kHugePage / 8 && ++reuses_ % 16 != 0) || shrink_to_fit(0))) {
      if (std::byte* data = take_from_pool(size)) return {this, data, bytes};
    }
    // Unmapping interrupts every core, and new memory must be cleared. More evictions often leave a hole that fits.
    const bool hopeful = !exhausted && pooled_ < std::min(8 * size, limit_ / 8);
    if (hopeful ? committed() + size <= limit_ : shrink_to_fit(size)) {
      arriving_ += size;
      break;
    }
    if (!exhausted) continue;
    malloc_trim(0);
    if (!shrink_to_fit(size)) refuse_unless_promised(size, 0, "for this network");
    if (std::byte* data = take_from_pool(size)) return {this, data, bytes};
    arriving_ += size;
    break;
  }
  std::byte* data = map_resident(size);
  const auto lock = lock_eagerly(mutex_);
  arriving_ -= size;
  if (data == nullptr) throw StorageError(memory_failure());
  share_->add(size);
  return {this, data, bytes};
}

void MemoryBudget::release(std::byte* data, std::size_t bytes) {
  const auto lock = lock_eagerly(mutex_);
  pooled_ += bytes;
  auto next = pool_.lower_bound(data);
  if (next != pool_.end() && next->first == data + bytes) {
    bytes += next->second;
    next = pool_.erase(next);
  }
  if (next != pool_.begin() && std::prev(next)->first + std::prev(next)->second == data) {
    std::prev(next)->second += bytes;
  } else {
    pool_.emplace(data, bytes);
  }
}

void MemoryBudget::make_room(std::size_t bytes, std::string_view purpose) {
  for (bool exhausted = false;; exhausted = !evict(cache_, bytes / 8)) {
    auto lock = lock_eagerly(mutex_);
    if (exhausted) {
      await_arrivals(lock);
      malloc_trim(0);
    }
    if (shrink_to_fit(bytes)) return;
    if (exhausted) return refuse_unless_promised(bytes, 0, purpose);
  }
}

std::size_t MemoryBudget::available() {
  const std::size_t evictable = cache_ != nullptr ? cache_->evictable_bytes() : 0;
  const auto lock = lock_eagerly(mutex_);
  // What vectors have freed stays resident, and under a tight ceiling it is a good part of what a stage could use.
  if (committed() - pooled_ > evictable + limit_ / 2) malloc_trim(0);
  share_->promise();
  const std::size_t held = committed() - pooled_;
  return limit_ + evictable > held ? limit_ + evictable - held : 0;
}

void MemoryBudget::require(std::size_t bytes, std::string_view purpose) {
  malloc_trim(0);
  const std::size_t evictable = cache_ != nullptr ? cache_->evictable_bytes() : 0;
  auto lock = lock_eagerly(mutex_);
  await_arrivals(lock);
  refuse_unless_promised(bytes, evictable, purpose);
}

Reservation MemoryBudget::reserve(std::size_t bytes, std::string_view purpose) {
  make_room(bytes, purpose);
  const auto lock = lock_eagerly(mutex_);
  reserved_ += bytes;
  return {this, bytes};
}

void Reservation::shrink(std::size_t bytes) {
  if (bytes >= bytes_) return;
  const auto lock = lock_eagerly(budget_->mutex_);
  budget_->reserved_ -= bytes_ - bytes;
  bytes_ = bytes;
}

}  // namespace quire
