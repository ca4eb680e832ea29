// The partition grid of the reduced normal equations N and of their factor L, N = L·Lᵀ
// (Gsandtner and Kager, An out of core solution of normal equations providing also accuracy and reliability data).
//
// Blocks are numbered in elimination order. Consecutive blocks with the same rows below them form a supernode, which is
// cut into panels that fit the budget. The panel boundaries are the grid. A panel stores its column of partitions as
// one row-major matrix with only the non-zero block rows. N has its own, much smaller, pages of block columns.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "engine/linear/analysis/graph.h"
#include "engine/linear/runtime.h"

namespace quire {

struct Grid {
  struct Supernode {
    static constexpr std::size_t kStoredBytes = 24;

    std::uint32_t first_block, end_block;
    std::uint64_t first_entry, end_entry;  ///< In `row_blocks`: its own blocks, then those below.
  };
  struct PanelShape {
    static constexpr std::size_t kStoredBytes = 48;

    std::uint32_t first_block, end_block;
    std::uint64_t first_entry, end_entry;
    std::uint32_t rows, width;
    std::uint32_t parent;  ///< A panel, or kNoParent.
    std::uint32_t page;
    std::uint64_t offset;  ///< In its page, in doubles.

    std::uint64_t doubles() const { return std::uint64_t{rows} * width; }
  };
  struct FactorPage {
    static constexpr std::size_t kStoredBytes = 16;

    std::uint32_t first_panel, end_panel;
    std::uint64_t doubles;
  };
  struct NormalColumn {
    static constexpr std::size_t kStoredBytes = 8;

    std::uint32_t page;
    std::uint32_t offset;  ///< In its page, in doubles.
  };

  std::vector<std::uint32_t> position;       ///< The block number of each node of the graph.
  std::vector<std::uint32_t> first_unknown;  ///< Of each block, and last the number of unknowns.

  Graph pattern;  ///< For each block column of N, its own block and those below, increasing.
  std::vector<NormalColumn> normal_columns;
  std::vector<std::uint64_t> normal_page_doubles;

  std::vector<Supernode> supernodes;
  std::vector<std::uint32_t> row_blocks;
  double flops = 0;  ///< Of the factorisation, on the ordering's own non-zeros.
  std::uint64_t entries = 0;

  std::vector<PanelShape> panels;
  std::vector<FactorPage> pages;

  std::uint32_t blocks() const { return static_cast<std::uint32_t>(position.size()); }
  std::uint32_t unknowns() const { return first_unknown.back(); }
  std::uint32_t width(std::uint32_t block) const { return first_unknown[block + 1] - first_unknown[block]; }
  std::span<const std::uint32_t> rows_of(const PanelShape& panel) const {
    return {row_blocks.data() + panel.first_entry, row_blocks.data() + panel.end_entry};
  }
  std::uint32_t panel_of(std::uint32_t block) const;
  std::uint32_t block_of(std::uint32_t unknown) const;

  std::uint64_t factor_bytes() const;
  std::uint64_t normal_bytes() const;
  std::size_t largest_page_bytes() const;
  /// In unknowns.
  std::uint32_t largest_front() const;

  static std::size_t largest_panel_bytes(std::size_t memory_limit);
  /// Cuts the supernodes into panels for this ceiling. The order and the pages of N stay as they are.
  void cut(std::size_t memory_limit, const Tuning& tuning);

  void fields(auto& visit) {
    visit(position, first_unknown, pattern.start, pattern.neighbours, normal_columns, normal_page_doubles, supernodes,
          row_blocks, flops, entries, panels, pages);
  }
};

/// Orders the graph, predicts the fill and cuts the grid. See fill_reducing_order for the other arguments.
Grid analyse(
    const Graph& graph, std::span<const std::uint16_t> widths, std::span<const std::uint8_t> tiers,
    MemoryBudget& budget, const Tuning& tuning, const std::function<void()>& interrupt = [] {},
    const Workers& workers = Workers(1));

}  // namespace quire
