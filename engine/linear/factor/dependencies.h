// Which panels contribute to which, and an order in which threads can take them.
#pragma once

#include "engine/linear/factor/sweep.h"

namespace quire {

class Dependencies {
 public:
  /// A panel's rows within one of its ancestors.
  struct Edge {
    std::uint32_t other;        ///< The panel that contributes.
    std::uint32_t first_entry;  ///< Among the descendant's row blocks.
    std::uint32_t first_row;
    std::uint32_t columns;
  };

  Dependencies(const Grid& grid, Direction direction, MemoryBudget& budget);

  /// In the order in which the contributors finish.
  std::span<const Edge> of(std::uint32_t panel) const {
    return {edges_.data() + start_[panel], edges_.data() + start_[panel + 1]};
  }
  double flops(std::uint32_t panel) const { return flops_[panel]; }
  Overlap overlap(std::uint32_t panel, const Edge& edge, std::vector<int>& rows) const;

  struct Task {
    std::uint32_t first, end;
  };
  /// The panels from `first` to `end` as tasks that wait only for earlier ones. Small subtrees are one task each. Above
  /// them each panel is a task, and can take most of its contributions before its neighbour in the tree is finished.
  std::vector<Task> tasks(std::uint32_t first, std::uint32_t end, int threads) const;

 private:
  const Grid& grid_;
  Direction direction_;
  std::vector<std::uint64_t> start_;
  std::vector<Edge> edges_;
  std::vector<double> flops_;
};

}  // namespace quire
