#include "engine/linear/grid.h"

#include <algorithm>
#include <bit>
#include <numeric>

#include "engine/linear/analysis/elimination_tree.h"

namespace quire {

std::uint32_t Grid::panel_of(std::uint32_t block) const {
  const auto after = std::partition_point(panels.begin(), panels.end(),
                                          [block](const PanelShape& panel) { return panel.end_block <= block; });
  return static_cast<std::uint32_t>(after - panels.begin());
}

std::uint32_t Grid::block_of(std::uint32_t unknown) const {
  return std::upper_bound(first_unknown.begin(), first_unknown.end(), unknown) - first_unknown.begin() - 1;
}

std::uint64_t Grid::factor_bytes() const {
  std::uint64_t doubles = 0;
  for (const FactorPage& page : pages) doubles += page.doubles;
  return doubles * sizeof(double);
}

std::uint64_t Grid::normal_bytes() const {
  return std::accumulate(normal_page_doubles.begin(), normal_page_doubles.end(), std::uint64_t{0}) * sizeof(double);
}

std::size_t Grid::largest_page_bytes() const {
  std::uint64_t doubles = 0;
  for (const FactorPage& page : pages) doubles = std::max(doubles, page.doubles);
  for (const std::uint64_t page : normal_page_doubles) doubles = std::max(doubles, page);
  return doubles * sizeof(double);
}

std::uint32_t Grid::largest_front() const {
  std::uint32_t rows = 0;
  for (const PanelShape& panel : panels) rows = std::max(rows, panel.rows);
  return rows;
}

// Rounding keeps the grid steady under a default ceiling.
std::size_t Grid::largest_panel_bytes(std::size_t memory_limit) {
  constexpr std::size_t kPanelsPerCeiling = 24;  // A window then holds about ten.
  return std::bit_floor(memory_limit + memory_limit / 3) / kPanelsPerCeiling;
}

void Grid::cut(std::size_t memory_limit, const Tuning& tuning) {
  const std::size_t most_doubles = largest_panel_bytes(memory_limit) / sizeof(double);
  panels.clear();
  pages.clear();
  for (const Supernode& supernode : supernodes) {
    std::uint32_t rows = 0;
    for (std::uint64_t entry = supernode.first_entry; entry < supernode.end_entry; ++entry) {
      rows += width(row_blocks[entry]);
    }
    for (std::uint32_t first = supernode.first_block, end = 0; first < supernode.end_block; first = end) {
      const std::uint32_t left = first_unknown[supernode.end_block] - first_unknown[first];
      const std::uint32_t widest = std::clamp<std::size_t>(most_doubles / rows, 1, tuning.panel_width);
      const std::uint32_t even = (left - 1) / ((left - 1) / widest + 1) + 1;
      const auto span_to = [&](std::uint32_t block) { return first_unknown[block] - first_unknown[first]; };
      for (end = first + 1; end < supernode.end_block && span_to(end) < even && span_to(end + 1) <= widest;) ++end;
      panels.push_back({first, end, supernode.first_entry + (first - supernode.first_block), supernode.end_entry, rows,
                        span_to(end), kNoParent});
      rows -= span_to(end);
    }
  }
  for (std::uint32_t index = 0; index < panels.size(); ++index) {
    PanelShape& panel = panels[index];
    if (panel.rows > panel.width) panel.parent = panel_of(rows_of(panel)[panel.end_block - panel.first_block]);
    if (pages.empty() || (pages.back().doubles + panel.doubles()) * sizeof(double) > tuning.page_bytes) {
      pages.push_back({index, index, 0});
    }
    panel.page = static_cast<std::uint32_t>(pages.size() - 1);
    panel.offset = pages.back().doubles;
    pages.back().doubles += panel.doubles();
    ++pages.back().end_panel;
  }
}

}  // namespace quire
