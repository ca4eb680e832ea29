#include "engine/linear/analysis/dissection.h"

#include <Eigen/OrderingMethods>
#include <Eigen/SparseCore>
#include <algorithm>
#include <atomic>
#include <numeric>

#include "engine/linear/analysis/separation.h"

namespace quire {
namespace {

constexpr std::uint32_t kCoarsestNodes = 100;
constexpr int kSeedsOnCoarsest = 4;

// A search for one separator. Its random numbers are its own, so searches may run side by side.
class SeparatorSearch {
 public:
  SeparatorSearch(const std::function<void()>& interrupt, std::uint64_t seed) : interrupt_(interrupt), random_(seed) {}

  // Tries share the costly finest levels, and run `together` at a time.
  Separation find(const WeightedGraph& graph, std::size_t tries, const Workers& workers, std::size_t together) {
    return on_coarser(graph, std::max(graph.size() / 8, kCoarsestNodes), [&](const WeightedGraph& middle) {
      const std::uint64_t seed = random_.below(UINT32_MAX);
      std::vector<Separation> found(tries);
      std::atomic<std::size_t> next = 0;
      workers.run(std::min(tries, together), [&](std::size_t /*lane*/, int /*worker*/) {
        for (std::size_t index = 0; (index = next++) < tries;)
          found[index] = SeparatorSearch(interrupt_, seed + index).try_once(middle);
      });
      return std::move(*std::ranges::min_element(found, {}, &Separation::cost));
    });
  }

 private:
  using Finder = std::function<Separation(const WeightedGraph&)>;

  Separation try_once(const WeightedGraph& graph) {
    return on_coarser(graph, kCoarsestNodes, [&](const WeightedGraph& coarsest) { return grow_best(coarsest); });
  }

  Separation grow_best(const WeightedGraph& graph) {
    Separation best;
    for (int seed = 0; seed < kSeedsOnCoarsest; ++seed) {
      interrupt_();
      Separation separation = grow_separation(graph, random_);
      refine_separation(graph, separation);
      if (seed == 0 || separation.cost() < best.cost()) best = std::move(separation);
    }
    return best;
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

// The few largest separators decide the flops, so they get more tries.
std::size_t tries_for(double share_of_whole) { return share_of_whole > 0.1 ? 12 : share_of_whole > 0.01 ? 3 : 1; }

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
                                             const std::function<void()>& interrupt, const Workers& workers,
                                             std::size_t most_tries) {
  using Part = std::span<std::uint32_t>;
  std::vector<std::uint32_t> order(graph.size());
  std::iota(order.begin(), order.end(), 0);
  // No edge joins two parts, so no thread looks at a label that another sets.
  std::vector<std::uint32_t> label(graph.size(), kNotInSubgraph);
  // Returns the two sides, or nothing if the part has its final order.
  const auto dissect = [&](Part nodes) -> std::array<Part, 2> {
    WeightedGraph local{subgraph(graph, nodes, label)};
    for (const std::uint32_t node : nodes)
      local.total_weight += local.weights.emplace_back(std::max<int>(widths[node], 1));
    if (nodes.size() >= kLeastDissected) {
      const std::size_t tries = tries_for(static_cast<double>(nodes.size()) / graph.size());
      const Separation separation =
          SeparatorSearch(interrupt, nodes.data() - order.data()).find(local, tries, workers, most_tries);
      // Nearly a clique has no separator worth the name.
      if (std::min(separation.weights[0], separation.weights[1]) > local.total_weight / 50) {
        const auto [first, second] = sort_by_part(nodes, separation);
        return {nodes.first(first), nodes.subspan(first, second)};
      }
    }
    sort_by_minimum_degree(nodes, local);
    return {};
  };
  // Level by level, whose parts together take no more memory than the whole. Threads share the tries of a few parts,
  // and the parts once there are enough.
  for (std::vector<Part> parts = {order}; !parts.empty();) {
    std::ranges::stable_sort(parts, std::greater(), &Part::size);
    std::vector<std::array<Part, 2>> sides(parts.size());
    if (std::ssize(parts) < workers.size()) {
      std::ranges::transform(parts, sides.begin(), dissect);
    } else {
      workers.run(parts.size(), [&](std::size_t index, int /*worker*/) { sides[index] = dissect(parts[index]); });
    }
    parts.clear();
    for (const auto& both : sides) std::ranges::copy_if(both, std::back_inserter(parts), &Part::size);
  }
  return order;
}

}  // namespace quire
