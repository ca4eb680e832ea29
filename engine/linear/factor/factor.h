// The paged triangular factor L of the reduced system, N = L·Lᵀ, and what is computed from it.
// Its pages are the grid's, in the layout of kernels/backend.h. A held unknown has a zero column and gets the value 0.
#pragma once

#include "engine/linear/normal/block_columns.h"

namespace quire {

inline constexpr const char* kFactorTable = "factor";
inline constexpr const char* kInversePanelTable = "inverse-panels";

struct FactorProgress {
  std::uint32_t pages_done = 0;
  std::vector<Pivot> pivots;    ///< `held` on entry for the unknowns that the caller holds.
  std::vector<double> forward;  ///< L⁻¹·right
  std::vector<float> ratios;    ///< Each pivot L(i,i)² over its diagonal entry of N before any elimination.

  void fields(auto& visit) { visit(pages_done, pivots, forward, ratios); }
};

/// Left-looking Cholesky factorisation of N + damping·diag(diagonal), which holds singular unknowns as it meets them.
/// It uses up `normal`.
void factor_cholesky(Runtime& runtime, const Grid& grid, BlockColumns& normal, std::span<const double> right,
                     std::span<const double> diagonal, double damping, FactorProgress& progress);

/// X = L⁻¹·X and X = L⁻ᵀ·X, for a row-major X with a row per unknown.
void solve_forward(Runtime& runtime, const Grid& grid, double* x, int columns);
void solve_backward(Runtime& runtime, const Grid& grid, double* x, int columns);

/// The entries of N⁻¹ on the pattern of N, by Takahashi's recurrence on the pattern of L, from the root down.
void invert_selected(Runtime& runtime, const Grid& grid, BlockColumns& inverse, std::uint32_t& pages_done);

/// Calls visit(submatrix of the block column, the same in the panel, rows, columns) for the panel's blocks of N.
template <typename Visit>
void for_each_normal_submatrix(const Grid& grid, const Grid::PanelShape& shape, double* panel,
                               BlockColumns::Cursor cursor, std::span<std::uint32_t> row_of, const Visit& visit) {
  std::uint32_t row = 0;
  for (const std::uint32_t block : grid.rows_of(shape)) row_of[block] = std::exchange(row, row + grid.width(block));
  for (std::uint32_t column = shape.first_block; column < shape.end_block; ++column) {
    double* values = cursor.values(column);
    for (const std::uint32_t block : grid.pattern[column]) {
      visit(values, panel + std::size_t{row_of[block]} * shape.width + row_of[column], grid.width(block),
            grid.width(column));
      values += grid.width(block) * grid.width(column);
    }
  }
}

/// A back end's workers, with what each needs beside it.
class PanelCrew {
 public:
  PanelCrew(Runtime& runtime, const Grid& grid);

  PanelWorker& operator[](int worker) { return *workers_[worker]; }
  std::span<std::uint32_t> row_of(int worker) { return row_of_[worker]; }

 private:
  Reservation workspace_;
  std::vector<std::unique_ptr<PanelWorker>> workers_;
  std::vector<std::vector<std::uint32_t>> row_of_;
};

}  // namespace quire
