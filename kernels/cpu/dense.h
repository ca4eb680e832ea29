// Row-major dense building blocks on single-threaded BLAS. The solver supplies the parallelism.
#pragma once

#include <cstddef>

namespace quire {

/// Part of a row-major matrix.
struct Block {
  double* values;
  int rows;
  int columns;
  int stride;

  double* row(int index) const { return values + static_cast<std::ptrdiff_t>(index) * stride; }
  Block part(int first_row, int row_count, int first_column, int column_count) const {
    return {row(first_row) + first_column, row_count, column_count, stride};
  }
  Block part(int first_row, int row_count) const { return part(first_row, row_count, 0, columns); }
};

enum class Side { plain, transposed };

/// c = keep·c + factor·op(a)·op(b)
void multiply(double factor, const Block& a, Side side_a, const Block& b, Side side_b, double keep, const Block& c);

/// Stops the BLAS from starting threads of its own.
void use_single_threaded_blas();

/// Resident bytes that the BLAS takes for each thread that calls it.
inline constexpr std::size_t kBlasWorkspaceBytes = std::size_t{3} << 20;

}  // namespace quire
