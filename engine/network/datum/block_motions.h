// G block by block, as the equations of a strip need it. A table of it would take more memory than the network itself.
#pragma once

#include "engine/network/datum/free_motions.h"

namespace quire {

class BlockMotions {
 public:
  /// An object's rows. It may give none for an object that stays where it is. Several threads may call it.
  using RowsOf = std::function<MotionMatrix(std::uint32_t object)>;

  /// Only objects with a component can move.
  BlockMotions(const Problem& problem, RowsOf rows_of);

  /// Remembers recent blocks. For one thread.
  class Cursor {
   public:
    explicit Cursor(const BlockMotions& all) : all_(all), slots_(kSlots) {}
    /// A row for each unknown of the block, valid until the next call.
    const MotionRow* operator[](std::uint32_t block);

   private:
    static constexpr std::size_t kSlots = 1024;
    struct Slot {
      std::uint32_t block = kNone;
      std::vector<MotionRow> rows;
    };
    const BlockMotions& all_;
    std::vector<Slot> slots_;
  };

 private:
  const Problem& problem_;
  RowsOf rows_of_;
  std::vector<std::array<std::uint32_t, 2>> movers_;
};

}  // namespace quire
