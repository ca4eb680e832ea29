#pragma once

#include "engine/linear/analysis/graph.h"
#include "kernels/workers.h"

namespace quire {

/// A fill-reducing order of the nodes: for each connected part, the cheaper of nested dissection and minimum degree.
/// Nodes of tier 0 come first. Then come those with very many neighbours, and last the higher tiers, in rising order.
/// A part too large to dissect within the ceiling is first cut along breadth-first levels.
/// The order does not depend on the threads. Any of them calls `interrupt`, often, and it may throw.
std::vector<std::uint32_t> fill_reducing_order(const Graph& graph, std::span<const std::uint16_t> widths,
                                               std::span<const std::uint8_t> tiers, MemoryBudget& budget,
                                               const std::function<void()>& interrupt, const Workers& workers);

}  // namespace quire
