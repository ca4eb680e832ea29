#include "engine/commands/solve/prepare/group_layout.h"

namespace quire {

void GroupLayout::arrange(std::span<const std::byte> records) {
  StoredGroup group{};
  for_each_record(records, [&](const ObservationRecord& record) {
    for (const std::uint32_t column : record.indices()) {
      if (blocks_.nodes[blocks_.block[column]] != ColumnBlocks::kEliminated) continue;
      group.width = blocks_.widths[blocks_.block[column]];
      group.columns[blocks_.offset[column]] = column;
    }
  });
  bytes_.resize(sizeof group);
  first_block_ = grid_.blocks();
  for_each_record(records, [&](const ObservationRecord& record) { add(record, group.width); });
  group.record_bytes = bytes_.size() - sizeof group;
  std::memcpy(bytes_.data(), &group, sizeof group);
}

void GroupLayout::add(const ObservationRecord& record, std::uint32_t local_width) {
  const auto columns = record.indices();
  linked_.clear();
  for (const std::uint32_t column : columns) {
    const std::uint32_t node = blocks_.nodes[blocks_.block[column]];
    if (node != ColumnBlocks::kEliminated) linked_.push_back(grid_.position[node]);
  }
  sort_unique(linked_);
  if (!linked_.empty()) first_block_ = std::min(first_block_, linked_.front());
  ObservationRecord head = record;
  head.index_count = linked_.size();
  head.columns = local_width;
  starts_.clear();
  for (const std::uint32_t block : linked_)
    starts_.push_back(std::exchange(head.columns, head.columns + grid_.width(block)));

  const ObservationRecord& stored = head.append_to(bytes_);
  std::copy(linked_.begin(), linked_.end(), stored.indices().begin());
  std::copy_n(record.right(), record.rows + record.noise().size(), stored.right());
  for (std::size_t i = 0; i < columns.size(); ++i) {
    std::size_t place = blocks_.offset[columns[i]];
    if (const std::uint32_t node = blocks_.nodes[blocks_.block[columns[i]]]; node != ColumnBlocks::kEliminated)
      place += starts_[std::lower_bound(linked_.begin(), linked_.end(), grid_.position[node]) - linked_.begin()];
    std::copy_n(record.values() + i * record.rows, record.rows, stored.values() + place * record.rows);
  }
}

}  // namespace quire
