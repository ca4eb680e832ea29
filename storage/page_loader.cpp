#include "storage/page_loader.h"

#include <algorithm>

#include "storage/units.h"

namespace quire {

PageLoader::PageLoader(Table& table, std::span<WantedPage> pages) : table_(table) {
  std::vector<std::pair<std::uint64_t, WantedPage*>> placed;
  for (WantedPage& page : pages) {
    page.cached = table.find(page.index);
    if (!page.cached) placed.emplace_back(table.disk_order(page.index), &page);
  }
  std::sort(placed.begin(), placed.end());
  for (const auto& entry : placed) missing_.push_back(entry.second);
}

void PageLoader::start() {
  if (idle()) return;
  try {
    background_ = std::async(std::launch::async, [this] { help(); });
  } catch (const std::system_error&) {
    help();  // The system allows no further thread.
  }
}

// Just enough to keep the disk busy while a page is copied and checked.
void PageLoader::announce_from(std::size_t first) {
  constexpr std::size_t kAheadBytes = 8 * kMiB;
  for (std::size_t i = first, bytes = 0; i < missing_.size() && bytes < kAheadBytes; ++i) {
    const WantedPage& page = *missing_[i];
    std::size_t expected = i;
    if (announced_.compare_exchange_strong(expected, i + 1)) table_.prefetch(page.index, page.first_byte.value_or(0));
    if (i > first) bytes += page.bytes - page.first_byte.value_or(0);
  }
}

void PageLoader::help() {
  for (std::size_t i = 0; (i = next_++) < missing_.size();) {
    announce_from(std::min<std::size_t>(i, announced_));
    WantedPage& page = *missing_[i];
    if (page.first_byte) {
      page.copy = table_.read_tail(page.index, *page.first_byte);
    } else {
      page.cached = table_.read(page.index);
    }
  }
}

void PageLoader::finish() {
  if (background_.valid()) background_.get();
}

}  // namespace quire
