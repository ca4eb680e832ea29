#include "engine/commands/solve/prepare/column_blocks.h"

#include <algorithm>
#include <bit>
#include <numeric>

#include "engine/linear/memory_estimates.h"

namespace quire {
namespace {

constexpr std::uint32_t kMostEliminatedValues = 8192;
constexpr std::uint32_t kWidestColumnBlock = 128;

}  // namespace

void ColumnProfile::add(const ObservationRecord& record) {
  std::uint64_t hash = (record.first_row + 1) * 0x9e3779b97f4a7c15;
  hash = (hash ^ hash >> 31) * 0xd6e8feb86659fd93;
  pattern += hash ^ hash >> 29;
  observations += observations < UINT32_MAX ? 1 : 0;
  // Leverage gives whole blocks of the hat matrix up to three rows. Larger ones come from the reduced inverse alone.
  const bool must_stay = record.correlated != 0 && record.rows > 3;
  const std::uint64_t sum = must_stay ? UINT32_MAX : values + std::uint64_t{record.rows} * record.columns;
  values = std::min<std::uint64_t>(sum, UINT32_MAX);
}

void ColumnBlocks::find(std::span<const ColumnProfile> profiles, std::size_t most_observations, MemoryBudget& budget) {
  budget.make_room(estimate::kBlockSearchPerColumn * profiles.size(), "for this many unknowns");
  std::vector<std::uint32_t> order(profiles.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](std::uint32_t a, std::uint32_t b) {
    return std::pair(profiles[a].pattern, a) < std::pair(profiles[b].pattern, b);
  });
  // First `block` holds the block's first column.
  block.assign(profiles.size(), 0);
  offset.assign(profiles.size(), 0);
  for (std::size_t i = 0, first = 0; i < order.size(); ++i) {
    const ColumnProfile& profile = profiles[order[i]];
    if (profile.pattern != profiles[order[first]].pattern || profile.observations == 0 ||
        i - first == kWidestColumnBlock) {
      first = i;
    }
    block[order[i]] = order[first];
    offset[order[i]] = i - first;
  }
  for (std::uint32_t column = 0; column < profiles.size(); ++column) {
    const ColumnProfile& profile = profiles[column];
    if (offset[column] == 0) {
      block[column] = widths.size();
      widths.push_back(0);
      ranks.push_back(std::bit_width(profile.observations));
    } else {
      block[column] = block[block[column]];
    }
    if (++widths[block[column]] > 3 || profile.observations == 0 || profile.observations > most_observations ||
        profile.values > kMostEliminatedValues) {
      ranks[block[column]] = kStays;
    }
  }
}

std::uint32_t ColumnBlocks::number_nodes() {
  if (std::find(ranks.begin(), ranks.end(), kStays) == ranks.end()) ranks.back() = kStays;
  nodes.resize(ranks.size());
  std::uint32_t count = 0;
  for (std::size_t i = 0; i < ranks.size(); ++i) nodes[i] = ranks[i] == kStays ? count++ : kEliminated;
  return count;
}

}  // namespace quire
