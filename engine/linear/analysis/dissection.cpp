#include "engine/linear/analysis/dissection.h"

#include <Eigen/OrderingMethods>
#include <Eigen/SparseCore>
#include <algorithm>
#include <numeric>

#include "engine/linear/analysis/separation.h"

namespace quire {
namespace {

constexpr std::uint32_t kCoarsestNodes = 100;
constexpr int kSeedsOnCoarsest = 4;

class SeparatorSearch {
 public:
  explicit SeparatorSearch(const std::function<void()>& interrupt) : interrupt_(interrupt) {}

  // The few largest separators decide the flops, so they get more tries. Tries share the costly finest levels.
  Separation find(const WeightedGraph& graph, double share_of_whole) {
    const int tries = share_of_whole > 0.1 ? 12 : share_of_whole > 0.01 ? 3 : 1;
    const std::uint32_t fork_at = std::max(graph.size() / 8, kCoarsestNodes);
    return on_coarser(graph, fork_at, [&](const WeightedGraph& middle) {
      return best_of(tries, [&] {
        return on_coarser(middle, kCoarsestNodes, [&](const WeightedGraph& coarsest) { return grow_best(coarsest); });
      });
    });
  }

 private:
  using Finder = std::function<Separation(const WeightedGraph&)>;

  static Separation best_of(int tries, const std::function<Separation()>& attempt) {
    Separation best = attempt();
    for (int i = 1; i < tries; ++i) {
      if (Separation next = attempt(); next.cost() < best.cost()) best = std::move(next);
    }
    return best;
  }

  Separation grow_best(const WeightedGraph& graph) {
    return best_of(kSeedsOnCoarsest, [&] {
      interrupt_();
      Separation separation = grow_separation(graph, random_);
      refine_separation(graph, separation);
      return separation;
    });
  }

  // Coarsens to about `nodes`, finds a separation there, and brings it back.
  Separation on_coarser(const WeightedGraph& graph, std::uint32_t nodes, const Finder& finder) {
    if (graph.size() <= nodes) return finder(graph);
    interrupt_();
    Coarsening coarser = coarsen(graph, graph.total_weight * 3 / 2 / kCoarsestNodes + 1, random_);
    const bool stalled = coarser.graph.size() > graph.size() - graph.size() / 8;
    const Separation coarse = stalled ? finder(coarser.graph) : on_coarser(coarser.graph, nodes, finder);
    Separation separation{std::vector<std::uint8_t>(graph.size()), coarse.weights};
    for (std::uint32_t node = 0; node < graph.size(); ++node)
      separation.part[node] = coarse.part[coarser.coarse_node[node]];
    coarser = {};
    interrupt_();
    refine_separation(graph, separation);
    return separation;
  }

  const std::function<void()>& interrupt_;
  OrderingRandom random_;
};

// Sides first, and the separator last. Returns how many each side has.
std::array<std::size_t, 2> sort_by_part(std::span<std::uint32_t> nodes, const Separation& separation) {
  const std::vector<std::uint32_t> before(nodes.begin(), nodes.end());
  std::array<std::size_t, 2> sides{};
  for (const std::uint8_t side : {0, 1}) sides[side] = std::count(separation.part.begin(), separation.part.end(), side);
  std::array<std::size_t, 3> next = {0, sides[0], sides[0] + sides[1]};
  for (std::size_t i = 0; i < before.size(); ++i) nodes[next[separation.part[i]]++] = before[i];
  return sides;
}

void sort_by_minimum_degree(std::span<std::uint32_t> nodes, const Graph& graph) {
  std::vector<std::uint32_t> order = minimum_degree(graph);
  for (std::uint32_t& node : order) node = nodes[node];
  std::copy(order.begin(), order.end(), nodes.begin());
}

}  // namespace

Graph subgraph(const Graph& graph, std::span<const std::uint32_t> nodes, std::span<std::uint32_t> label) {
  std::size_t most_neighbours = 0;
  for (std::uint32_t i = 0; i < nodes.size(); ++i) label[nodes[i]] = i, most_neighbours += graph[nodes[i]].size();
  Graph local;
  local.start.reserve(nodes.size() + 1);
  local.neighbours.reserve(most_neighbours);
  for (const std::uint32_t node : nodes) {
    for (const std::uint32_t neighbour : graph[node]) {
      if (label[neighbour] != kNotInSubgraph) local.neighbours.push_back(label[neighbour]);
    }
    local.start.push_back(local.neighbours.size());
  }
  for (const std::uint32_t node : nodes) label[node] = kNotInSubgraph;
  return local;
}

std::vector<std::uint32_t> minimum_degree(const Graph& graph) {
  const int size = static_cast<int>(graph.size());
  Eigen::SparseMatrix<char, Eigen::ColMajor, int> pattern(size, size);
  pattern.reserve(static_cast<Eigen::Index>(graph.neighbours.size()) + size);
  for (int node = 0; node < size; ++node) {
    pattern.startVec(node);
    pattern.insertBackByOuterInnerUnordered(node, node) = 1;
    for (const std::uint32_t neighbour : graph[node]) pattern.insertBackByOuterInnerUnordered(node, neighbour) = 1;
  }
  pattern.finalize();
  Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, int> permutation;
  Eigen::AMDOrdering<int>()(pattern.selfadjointView<Eigen::Lower>(), permutation);
  return {permutation.indices().begin(), permutation.indices().end()};
}

std::vector<std::uint32_t> nested_dissection(const Graph& graph, std::span<const std::uint16_t> widths,
                                             const std::function<void()>& interrupt) {
  std::vector<std::uint32_t> order(graph.size());
  std::iota(order.begin(), order.end(), 0);
  std::vector<std::uint32_t> label(graph.size(), kNotInSubgraph);
  SeparatorSearch search(interrupt);
  for (std::vector<std::span<std::uint32_t>> parts = {order}; !parts.empty();) {
    const std::span<std::uint32_t> nodes = parts.back();
    parts.pop_back();
    WeightedGraph local{subgraph(graph, nodes, label)};
    for (const std::uint32_t node : nodes)
      local.total_weight += local.weights.emplace_back(std::max<int>(widths[node], 1));
    if (nodes.size() >= kLeastDissected) {
      const Separation separation = search.find(local, static_cast<double>(nodes.size()) / graph.size());
      // Nearly a clique has no separator worth the name.
      if (std::min(separation.weights[0], separation.weights[1]) > local.total_weight / 50) {
        const auto [first, second] = sort_by_part(nodes, separation);
        parts.push_back(nodes.subspan(first, second));
        parts.push_back(nodes.first(first));
        continue;
      }
    }
    sort_by_minimum_degree(nodes, local);
  }
  return order;
}

}  // namespace quire
