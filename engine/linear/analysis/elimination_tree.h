// Fill prediction (Liu, The role of elimination trees in sparse factorization). Everything is indexed by position.
#pragma once

#include "engine/linear/analysis/graph.h"

namespace quire {

inline constexpr std::uint32_t kNoParent = 0xffffffff;

struct EliminationTree {
  /// `order` lists the nodes as they are eliminated; `widths` is by node.
  EliminationTree(const Graph& graph, std::span<const std::uint16_t> widths, std::span<const std::uint32_t> order);

  std::vector<std::uint32_t> parent;
  std::vector<std::uint32_t> below;  ///< Scalar rows of the factor under each diagonal block.
  double flops = 0;                  ///< The sum of squared scalar column counts.
  std::uint64_t entries = 0;

  /// Positions with every subtree contiguous, and the child with the tallest column last.
  std::vector<std::uint32_t> postorder() const;
};

std::vector<std::uint32_t> inverse_permutation(std::span<const std::uint32_t> order);

}  // namespace quire
