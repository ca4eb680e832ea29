#include "engine/linear/qr/sharp_cofactors.h"

#include <algorithm>
#include <cmath>

namespace quire {
namespace {

// It shapes the rounding, so it must not depend on the memory.
std::size_t columns_in_hand(const Grid& grid) {
  return std::clamp<std::size_t>(4 * kMiB / sizeof(double) / std::max(grid.unknowns(), 1U), 1, 128);
}

// The highest inflated panels are never replaced, so a continued run finds the same.
std::vector<bool> panels_below_inflation(const Grid& grid, std::span<const double> diagonal, BlockColumns& inverse) {
  constexpr double kLargestHarmlessInflation = 1e9;
  std::vector<bool> inflated(grid.panels.size());
  std::vector<bool> below(grid.panels.size());
  BlockColumns::Cursor cursor(inverse, BlockColumns::Cursor::Access::read);
  for (std::size_t index = grid.panels.size(); index-- > 0;) {
    const Grid::PanelShape& panel = grid.panels[index];
    below[index] = panel.rows > panel.width && (inflated[panel.parent] || below[panel.parent]);
    for (std::uint32_t block = panel.end_block; !below[index] && block-- > panel.first_block;) {
      const double* values = cursor.values(block);
      const std::size_t width = grid.width(block);
      for (std::size_t j = 0; j < width; ++j) {
        if (std::abs(values[j * (width + 1)]) * diagonal[grid.first_unknown[block] + j] > kLargestHarmlessInflation)
          inflated[index] = true;
      }
    }
  }
  return below;
}

void replace_cofactor_columns(Runtime& runtime, const Grid& grid, std::span<const std::uint32_t> unknowns,
                              BlockColumns& inverse) {
  const std::size_t count = unknowns.size();
  const Buffer buffer = runtime.budget().allocate(count * grid.unknowns() * sizeof(double));
  auto* x = buffer.data<double>();
  std::fill_n(x, count * grid.unknowns(), 0.0);
  for (std::size_t k = 0; k < count; ++k) x[unknowns[k] * count + k] = 1;
  solve_forward(runtime, grid, x, static_cast<int>(count));
  solve_backward(runtime, grid, x, static_cast<int>(count));
  BlockColumns::Cursor cursor(inverse, BlockColumns::Cursor::Access::modify);
  for (std::size_t k = 0; k < count; ++k) {
    const std::uint32_t column = grid.block_of(unknowns[k]);
    double* values = cursor.values(column);
    std::size_t at = unknowns[k] - grid.first_unknown[column];
    for (const std::uint32_t block : grid.pattern[column]) {
      for (std::size_t row = grid.first_unknown[block]; row < grid.first_unknown[block + 1]; ++row)
        values[std::exchange(at, at + grid.width(column))] = x[row * count + k];
    }
  }
}

}  // namespace

void sharpen_cofactors(Runtime& runtime, const Grid& grid, std::span<const double> diagonal, BlockColumns& inverse,
                       std::uint32_t& next_unknown) {
  const std::vector<bool> blunt = panels_below_inflation(grid, diagonal, inverse);
  if (std::find(blunt.begin(), blunt.end(), true) == blunt.end()) return;
  std::vector<std::uint32_t> unknowns;
  while (next_unknown < grid.unknowns()) {
    unknowns.clear();
    std::uint32_t end = next_unknown;
    for (; end < grid.unknowns() && unknowns.size() < columns_in_hand(grid); ++end) {
      if (blunt[grid.panel_of(grid.block_of(end))]) unknowns.push_back(end);
    }
    if (!unknowns.empty()) replace_cofactor_columns(runtime, grid, unknowns, inverse);
    next_unknown = end;
    runtime.progress("cofactors near weak unknowns", end, grid.unknowns(), "unknowns");
    runtime.commit_point();
  }
}

std::size_t sharp_cofactor_bytes(const Grid& grid) { return columns_in_hand(grid) * grid.unknowns() * sizeof(double); }

}  // namespace quire
