// Matrices in device buffers. device/views.cl mirrors these types and computes the addresses.
#pragma once

#include <cstddef>

namespace quire::opencl {

inline constexpr int kTile = 16;

constexpr int tile_count(int size) { return (size + kTile - 1) / kTile; }
constexpr int padded(int size) { return tile_count(size) * kTile; }

/// A strip is 16 columns of a matrix, stored row by row, and so a run of 16 × 16 tiles.
enum class Layout : int {
  row_major,
  strips,       ///< One strip after another. The last may be narrower.
  upper_tiles,  ///< Block triangular: each strip ends with its diagonal tile.
  lower_tiles,  ///< Block triangular: each strip begins with its diagonal tile.
};

/// Which elements an operation writes. A product with `lower` also writes the rest of the diagonal tiles.
enum class Part : int { whole, lower, lower_and_zeros };

/// Some rows and columns of a stored matrix.
struct View {
  Layout layout = Layout::row_major;
  int stored_rows = 0;
  int stored_columns = 0;
  int rows = stored_rows;
  int columns = stored_columns;
  int first_row = 0;
  int row_map = -1;  ///< Where the list of stored rows begins in the queue's maps, if there is one.
  int column_map = -1;
  int transposed = 0;

  View row_range(int first, int count) const {
    View view = *this;
    (row_map < 0 ? view.first_row : view.row_map) += first;
    view.rows = count;
    return view;
  }

  View corner(int row_count, int column_count) const {
    View view = *this;
    view.rows = row_count;
    view.columns = column_count;
    return view;
  }

  /// The rows that a map lists, and the columns that its leading entries list. Only for row-major matrices.
  View mapped(int map, int row_count, int column_count) const {
    View view = corner(row_count, column_count);
    view.row_map = view.column_map = map;
    return view;
  }

  /// To be applied last.
  View transpose() const {
    View view = corner(columns, rows);
    view.transposed = 1;
    return view;
  }

  std::size_t stored_bytes() const {
    const bool triangular = layout == Layout::upper_tiles || layout == Layout::lower_tiles;
    return sizeof(double) * stored_rows * (triangular ? (stored_columns + kTile) / 2 : stored_columns);
  }
};

}  // namespace quire::opencl
