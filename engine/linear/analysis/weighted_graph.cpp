#include "engine/linear/analysis/weighted_graph.h"

#include <algorithm>
#include <numeric>

namespace quire {
namespace {

constexpr std::uint32_t kUnmatched = UINT32_MAX;

// Shuffled only within stretches, which keeps a large graph's accesses in the cache.
std::vector<std::uint32_t> visiting_order(std::uint32_t size, OrderingRandom& random) {
  constexpr std::uint32_t kStretch = 4096;
  std::vector<std::uint32_t> order(size);
  std::iota(order.begin(), order.end(), 0);
  for (std::uint32_t i = 1; i < size; ++i) std::swap(order[i], order[i - random.below(i % kStretch + 1)]);
  return order;
}

// Each node's partner, or itself.
std::vector<std::uint32_t> match(const WeightedGraph& graph, std::int64_t heaviest, OrderingRandom& random) {
  std::vector<std::uint32_t> partner(graph.size(), kUnmatched);
  // Nodes with no free neighbour pair up with others that hang on the same one, or else a star would hardly shrink.
  std::vector<std::uint32_t> waiting(graph.size() + 1, kUnmatched);
  const auto light_enough = [&](std::uint32_t a, std::uint32_t b) {
    return std::int64_t{graph.weights[a]} + graph.weights[b] <= heaviest;
  };
  for (const std::uint32_t node : visiting_order(graph.size(), random)) {
    if (partner[node] != kUnmatched) continue;
    std::uint32_t best = node;
    float best_rating = 0;
    for (std::uint64_t entry = graph.start[node]; entry < graph.start[node + 1]; ++entry) {
      const std::uint32_t other = graph.neighbours[entry];
      if (partner[other] != kUnmatched || !light_enough(node, other)) continue;
      const float rating = static_cast<float>(graph.edge_weight(entry)) / static_cast<float>(graph.weights[other] + 1);
      if (rating > best_rating) best = other, best_rating = rating;
    }
    if (best == node && graph[node].size() <= 2) {
      std::uint32_t& earlier = waiting[graph[node].empty() ? graph.size() : graph[node].front()];
      const bool found = earlier != kUnmatched && light_enough(node, earlier);
      if (found) best = earlier;
      earlier = found ? kUnmatched : node;
    }
    partner[node] = best;
    partner[best] = node;
  }
  return partner;
}

}  // namespace

Coarsening coarsen(const WeightedGraph& fine, std::int64_t heaviest, OrderingRandom& random) {
  const std::vector<std::uint32_t> partner = match(fine, heaviest, random);
  Coarsening result{{}, std::vector<std::uint32_t>(fine.size())};
  std::uint32_t size = 0;
  for (std::uint32_t node = 0; node < fine.size(); ++node)
    result.coarse_node[node] = partner[node] < node ? result.coarse_node[partner[node]] : size++;

  WeightedGraph& coarse = result.graph;
  coarse.total_weight = fine.total_weight;
  coarse.start.reserve(size + 1);
  coarse.weights.reserve(size);
  coarse.neighbours.reserve(fine.neighbours.size());
  coarse.edge_weights.reserve(fine.neighbours.size());
  std::vector<std::uint32_t> weight_to(size);
  const auto add_edges = [&](std::uint32_t node) {
    for (std::uint64_t entry = fine.start[node]; entry < fine.start[node + 1]; ++entry) {
      const std::uint32_t other = result.coarse_node[fine.neighbours[entry]];
      if (other == result.coarse_node[node]) continue;
      if (weight_to[other] == 0) coarse.neighbours.push_back(other);
      weight_to[other] += fine.edge_weight(entry);
    }
    coarse.weights.back() += fine.weights[node];
  };
  for (std::uint32_t node = 0; node < fine.size(); ++node) {
    if (partner[node] < node) continue;
    coarse.weights.push_back(0);
    add_edges(node);
    if (partner[node] != node) add_edges(partner[node]);
    for (std::uint64_t entry = coarse.start.back(); entry < coarse.neighbours.size(); ++entry)
      coarse.edge_weights.push_back(std::exchange(weight_to[coarse.neighbours[entry]], 0));
    coarse.start.push_back(coarse.neighbours.size());
  }
  return result;
}

}  // namespace quire
