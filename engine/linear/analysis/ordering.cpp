#include "engine/linear/analysis/ordering.h"

#include <metis.h>

#include <Eigen/OrderingMethods>
#include <Eigen/SparseCore>
#include <algorithm>
#include <bit>
#include <cmath>

#include "engine/linear/analysis/elimination_tree.h"
#include "quire/error.h"

namespace quire {
namespace {

using Nodes = std::vector<std::uint32_t>;

constexpr std::size_t kLeastForDissection = 100;

// Peak memory of ordering a part. METIS 5.1 was measured at about 110 bytes a node and 20 a neighbour on meshes. On
// random graphs coarsening merges hardly any edges, so every halving of the nodes costs more, up to 50 bytes a
// neighbour at 50,000 nodes. The widest breadth-first level bounds how many nodes can be that entangled.
std::size_t ordering_bytes(std::size_t nodes, std::size_t neighbours, std::size_t widest_level) {
  const std::size_t halvings = std::bit_width(widest_level * nodes / std::max<std::size_t>(neighbours, 1) | 2);
  return 110 * nodes + (14 + 4 * halvings) * neighbours;
}

Nodes minimum_degree(const Graph& graph) {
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

Nodes nested_dissection(const Graph& graph, std::span<const std::uint16_t> widths) {
  idx_t size = static_cast<idx_t>(graph.size());
  std::vector<idx_t> start(graph.start.begin(), graph.start.end());
  std::vector<idx_t> neighbours(graph.neighbours.begin(), graph.neighbours.end());
  std::vector<idx_t> weights(widths.begin(), widths.end());
  std::vector<idx_t> order(size);
  std::vector<idx_t> position(size);
  std::array<idx_t, METIS_NOPTIONS> options{};
  METIS_SetDefaultOptions(options.data());
  options[METIS_OPTION_SEED] = 1;
  if (METIS_NodeND(&size, start.data(), neighbours.data(), weights.data(), options.data(), order.data(),
                   position.data()) != METIS_OK) {
    throw MachineError("METIS could not order the network, most likely for lack of memory");
  }
  return {order.begin(), order.end()};
}

class Orderer {
 public:
  Orderer(const Graph& graph, std::span<const std::uint16_t> widths, MemoryBudget& budget)
      : graph_(graph), widths_(widths), budget_(budget), label_(graph.size(), kOutside) {}

  void add(Nodes nodes) {
    std::vector<Nodes> parts = connected_parts(nodes);
    nodes = Nodes();
    for (Nodes& part : parts) {
      std::size_t neighbours = 0;
      for (const std::uint32_t node : part) neighbours += graph_[node].size();
      // The allowance depends on the ceiling alone, so the same command always finds the same order.
      const std::size_t bytes = ordering_bytes(part.size(), neighbours, widest_level(part));
      if ((bytes > std::bit_floor(budget_.limit()) * 3 / 8 || neighbours > INT32_MAX / 2) && cut(part)) continue;
      if (bytes > (1 << 20)) budget_.make_room(bytes, "to order this network");
      order_part(std::move(part));
    }
  }

  Nodes order;

 private:
  static constexpr std::uint32_t kOutside = 0xffffffff;
  static constexpr std::uint32_t kUnvisited = kOutside - 1;

  // The unvisited nodes that `root` reaches, nearest first. Their labels become their distances.
  Nodes breadth_first(std::uint32_t root) {
    Nodes reached = {root};
    label_[root] = 0;
    for (std::size_t next = 0; next < reached.size(); ++next) {
      for (const std::uint32_t neighbour : graph_[reached[next]]) {
        if (label_[neighbour] != kUnvisited) continue;
        label_[neighbour] = label_[reached[next]] + 1;
        reached.push_back(neighbour);
      }
    }
    return reached;
  }

  void label_all(const Nodes& nodes, std::uint32_t label) {
    for (const std::uint32_t node : nodes) label_[node] = label;
  }

  std::size_t widest_level(const Nodes& part) {
    label_all(part, kUnvisited);
    Nodes widths(label_[breadth_first(part.front()).back()] + 1);
    for (const std::uint32_t node : part) ++widths[label_[node]];
    label_all(part, kOutside);
    return *std::max_element(widths.begin(), widths.end());
  }

  std::vector<Nodes> connected_parts(const Nodes& nodes) {
    std::vector<Nodes> parts;
    label_all(nodes, kUnvisited);
    for (const std::uint32_t node : nodes) {
      if (label_[node] == kUnvisited) parts.push_back(breadth_first(node));
    }
    label_all(nodes, kOutside);
    return parts;
  }

  // Takes the middle level from a far end as the separator (George and Liu's automatic nested dissection).
  bool cut(Nodes& part) {
    label_all(part, kUnvisited);
    part = breadth_first(part.back());
    const std::uint32_t last = label_[part.back()];
    const std::uint32_t middle = std::min(label_[part[part.size() / 2]], last - 1);
    Nodes separator;
    Nodes sides;
    for (const std::uint32_t node : part) (label_[node] == middle ? separator : sides).push_back(node);
    label_all(part, kOutside);
    if (last < 2) return false;
    part = {};
    add(std::move(sides));
    order.insert(order.end(), separator.begin(), separator.end());
    return true;
  }

  void order_part(Nodes part) {
    std::sort(part.begin(), part.end());
    Graph local;
    std::vector<std::uint16_t> widths;
    for (std::uint32_t i = 0; i < part.size(); ++i) label_[part[i]] = i;
    for (const std::uint32_t node : part) {
      for (const std::uint32_t neighbour : graph_[node]) {
        if (label_[neighbour] != kOutside) local.neighbours.push_back(label_[neighbour]);
      }
      local.start.push_back(local.neighbours.size());
      widths.push_back(widths_[node]);
    }
    label_all(part, kOutside);

    const bool complete = local.neighbours.size() == part.size() * (part.size() - 1);
    if (complete) return void(order.insert(order.end(), part.begin(), part.end()));
    Nodes best = minimum_degree(local);
    if (part.size() >= kLeastForDissection) {
      Nodes dissected = nested_dissection(local, widths);
      if (EliminationTree(local, widths, dissected).flops < EliminationTree(local, widths, best).flops) {
        best = std::move(dissected);
      }
    }
    for (const std::uint32_t i : best) order.push_back(part[i]);
  }

  const Graph& graph_;
  std::span<const std::uint16_t> widths_;
  MemoryBudget& budget_;
  Nodes label_;
};

}  // namespace

std::vector<std::uint32_t> fill_reducing_order(const Graph& graph, std::span<const std::uint16_t> widths,
                                               std::span<const std::uint8_t> tiers, MemoryBudget& budget) {
  budget.make_room(std::size_t{32} * graph.size(), "to order this network");
  const double mean_degree = static_cast<double>(graph.neighbours.size()) / std::max(1U, graph.size());
  const double dense = std::max(10 * std::sqrt(graph.size()), 10 * mean_degree);
  Nodes ordinary;
  Nodes late;
  for (std::uint32_t node = 0; node < graph.size(); ++node) {
    (tiers[node] == 0 && graph[node].size() <= dense ? ordinary : late).push_back(node);
  }
  Orderer orderer(graph, widths, budget);
  orderer.add(std::move(ordinary));
  std::stable_sort(late.begin(), late.end(), [&](std::uint32_t a, std::uint32_t b) {
    return std::pair(tiers[a], graph[a].size()) < std::pair(tiers[b], graph[b].size());
  });
  orderer.order.insert(orderer.order.end(), late.begin(), late.end());
  return std::move(orderer.order);
}

}  // namespace quire
