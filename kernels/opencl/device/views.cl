// Where the elements of a matrix lie in a buffer. kernels/opencl/view.h describes the layouts and mirrors these types.
#pragma OPENCL EXTENSION cl_khr_fp64 : enable

#define TILE 16
#define INLINE static inline __attribute__((always_inline))

enum Layout { ROW_MAJOR, STRIPS, UPPER_TILES, LOWER_TILES };
enum Part { WHOLE, LOWER, LOWER_AND_ZEROS };
enum Pivot { REGULAR, HELD, SINGULAR };

typedef struct {
  int layout, stored_rows, stored_columns;
  int rows, columns, first_row, row_map, column_map, transposed;
} View;

// In every layout, element (i, j) lies at origin + i * stride + j % TILE, with the origin and stride of strip j / TILE.
INLINE int upper_origin(int strip) { return strip * (strip + 1) / 2 * TILE * TILE; }

INLINE int lower_origin(int strip, int tiles) { return (strip * tiles - strip * (strip + 1) / 2) * TILE * TILE; }

INLINE int strip_origin(View view, int strip) {
  if (view.layout == ROW_MAJOR) return strip * TILE;
  if (view.layout == STRIPS) return strip * TILE * view.stored_rows;
  return view.layout == UPPER_TILES ? upper_origin(strip) : lower_origin(strip, view.stored_rows / TILE);
}

INLINE int strip_stride(View view, int strip) {
  return view.layout == ROW_MAJOR ? view.stored_columns : min(TILE, view.stored_columns - strip * TILE);
}

INLINE int stored_row(View view, global const int* maps, int row) {
  return view.row_map < 0 ? view.first_row + row : maps[view.row_map + row];
}

// Only row-major views have a column map.
INLINE int stored_column(View view, global const int* maps, int column) {
  return view.column_map < 0 ? column : maps[view.column_map + column];
}

INLINE int locate(View view, global const int* maps, int row, int column) {
  const int i = stored_row(view, maps, view.transposed ? column : row);
  const int j = stored_column(view, maps, view.transposed ? row : column);
  return strip_origin(view, j / TILE) + i * strip_stride(view, j / TILE) + j % TILE;
}

// The grid runs down a band of tile rows before it moves right, so that both operands of a product stay in the cache.
INLINE int grid_row(void) { return (get_group_id(2) * get_num_groups(0) + get_group_id(0)) * TILE; }

INLINE int grid_column(void) { return get_group_id(1) * TILE; }

// Tiles above the diagonal of a lower triangle are zero and not stored, so the sum of a product starts below them.
INLINE int first_term(View left, View right, int row, int column) {
  return max(left.layout == LOWER_TILES ? row : 0, right.layout == LOWER_TILES ? column : 0);
}

// The reciprocal of a diagonal entry of the factor. Zero removes a held unknown from all that follows.
INLINE double reciprocal(double root) { return root > 0 ? 1 / root : 0; }

// The singularity test. A pivot that is not a number fails it.
INLINE bool accepts(uchar state, double pivot, double least) { return state == REGULAR && pivot > least && pivot > 0; }
