#include "storage/page_stream.h"

#include "storage/announce.h"
#include "storage/codec.h"

namespace quire {

void PageWriter::transfer(const void* data, std::size_t size) {
  for (const auto* bytes = static_cast<const std::byte*>(data); size > 0;) {
    const std::size_t count = std::min(size, kChunkBytes - pending_.size());
    pending_.insert(pending_.end(), bytes, bytes + count);
    bytes += count;
    size -= count;
    if (pending_.size() == kChunkBytes) flush();
  }
}

std::uint64_t PageWriter::flush() {
  if (pending_.empty()) return next_;
  Page page = table_.create(next_, pending_.size());
  std::memcpy(page.data(), pending_.data(), pending_.size());
  page.retire();
  pending_.clear();
  return ++next_;
}

void PageReader::expect(std::size_t bytes) { announce_memory(bytes, "to continue this work"); }

void PageReader::transfer(void* data, std::size_t size) {
  for (auto* bytes = static_cast<std::byte*>(data); size > 0;) {
    if (!page_ || offset_ == page_.size()) {
      page_.retire();
      page_ = table_.read(next_++);
      offset_ = 0;
    }
    const std::size_t count = std::min(size, page_.size() - offset_);
    std::memcpy(bytes, page_.data() + offset_, count);
    offset_ += count;
    bytes += count;
    size -= count;
  }
}

}  // namespace quire
