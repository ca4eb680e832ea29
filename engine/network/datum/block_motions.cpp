#include "engine/network/datum/block_motions.h"

namespace quire {

BlockMotions::BlockMotions(const Problem& problem, RowsOf rows_of)
    : grid_(problem.grid), rows_of_(std::move(rows_of)), objects_(grid_.blocks(), kNone) {
  // What else a block holds is the calibration of its one image, which comes after the pose.
  for (std::uint32_t object = 0; object < problem.unknowns.places.size(); ++object) {
    const Unknowns::Place& place = problem.unknowns.places[object];
    if (place.component != kNone) objects_[place.block] = object;
  }
}

const MotionRow* BlockMotions::Cursor::operator[](std::uint32_t block) {
  Slot& slot = slots_[block % kSlots];
  if (std::exchange(slot.block, block) == block) return slot.rows.data();
  slot.rows.assign(all_.grid_.width(block), MotionRow::Zero());
  if (const std::uint32_t object = all_.objects_[block]; object != kNone) {
    const MotionMatrix rows = all_.rows_of_(object);
    for (Eigen::Index row = 0; row < rows.rows(); ++row) slot.rows[row] = rows.row(row);
  }
  return slot.rows.data();
}

}  // namespace quire
