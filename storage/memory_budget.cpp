#include "storage/memory_budget.h"

#include <fmt/core.h>
#include <malloc.h>
#include <sys/mman.h>

#include <algorithm>
#include <cstdint>

#include "storage/error.h"
#include "storage/machine.h"
#include "storage/units.h"

namespace quire {
namespace {

constexpr std::size_t kMemoryPage = 4 * kKiB;
constexpr std::size_t kHugePage = 2 * kMiB;
// LMDB's dirty pages, codec state, stacks, and code that has not run yet.
constexpr std::size_t kBaseMargin = 6 * kMiB;

std::size_t whole_pages(std::size_t bytes) {
  static const std::size_t page = std::max(kMemoryPage, system_page_bytes());
  return (std::max<std::size_t>(bytes, 1) + page - 1) / page * page;
}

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

}  // namespace

Buffer::~Buffer() {
  if (budget_ != nullptr) budget_->release(data_, whole_pages(size_));
}

MemoryBudget::MemoryBudget(std::size_t limit) : limit_(limit) {
  // Left alone, glibc raises this threshold and then keeps what large vectors free.
  mallopt(M_MMAP_THRESHOLD, 512 * kKiB);
  mallopt(M_TRIM_THRESHOLD, 2 * kMiB);
}

MemoryBudget::~MemoryBudget() {
  for (const auto& [data, bytes] : pool_) munmap(data, bytes);
}

std::size_t MemoryBudget::committed() const { return resident_bytes() + arriving_ + reserved_ + kBaseMargin; }

void MemoryBudget::refuse(std::size_t needed, std::string_view purpose) const {
  throw StorageError(fmt::format("--memory {} is too small {}: it needs at least --memory {}", size_text(limit_),
                                 purpose, size_text(needed + needed / 16 + kMiB)));
}

std::byte* MemoryBudget::take_from_pool(std::size_t bytes) {
  auto best = pool_.end();
  for (auto piece = pool_.begin(); piece != pool_.end(); ++piece) {
    if (piece->second >= bytes && (best == pool_.end() || piece->second < best->second)) best = piece;
  }
  if (best == pool_.end()) return nullptr;
  const auto [data, size] = *best;
  pool_.erase(best);
  if (size > bytes) pool_.emplace(data + bytes, size - bytes);
  pooled_ -= bytes;
  return data;
}

// Returns pooled memory to the system, small pieces first, provided that this makes room.
bool MemoryBudget::shrink_to_fit(std::size_t bytes) {
  std::size_t wanted = committed() + bytes;
  if (wanted > limit_ + pooled_) return false;
  while (wanted > limit_) {
    const auto piece =
        std::min_element(pool_.begin(), pool_.end(), [](const auto& a, const auto& b) { return a.second < b.second; });
    const std::size_t cut = std::min(piece->second, whole_pages(wanted - limit_));
    piece->second -= cut;
    munmap(piece->first + piece->second, cut);
    if (piece->second == 0) pool_.erase(piece);
    pooled_ -= cut;
    wanted -= cut;
  }
  return true;
}

Buffer MemoryBudget::allocate(std::size_t bytes) {
  const std::size_t size = whole_pages(bytes);
  for (bool exhausted = false;; exhausted = cache_ == nullptr || !cache_->evict_one()) {
    const std::lock_guard lock(mutex_);
    // Reuse adds nothing to the resident set, so a small one need not measure it every time.
    if (pooled_ >= size && ((size < kHugePage / 8 && ++reuses_ % 16 != 0) || shrink_to_fit(0))) {
      if (std::byte* data = take_from_pool(size)) return {this, data, bytes};
    }
    if (shrink_to_fit(size)) {
      arriving_ += size;
      break;
    }
    if (!exhausted) continue;
    malloc_trim(0);
    if (!shrink_to_fit(size)) refuse(committed() - pooled_ + size, "for this network");
  }
  std::byte* data = map_resident(size);
  const std::lock_guard lock(mutex_);
  arriving_ -= size;
  if (data == nullptr) throw StorageError("the system has no more memory to give; run again with a lower --memory");
  return {this, data, bytes};
}

void MemoryBudget::release(std::byte* data, std::size_t bytes) {
  const std::lock_guard lock(mutex_);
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
  for (bool exhausted = false;; exhausted = cache_ == nullptr || !cache_->evict_one()) {
    const std::lock_guard lock(mutex_);
    if (exhausted) malloc_trim(0);
    if (shrink_to_fit(bytes)) return;
    if (exhausted) refuse(committed() - pooled_ + bytes, purpose);
  }
}

std::size_t MemoryBudget::available() {
  const std::size_t evictable = cache_ != nullptr ? cache_->evictable_bytes() : 0;
  const std::lock_guard lock(mutex_);
  const std::size_t held = committed() - pooled_;
  return limit_ + evictable > held ? limit_ + evictable - held : 0;
}

void MemoryBudget::require(std::size_t bytes, std::string_view purpose) {
  malloc_trim(0);
  const std::size_t evictable = cache_ != nullptr ? cache_->evictable_bytes() : 0;
  const std::lock_guard lock(mutex_);
  const std::size_t needed = committed() - pooled_ + bytes - evictable;
  if (needed > limit_) refuse(needed, purpose);
}

Reservation MemoryBudget::reserve(std::size_t bytes, std::string_view purpose) {
  make_room(bytes, purpose);
  const std::lock_guard lock(mutex_);
  reserved_ += bytes;
  return {this, bytes};
}

void Reservation::shrink(std::size_t bytes) {
  if (bytes >= bytes_) return;
  const std::lock_guard lock(budget_->mutex_);
  budget_->reserved_ -= bytes_ - bytes;
  bytes_ = bytes;
}

}  // namespace quire
