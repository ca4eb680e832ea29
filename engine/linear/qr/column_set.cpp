#include "engine/linear/qr/column_set.h"

#include <algorithm>

#include "storage/invariant.h"

namespace quire {

void ColumnSet::close() {
  const auto before = [](const Link& a, const Link& b) { return a.block < b.block; };
  if (!std::is_sorted(links_.begin(), links_.end(), before)) std::sort(links_.begin(), links_.end(), before);
  blocks_.clear();
  starts_.assign(1, 0);
  for (const Link& link : links_) {
    if (!blocks_.empty() && blocks_.back() == link.block) continue;
    blocks_.push_back(link.block);
    starts_.push_back(starts_.back() + link.width);
  }
}

std::size_t ColumnSet::index_of(std::uint32_t block) const {
  const auto found = std::lower_bound(blocks_.begin(), blocks_.end(), block);
  ensure(found != blocks_.end() && *found == block, "an equation links only blocks that the grid does");
  return found - blocks_.begin();
}

std::uint32_t ColumnSet::column_of(std::uint32_t block) const { return starts_[index_of(block)]; }

void ColumnSet::map(std::span<const std::uint32_t> blocks, std::vector<std::uint32_t>& columns) const {
  columns.clear();
  std::size_t index = 0;
  for (const std::uint32_t block : blocks) {
    if (index == blocks_.size() || blocks_[index] != block) index = index_of(block);
    for (std::uint32_t column = starts_[index]; column < starts_[index + 1]; ++column) columns.push_back(column);
    ++index;
  }
  columns.push_back(unknowns());
}

}  // namespace quire
