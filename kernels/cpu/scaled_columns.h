// Block columns of a symmetric matrix in single precision, laid out for products with a vector.
//
// A column with R rows is cut into slices of three columns, and each slice into tiles of eight rows. A tile holds its
// three columns one after the other. Both are filled up with zeros.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

namespace quire {

inline constexpr int kScaledRows = 8, kSliceColumns = 3;
/// The coarse vectors of a block are a row of this many values for each unknown.
inline constexpr int kCoarseStride = 8;

constexpr std::size_t padded_rows(std::size_t rows) { return (rows + kScaledRows - 1) / kScaledRows * kScaledRows; }
constexpr std::size_t scaled_column_floats(std::size_t rows, std::size_t width) {
  return padded_rows(rows) * ((width + kSliceColumns - 1) / kSliceColumns * kSliceColumns);
}

/// A submatrix of a block column, by its block of rows.
struct ScaledBlock {
  int width;
  const double* scaling;  ///< W, lower triangular and row-major.
  const float* coarse;    ///< Z
  double* projection;     ///< Gains Zᵀ times the scaled submatrix: a row of kCoarseStride for each column.
};

/// Writes Wᵢ·N(i,j)·Wⱼᵀ for the submatrices that are stacked in `values`, with `rows` rows in all.
void scale_column(const double* values, std::span<const ScaledBlock> blocks, std::size_t rows, const ScaledBlock& own,
                  float* scaled);

/// y += (A + Aᵀ)·x, for the part A of the matrix that this column is. `scratch` has twice padded_rows + kScaledRows.
/// x and y are touched up to kScaledRows past their end. Returns the end of the column.
const float* multiply_column(const float* scaled, std::uint32_t own, std::span<const std::uint32_t> blocks,
                             const std::uint32_t* first_unknown, const float* x, float* y, float* scratch);

}  // namespace quire
