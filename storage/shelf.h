#pragma once

#include <exception>

#include "storage/block_store.h"
#include "storage/error.h"
#include "storage/segment.h"

namespace quire {

// A segment and what the store knows about it.
struct BlockStore::Shelf {
  static constexpr std::size_t kMostRemembered = 1 << 16;

  std::string table;
  std::optional<Seal> seal;
  std::uint64_t live_blocks = 0;
  std::uint32_t next_serial = 0;  // Every write has new keys, so a failed one leaves the old block whole.
  std::unique_ptr<Segment> segment;
  std::vector<Extent> found;           // By serial, where LMDB last found a block of one chunk. Values never move.
  std::vector<std::uint64_t> pending;  // The keys of such blocks in the open transaction.
  std::size_t pending_bytes = 0;
  std::exception_ptr failure;  // A failed transaction takes blocks with it whose writes had already returned.

  // Whatever goes through the segment's transaction.
  void change(const auto& action) {
    if (failure) std::rethrow_exception(failure);
    try {
      action();
    } catch (const StorageError&) {
      if (!pending.empty()) failure = std::current_exception();
      if (pending.empty()) pending_bytes = 0;
      throw;
    }
  }

  // Commits the open transaction.
  void settle() {
    if (pending_bytes == 0) return;
    change([&] { segment->commit(); });
    const std::vector<Extent> extents = segment->locate(pending);
    for (std::size_t i = 0; i < pending.size(); ++i) remember(pending[i] >> 32, extents[i]);
    pending.clear();
    pending_bytes = 0;
  }

  void remember(std::uint32_t serial, const Extent& extent) {
    if (serial >= kMostRemembered) return;
    found.resize(std::max<std::size_t>(found.size(), serial + 1));
    found[serial] = extent;
  }

  std::uint64_t bytes() const { return seal ? seal->file_bytes : segment->bytes() + pending_bytes; }
};

}  // namespace quire
