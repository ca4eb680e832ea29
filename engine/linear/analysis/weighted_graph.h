// The graphs that nested dissection works on, and how one is made coarser.
#pragma once

#include "engine/linear/analysis/graph.h"

namespace quire {

/// SplitMix64. The standard library's distributions differ between its versions, and the order must not.
class OrderingRandom {
 public:
  explicit OrderingRandom(std::uint64_t seed = 0) : state_(seed) {}

  std::uint32_t below(std::size_t count) {
    std::uint64_t bits = state_ += 0x9e3779b97f4a7c15;
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
    return static_cast<std::uint32_t>((bits >> 32) * count >> 32);
  }

 private:
  std::uint64_t state_;
};

struct WeightedGraph : Graph {
  std::vector<std::uint32_t> weights;       ///< Unknowns in each node.
  std::vector<std::uint32_t> edge_weights;  ///< Beside `neighbours`: the finest edges in each. Empty if all are 1.
  std::int64_t total_weight = 0;

  std::uint32_t edge_weight(std::uint64_t entry) const { return edge_weights.empty() ? 1 : edge_weights[entry]; }
};

struct Coarsening {
  WeightedGraph graph;
  std::vector<std::uint32_t> coarse_node;  ///< Of each node of the finer graph.
};

/// Merges nodes in pairs along heavy edges, up to this weight.
Coarsening coarsen(const WeightedGraph& fine, std::int64_t heaviest, OrderingRandom& random);

}  // namespace quire
