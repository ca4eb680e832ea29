#include "engine/network/datum/block_motions.h"

namespace quire {

BlockMotions::BlockMotions(const Problem& problem, RowsOf rows_of)
    : problem_(problem), rows_of_(std::move(rows_of)), movers_(problem.unknowns.movers_by_block()) {}

const MotionRow* BlockMotions::Cursor::operator[](std::uint32_t block) {
  Slot& slot = slots_[block % kSlots];
  if (std::exchange(slot.block, block) == block) return slot.rows.data();
  slot.rows.assign(all_.problem_.grid.width(block), MotionRow::Zero());
  for (const std::uint32_t object : all_.movers_[block]) {
    if (object == kNone) continue;
    const std::uint32_t first = all_.problem_.unknowns.places[object].column;
    const MotionMatrix rows = all_.rows_of_(object);
    for (Eigen::Index row = 0; row < rows.rows(); ++row) slot.rows[first + row] = rows.row(row);
  }
  return slot.rows.data();
}

}  // namespace quire
