// The block structure of a matrix: columns that occur in the same rows form a block.
#pragma once

#include "engine/commands/solve/observation_record.h"
#include "storage/memory_budget.h"

namespace quire {

struct ColumnProfile {
  static constexpr std::size_t kStoredBytes = 16;

  /// A hash of the observations that the column is in. A collision only stores a few zeros.
  std::uint64_t pattern = 0;
  std::uint32_t observations = 0;
  std::uint32_t values = 0;  ///< In those observations, up to a cap.

  void add(const ObservationRecord& record);
};

struct ColumnBlocks {
  static constexpr std::uint32_t kEliminated = 0xffffffff;
  static constexpr std::uint8_t kStays = 0xff;

  std::vector<std::uint32_t> block;   ///< Of each column. Blocks are numbered by their first columns.
  std::vector<std::uint8_t> offset;   ///< Of each column, in its block.
  std::vector<std::uint16_t> widths;  ///< Of each block, as are the next two.
  /// kStays for a block that stays in the reduced system. Of two other blocks in one row, the lower rank is eliminated.
  std::vector<std::uint8_t> ranks;
  std::vector<std::uint32_t> nodes;  ///< In the graph of the reduced system, or kEliminated.

  /// Blocks of up to three columns in at most `most_observations` become candidates for elimination.
  void find(std::span<const ColumnProfile> profiles, std::size_t most_observations, MemoryBudget& budget);
  /// Fills `nodes`, once no two candidates share a row. Returns how many there are, which is at least one.
  std::uint32_t number_nodes();

  void fields(auto& visit) { visit(block, offset, widths, ranks, nodes); }
};

}  // namespace quire
