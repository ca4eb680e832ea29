// From a graph to the grid: order, group into supernodes, and list the rows of each.
#include <algorithm>

#include "engine/linear/analysis/elimination_tree.h"
#include "engine/linear/analysis/ordering.h"
#include "engine/linear/grid.h"
#include "engine/linear/memory_estimates.h"

namespace quire {
namespace {

constexpr std::string_view kForTheGrid = "for the grid of this network";

struct Cluster {
  std::uint32_t first, end;  // Positions.
  std::uint64_t width, below, entries;
};

// Explicit zeros are worth a wider panel, and more of them when it is narrow (Ashcraft and Grimes).
bool worth_merging(const Cluster& child, const Cluster& parent) {
  const double width = static_cast<double>(child.width + parent.width);
  const double stored = width * (width + 1) / 2 + width * parent.below;
  const double zeros = 1 - (child.entries + parent.entries) / stored;
  if (width <= 16) return zeros < 0.7;
  if (width <= 48) return zeros < 0.25;
  return zeros < (width <= 128 ? 0.08 : 0.025);
}

std::vector<Cluster> find_clusters(const EliminationTree& tree, std::span<const std::uint16_t> widths,
                                   std::span<const std::uint32_t> order) {
  std::vector<Cluster> clusters;
  for (std::uint32_t j = 0; j < order.size();) {
    Cluster cluster{j, j, 0, 0, 0};
    do {
      const std::uint64_t width = widths[order[j]];
      cluster = {cluster.first, j + 1, cluster.width + width, tree.below[j],
                 cluster.entries + width * (width + 1) / 2 + width * tree.below[j]};
      ++j;
    } while (j < order.size() && tree.parent[j - 1] == j && tree.below[j - 1] == tree.below[j] + widths[order[j]]);
    while (!clusters.empty() && tree.parent[cluster.first - 1] < cluster.end &&
           worth_merging(clusters.back(), cluster)) {
      cluster = {clusters.back().first, cluster.end, clusters.back().width + cluster.width, cluster.below,
                 clusters.back().entries + cluster.entries};
      clusters.pop_back();
    }
    clusters.push_back(cluster);
  }
  return clusters;
}

// Inside a separator the order is free. Putting together the nodes that border the same subtree makes each update hit
// long runs of rows, in few panels.
void sort_within_clusters(const Graph& graph, std::span<const std::uint8_t> tiers, std::span<const Cluster> clusters,
                          std::vector<std::uint32_t>& order) {
  constexpr std::uint64_t kLeastWidth = 130;
  const std::vector<std::uint32_t> position = inverse_permutation(order);
  std::vector<std::tuple<std::uint8_t, std::uint32_t, std::uint32_t>> keys;
  for (const Cluster& cluster : clusters) {
    if (cluster.width < kLeastWidth) continue;
    keys.clear();
    for (std::uint32_t j = cluster.first; j < cluster.end; ++j) {
      std::uint32_t earliest = j;
      for (const std::uint32_t neighbour : graph[order[j]]) earliest = std::min(earliest, position[neighbour]);
      keys.emplace_back(tiers[order[j]], earliest, order[j]);
    }
    std::sort(keys.begin(), keys.end());
    for (std::uint32_t j = cluster.first; j < cluster.end; ++j) order[j] = std::get<2>(keys[j - cluster.first]);
  }
}

void lay_out_normal_equations(const Graph& graph, std::span<const std::uint32_t> order, const Tuning& tuning,
                              Grid& grid) {
  grid.pattern.start.reserve(order.size() + 1);
  grid.pattern.neighbours.reserve(graph.neighbours.size() / 2 + order.size());
  grid.normal_columns.reserve(order.size());
  for (std::uint32_t j = 0; j < order.size(); ++j) {
    auto& rows = grid.pattern.neighbours;
    rows.push_back(j);
    std::uint64_t height = grid.width(j);
    for (const std::uint32_t neighbour : graph[order[j]]) {
      if (grid.position[neighbour] < j) continue;
      rows.push_back(grid.position[neighbour]);
      height += grid.width(rows.back());
    }
    std::sort(rows.begin() + grid.pattern.start.back(), rows.end());
    grid.pattern.start.push_back(rows.size());

    auto& pages = grid.normal_page_doubles;
    const std::uint64_t doubles = height * grid.width(j);
    if (pages.empty() || (pages.back() + doubles) * sizeof(double) > tuning.page_bytes) pages.push_back(0);
    grid.normal_columns.push_back(
        {static_cast<std::uint32_t>(pages.size() - 1), static_cast<std::uint32_t>(pages.back())});
    pages.back() += doubles;
  }
}

// A supernode's rows are its own, those of N, and those that its children pass up.
void list_rows(std::span<const Cluster> clusters, MemoryBudget& budget, Grid& grid) {
  std::vector<std::uint32_t> listed(grid.blocks(), kNoParent);
  std::vector<std::uint32_t> waiting;  // Supernodes whose parent is still to come; in postorder, children are on top.
  std::vector<std::uint32_t> rows;
  grid.supernodes.reserve(clusters.size());
  for (const Cluster& cluster : clusters) {
    rows.clear();
    const auto add = [&](std::uint32_t block) {
      if (std::exchange(listed[block], cluster.first) != cluster.first) rows.push_back(block);
    };
    for (std::uint32_t j = cluster.first; j < cluster.end; ++j) {
      for (const std::uint32_t block : grid.pattern[j]) add(block);
    }
    for (; !waiting.empty(); waiting.pop_back()) {
      const Grid::Supernode& child = grid.supernodes[waiting.back()];
      const std::uint64_t first_below = child.first_entry + (child.end_block - child.first_block);
      if (grid.row_blocks[first_below] >= cluster.end) break;
      for (std::uint64_t entry = first_below; entry < child.end_entry; ++entry) add(grid.row_blocks[entry]);
    }
    std::sort(rows.begin(), rows.end());
    if (rows.size() > cluster.end - cluster.first) waiting.push_back(grid.supernodes.size());
    const std::uint64_t first_entry = grid.row_blocks.size();
    if (first_entry + rows.size() > grid.row_blocks.capacity()) {
      const std::size_t capacity = (first_entry + rows.size()) * 3 / 2;
      budget.make_room(capacity * sizeof(std::uint32_t), kForTheGrid);
      grid.row_blocks.reserve(capacity);
    }
    grid.row_blocks.insert(grid.row_blocks.end(), rows.begin(), rows.end());
    grid.supernodes.push_back({cluster.first, cluster.end, first_entry, grid.row_blocks.size()});
  }
}

}  // namespace

Grid analyse(const Graph& graph, std::span<const std::uint16_t> widths, std::span<const std::uint8_t> tiers,
             MemoryBudget& budget, const Tuning& tuning, const std::function<void()>& interrupt,
             const Workers& workers) {
  std::vector<std::uint32_t> order = fill_reducing_order(graph, widths, tiers, budget, interrupt, workers);
  budget.make_room(estimate::kTreePerNode * graph.size() + estimate::kPatternPerNeighbour * graph.neighbours.size(),
                   kForTheGrid);
  Grid grid;
  std::vector<Cluster> clusters;
  {
    std::vector<std::uint32_t> postorder = EliminationTree(graph, widths, order).postorder();
    for (std::uint32_t& j : postorder) j = order[j];
    order = std::move(postorder);
    const EliminationTree tree(graph, widths, order);
    grid.flops = tree.flops;
    grid.entries = tree.entries;
    clusters = find_clusters(tree, widths, order);
  }
  sort_within_clusters(graph, tiers, clusters, order);
  grid.position = inverse_permutation(order);
  grid.first_unknown.assign(order.size() + 1, 0);
  for (std::size_t j = 0; j < order.size(); ++j) grid.first_unknown[j + 1] = grid.first_unknown[j] + widths[order[j]];
  lay_out_normal_equations(graph, order, tuning, grid);
  list_rows(clusters, budget, grid);
  budget.make_room(2 * sizeof(Grid::PanelShape) * clusters.size(), kForTheGrid);
  grid.cut(budget.limit(), tuning);
  return grid;
}

}  // namespace quire
