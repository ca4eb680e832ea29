#include "engine/linear/analysis/elimination_tree.h"

#include <algorithm>

namespace quire {

std::vector<std::uint32_t> inverse_permutation(std::span<const std::uint32_t> order) {
  std::vector<std::uint32_t> inverse(order.size());
  for (std::uint32_t i = 0; i < order.size(); ++i) inverse[order[i]] = i;
  return inverse;
}

EliminationTree::EliminationTree(const Graph& graph, std::span<const std::uint16_t> widths,
                                 std::span<const std::uint32_t> order)
    : parent(order.size(), kNoParent), below(order.size(), 0) {
  const std::vector<std::uint32_t> position = inverse_permutation(order);
  std::vector<std::uint32_t> visited(order.size(), kNoParent);
  // Row i of the factor is non-zero on the paths from its earlier neighbours up to i.
  for (std::uint32_t i = 0; i < order.size(); ++i) {
    const std::uint32_t width = widths[order[i]];
    for (const std::uint32_t neighbour : graph[order[i]]) {
      for (std::uint32_t j = position[neighbour]; j < i && visited[j] != i; j = parent[j]) {
        visited[j] = i;
        below[j] += width;
        if (parent[j] == kNoParent) parent[j] = i;
      }
    }
  }
  for (std::uint32_t j = 0; j < order.size(); ++j) {
    for (std::uint64_t count = below[j] + 1; count <= below[j] + widths[order[j]]; ++count) {
      entries += count;
      flops += static_cast<double>(count * count);
    }
  }
}

std::vector<std::uint32_t> EliminationTree::postorder() const {
  const auto count = static_cast<std::uint32_t>(parent.size());
  const auto above = [&](std::uint32_t j) { return std::min(parent[j], count); };
  std::vector<std::uint32_t> size(count + 1, 1);
  std::vector<std::uint32_t> tallest(count + 1, kNoParent);
  for (std::uint32_t j = 0; j < count; ++j) {
    size[above(j)] += size[j];
    std::uint32_t& child = tallest[above(j)];
    if (child == kNoParent || below[j] >= below[child]) child = j;
  }
  // Each node hands out the places before its own, from the back. `room` is where its next child ends.
  std::vector<std::uint32_t> place(count + 1, count);
  std::vector<std::uint32_t> room(count + 1);
  std::vector<std::uint32_t> order(count);
  if (count > 0) room[count] = count - size[tallest[count]];
  for (std::uint32_t j = count; j-- > 0;) {
    if (tallest[above(j)] == j) {
      place[j] = place[above(j)] - 1;
    } else {
      place[j] = room[above(j)] - 1;
      room[above(j)] -= size[j];
    }
    if (tallest[j] != kNoParent) room[j] = place[j] - size[tallest[j]];
    order[place[j]] = j;
  }
  return order;
}

}  // namespace quire
