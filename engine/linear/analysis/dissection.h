// Multilevel nested dissection (Karypis and Kumar, A fast and high quality multilevel scheme for partitioning irregular
// graphs). A separator is found on a much coarser graph and refined on the way back; it is ordered after its two sides,
// which are dissected in turn.
//
// METIS does the same, but takes over the process's signal handlers and rand(), and cannot be interrupted.
#pragma once

#include <functional>

#include "engine/linear/analysis/graph.h"
#include "kernels/workers.h"

namespace quire {

/// Parts with fewer nodes are left to minimum degree.
inline constexpr std::size_t kLeastDissected = 120;

/// Both return the nodes in their order of elimination, which does not depend on the threads. Any of them calls
/// `interrupt`, often, and it may throw. At most `most_tries` searches for one separator are in memory at once.
std::vector<std::uint32_t> nested_dissection(const Graph& graph, std::span<const std::uint16_t> widths,
                                             const std::function<void()>& interrupt, const Workers& workers,
                                             std::size_t most_tries);
std::vector<std::uint32_t> minimum_degree(const Graph& graph);

/// The graph among these nodes, numbered as they stand. `label` is kNotInSubgraph for every node, before and after.
inline constexpr std::uint32_t kNotInSubgraph = UINT32_MAX;
Graph subgraph(const Graph& graph, std::span<const std::uint32_t> nodes, std::span<std::uint32_t> label);

}  // namespace quire
