#include "engine/linear/factor/dependencies.h"

#include <algorithm>
#include <numeric>

#include "engine/linear/memory_estimates.h"

namespace quire {
namespace {

// Calls visit(ancestor, edge) for each ancestor that the panel's rows reach, nearest first.
void for_each_ancestor(const Grid& grid, std::uint32_t index, const auto& visit) {
  const Grid::PanelShape& panel = grid.panels[index];
  const auto rows = grid.rows_of(panel);
  std::uint32_t row = panel.width;
  for (std::uint32_t entry = panel.end_block - panel.first_block; entry < rows.size();) {
    const std::uint32_t ancestor = grid.panel_of(rows[entry]);
    Dependencies::Edge edge{index, entry, row, 0};
    for (; entry < rows.size() && rows[entry] < grid.panels[ancestor].end_block; ++entry)
      row += grid.width(rows[entry]);
    edge.columns = row - edge.first_row;
    visit(ancestor, edge);
  }
}

}  // namespace

Dependencies::Dependencies(const Grid& grid, Direction direction, MemoryBudget& budget)
    : grid_(grid), direction_(direction), start_(grid.panels.size() + 1), flops_(grid.panels.size()) {
  const bool up = direction == Direction::up;
  const auto count = static_cast<std::uint32_t>(grid.panels.size());
  for (std::uint32_t index = 0; index < count; ++index) {
    const double width = grid.panels[index].width;
    const double rows = grid.panels[index].rows;
    constexpr double kOverhead = 2e4;  // A small product costs about as much time as this many flops.
    flops_[index] += (up ? 1 : 2) * width * width * rows + kOverhead;
    for_each_ancestor(grid, index, [&](std::uint32_t ancestor, const Edge& edge) {
      ++start_[(up ? ancestor : index) + 1];
      flops_[up ? ancestor : index] +=
          (up ? 2 : 4) * width * edge.columns * (rows - edge.first_row - edge.columns / 2.0) + kOverhead;
    });
  }
  std::partial_sum(start_.begin(), start_.end(), start_.begin());
  budget.make_room(start_.back() * sizeof(Edge) + count * estimate::kSchedulePerPanel,
                   "for the schedule of this network");
  edges_.resize(start_.back());
  std::vector<std::uint64_t> next(start_.begin() + (up ? 0 : 1), start_.end());
  for (std::uint32_t index = 0; index < count; ++index) {
    for_each_ancestor(grid, index, [&](std::uint32_t ancestor, Edge edge) {
      if (!up) edge.other = ancestor;
      edges_[up ? next[ancestor]++ : --next[index]] = edge;
    });
  }
}

Overlap Dependencies::overlap(std::uint32_t panel, const Edge& edge, std::vector<int>& rows) const {
  const Grid::PanelShape& descendant = grid_.panels[std::min(panel, edge.other)];
  const std::uint32_t* candidate = grid_.rows_of(grid_.panels[std::max(panel, edge.other)]).data();
  rows.resize(descendant.rows - edge.first_row);
  int* out = rows.data();
  int row = 0;
  for (const std::uint32_t block : grid_.rows_of(descendant).subspan(edge.first_entry)) {
    for (; *candidate != block; ++candidate) row += grid_.width(*candidate);
    std::iota(out, out + grid_.width(block), row);
    out += grid_.width(block);
  }
  return {static_cast<int>(edge.first_row), static_cast<int>(edge.columns), rows};
}

std::vector<Dependencies::Task> Dependencies::tasks(std::uint32_t first, std::uint32_t end, int threads) const {
  if (threads == 1) return {{first, end}};
  const double small = std::accumulate(&flops_[first], &flops_[first] + (end - first), 0.0) / (16 * threads);
  std::vector<double> subtree(flops_.begin() + first, flops_.begin() + end);
  std::vector<std::uint32_t> level(end - first, 0);  // 0 within a small subtree.
  for (std::uint32_t index = first; index < end; ++index) {
    if (subtree[index - first] > small) ++level[index - first];
    const std::uint32_t parent = grid_.panels[index].parent;
    if (parent >= end) continue;
    subtree[parent - first] += subtree[index - first];
    level[parent - first] = std::max(level[parent - first], level[index - first]);
  }

  struct Ranked {
    std::uint32_t level;
    double flops;
    Task task;
  };
  std::vector<Ranked> ranked;
  for (std::uint32_t index = first, begin = first; index < end; ++index) {
    const std::uint32_t parent = grid_.panels[index].parent;
    if (level[index - first] == 0 && parent < end && level[parent - first] == 0) continue;
    ranked.push_back({level[index - first], subtree[index - first], {begin, index + 1}});
    begin = index + 1;
  }
  // Going by level interleaves independent branches. Within one, the long tasks start first.
  std::stable_sort(ranked.begin(), ranked.end(), [this](const Ranked& a, const Ranked& b) {
    if (a.level == b.level) return a.flops > b.flops;
    return (a.level < b.level) == (direction_ == Direction::up);
  });
  std::vector<Task> result(ranked.size());
  std::transform(ranked.begin(), ranked.end(), result.begin(), [](const Ranked& entry) { return entry.task; });
  return result;
}

}  // namespace quire
