// Turns a group of observations from the columns of A to the blocks of the grid.
#pragma once

#include <algorithm>

#include "engine/commands/solve/prepare/column_blocks.h"
#include "engine/commands/solve/stored_equations.h"

namespace quire {

template <typename T>
void sort_unique(std::vector<T>& values) {
  std::sort(values.begin(), values.end());
  values.erase(std::unique(values.begin(), values.end()), values.end());
}

class GroupLayout {
 public:
  GroupLayout(const ColumnBlocks& blocks, const Grid& grid) : blocks_(blocks), grid_(grid) {}

  void arrange(std::span<const std::byte> records);

  /// A StoredGroup and its records.
  std::span<const std::byte> bytes() const { return bytes_; }
  /// Past the last block if the group touches none.
  std::uint32_t first_block() const { return first_block_; }

 private:
  void add(const ObservationRecord& record, std::uint32_t local_width);

  const ColumnBlocks& blocks_;
  const Grid& grid_;
  Bytes bytes_;
  std::uint32_t first_block_ = 0;
  std::vector<std::uint32_t> linked_, starts_;
};

}  // namespace quire
