#include "engine/linear/analysis/ordering.h"

#include <algorithm>
#include <bit>
#include <cmath>

#include "engine/linear/analysis/dissection.h"
#include "engine/linear/analysis/elimination_tree.h"
#include "engine/linear/memory_estimates.h"

namespace quire {
namespace {

using Nodes = std::vector<std::uint32_t>;

// Peak memory of ordering a part, with all its coarser graphs. Those of a mesh halve from level to level. On random
// graphs coarsening merges hardly any edges, so every halving of the nodes costs as much again. The widest
// breadth-first level bounds how many nodes can be that entangled.
std::size_t ordering_bytes(std::size_t nodes, std::size_t neighbours, std::size_t widest_level) {
  const std::size_t halvings = std::bit_width(widest_level * nodes / std::max<std::size_t>(neighbours, 1) | 2);
  using namespace estimate;
  return kDissectionPerNode * nodes +
         (kDissectionPerNeighbour + kDissectionPerNeighbourAndHalving * halvings) * neighbours;
}

class Orderer {
 public:
  Orderer(const Graph& graph, std::span<const std::uint16_t> widths, MemoryBudget& budget,
          const std::function<void()>& interrupt, const Workers& workers)
      : graph_(graph),
        widths_(widths),
        budget_(budget),
        interrupt_(interrupt),
        workers_(workers),
        label_(graph.size(), kOutside) {}

  void add(Nodes nodes) {
    std::vector<Nodes> parts = connected_parts(nodes);
    nodes = Nodes();
    for (Nodes& part : parts) {
      interrupt_();
      std::size_t neighbours = 0;
      for (const std::uint32_t node : part) neighbours += graph_[node].size();
      // The allowance depends on the ceiling alone, so the same command always finds the same order.
      const std::size_t bytes = ordering_bytes(part.size(), neighbours, widest_level(part));
      if ((bytes > std::bit_floor(budget_.limit()) * 3 / 8 || neighbours > INT32_MAX / 2) && cut(part)) continue;
      // A further try at a separator works on a coarser graph, which on a random one has nearly all the edges.
      const std::size_t tries = std::clamp<std::size_t>(budget_.available() / bytes, 1, workers_.size());
      if (tries * bytes > kMiB) budget_.make_room(tries * bytes, "to order this network");
      order_part(std::move(part), tries);
    }
  }

  Nodes order;

 private:
  static constexpr std::uint32_t kOutside = kNotInSubgraph;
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

  void order_part(Nodes part, std::size_t most_tries) {
    std::sort(part.begin(), part.end());
    const Graph local = subgraph(graph_, part, label_);
    std::vector<std::uint16_t> widths;
    for (const std::uint32_t node : part) widths.push_back(widths_[node]);

    const bool complete = local.neighbours.size() == part.size() * (part.size() - 1);
    if (complete) return void(order.insert(order.end(), part.begin(), part.end()));
    std::array<Nodes, 2> orders;  // By minimum degree, and by dissection.
    std::array<double, 2> flops = {0, HUGE_VAL};
    if (part.size() < kLeastDissected) {
      orders[0] = minimum_degree(local);
    } else {
      orders[1] = nested_dissection(local, widths, interrupt_, workers_, most_tries);
      workers_.run(2, [&](std::size_t index, int /*worker*/) {
        if (index == 0) orders[0] = minimum_degree(local);
        flops[index] = EliminationTree(local, widths, orders[index]).flops;
      });
    }
    for (const std::uint32_t i : orders[flops[1] < flops[0] ? 1 : 0]) order.push_back(part[i]);
  }

  const Graph& graph_;
  std::span<const std::uint16_t> widths_;
  MemoryBudget& budget_;
  const std::function<void()>& interrupt_;
  const Workers& workers_;
  Nodes label_;
};

}  // namespace

std::vector<std::uint32_t> fill_reducing_order(const Graph& graph, std::span<const std::uint16_t> widths,
                                               std::span<const std::uint8_t> tiers, MemoryBudget& budget,
                                               const std::function<void()>& interrupt, const Workers& workers) {
  budget.make_room(estimate::kOrderListsPerNode * graph.size(), "to order this network");
  const double mean_degree = static_cast<double>(graph.neighbours.size()) / std::max(1U, graph.size());
  const double dense = std::max(10 * std::sqrt(graph.size()), 10 * mean_degree);
  Nodes ordinary;
  Nodes late;
  for (std::uint32_t node = 0; node < graph.size(); ++node) {
    (tiers[node] == 0 && graph[node].size() <= dense ? ordinary : late).push_back(node);
  }
  Orderer orderer(graph, widths, budget, interrupt, workers);
  orderer.add(std::move(ordinary));
  std::stable_sort(late.begin(), late.end(), [&](std::uint32_t a, std::uint32_t b) {
    return std::pair(tiers[a], graph[a].size()) < std::pair(tiers[b], graph[b].size());
  });
  orderer.order.insert(orderer.order.end(), late.begin(), late.end());
  return std::move(orderer.order);
}

}  // namespace quire
