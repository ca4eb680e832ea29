// Two sides of a graph that no edge joins, and the separator between them.
#pragma once

#include <array>

#include "engine/linear/analysis/weighted_graph.h"

namespace quire {

struct Separation {
  static constexpr std::uint8_t kSeparator = 2;

  std::vector<std::uint8_t> part;  ///< Of each node: side 0, side 1 or kSeparator.
  std::array<std::int64_t, 3> weights{};

  /// The separator's weight, made worse by unequal sides.
  double cost() const;
};

/// Side 0 grows from a random node, by the neighbour that is most tied to it, until it has half the weight.
Separation grow_separation(const WeightedGraph& graph, OrderingRandom& random);

/// Lowers the cost by moving separator nodes to a side, and their neighbours on the other side into the separator.
/// As in Fiduccia and Mattheyses's method, a pass goes on through losses for a while, and returns to its best state.
void refine_separation(const WeightedGraph& graph, Separation& separation);

}  // namespace quire
