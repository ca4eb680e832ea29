// The shape for CPUs: one work-item per tile, which it holds as 16 vectors of 16 doubles.
// ROWS_AT_ONCE, set by the host, is how many of those vectors fit in the registers.

#define GROUP __attribute__((reqd_work_group_size(1, 1, 1)))
#define DECLARE_SHARED(name) const int name = 0
#define LANES (long16)(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15)
typedef int Shared;

// OpenCL's own prefetch is only a hint to the runtime. This is the processor's instruction, which cannot fault.
#if defined(__clang__) && (defined(__x86_64__) || defined(__aarch64__))
#define PREFETCH(address) __builtin_prefetch(address)
#else
#define PREFETCH(address)
#endif

typedef union {
  double16 row[TILE];
  double at[TILE][TILE];
} Tile;

// Element (r, c) of a tile of a view lies at row[r] + column[c]. Beyond the view's edge the last entry repeats.
typedef struct {
  int row[TILE], column[TILE];
  int rows, columns;
} Places;

INLINE void place_tile(Places* places, View view, global const int* maps, int row, int column) {
  places->rows = min(TILE, view.rows - row);
  places->columns = min(TILE, view.columns - column);
  int* down = view.transposed ? places->column : places->row;
  int* across = view.transposed ? places->row : places->column;
  const int i = view.transposed ? column : row, last_i = (view.transposed ? view.columns : view.rows) - 1;
  const int j = view.transposed ? row : column, last_j = (view.transposed ? view.rows : view.columns) - 1;
  const int stride = strip_stride(view, j / TILE), origin = strip_origin(view, j / TILE) - j;
  for (int n = 0; n < TILE; ++n) {
    down[n] = stored_row(view, maps, min(i + n, last_i)) * stride;
    across[n] = origin + stored_column(view, maps, min(j + n, last_j));
  }
}

// Maps increase, so the two ends tell whether a whole row of the tile is one run.
INLINE bool has_vector_rows(const Places* places) {
  return places->columns == TILE && places->column[TILE - 1] - places->column[0] == TILE - 1;
}

// sum(r, :) = Σ left[rows[r] + place(k)] · right[k · right_stride + :], where place(k) is map[k] or k · left_stride.
INLINE void sum_products(Tile* sum, int row_count, global const double* left, const int* rows, int left_stride,
                         bool mapped, global const int* map, global const double* right, int right_stride, int terms) {
#pragma nounroll
  for (int first = 0; first < row_count; first += ROWS_AT_ONCE) {
    double16 partial[ROWS_AT_ONCE];
    global const double* line[ROWS_AT_ONCE];
#pragma unroll
    for (int r = 0; r < ROWS_AT_ONCE; ++r) {
      partial[r] = 0;
      line[r] = left + rows[first + r];
    }
#pragma nounroll  // Unrolled, the sums no longer fit in the registers.
    for (long k = 0; k < terms; ++k) {
      const double16 across = vload16(0, right + k * right_stride);
      PREFETCH(right + k * right_stride + 12 * TILE);
      PREFETCH(right + k * right_stride + 12 * TILE + TILE / 2);
      const long place = mapped ? map[k] : k * left_stride;
#pragma unroll
      for (int r = 0; r < ROWS_AT_ONCE; ++r) partial[r] += line[r][place] * across;
    }
#pragma unroll
    for (int r = 0; r < ROWS_AT_ONCE; ++r) sum->row[first + r] = partial[r];
  }
}

// sum = leftᵀ · right, for two strips.
INLINE void multiply_strips(Tile* sum, global const double* left, global const double* right, int terms) {
  const int rows[TILE] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
  sum_products(sum, TILE, left, rows, TILE, false, 0, right, TILE, terms);
}

kernel GROUP void copy(global double* target, View to, global const double* source, View from, global const int* maps,
                       int part) {
  const int row = grid_row(), column = grid_column();
  if (row >= to.rows || (part == LOWER && column > row)) return;
  Places out, in;
  place_tile(&out, to, maps, row, column);
  place_tile(&in, from, maps, row, column);
  if (in.rows == TILE && in.columns == TILE && out.columns == TILE && (part == WHOLE || column < row)) {
    const bool vectors = has_vector_rows(&out) && has_vector_rows(&in);
    for (int r = 0; r < out.rows; ++r) {
      global double* written = target + out.row[r];
      global const double* read = source + in.row[r];
      if (vectors) {
        vstore16(vload16(0, read + in.column[0]), 0, written + out.column[0]);
      } else {
#pragma unroll
        for (int c = 0; c < TILE; ++c) written[out.column[c]] = read[in.column[c]];
      }
    }
    return;
  }
  for (int r = 0; r < out.rows; ++r) {
    for (int c = 0; c < out.columns; ++c) {
      const bool above = part != WHOLE && column + c > row + r;
      if (above && part == LOWER) break;
      const bool stored = !above && r < in.rows && c < in.columns;
      target[out.row[r] + out.column[c]] = stored ? source[in.row[r] + in.column[c]] : row + r == column + c;
    }
  }
}

kernel GROUP void multiply(global double* target, View to, global const double* left, View a,
                           global const double* right, View b, global const int* maps, int part, int subtracts) {
  const int row = grid_row(), column = grid_column();
  if (row >= to.rows || (part == LOWER && column > row)) return;
  const int first = first_term(a, b, row, column), terms = a.columns - first;
  Places out, in;
  place_tile(&out, to, maps, row, column);
  place_tile(&in, a, maps, row, first);
  right += locate(b, maps, first, column);
  const int right_stride = strip_stride(b, column / TILE);

  Tile sum;
  if (a.column_map >= 0) {
    sum_products(&sum, out.rows, left, in.row, 0, true, maps + a.column_map + first, right, right_stride, terms);
  } else {
    const int left_stride = a.transposed ? strip_stride(a, row / TILE) : 1;
    sum_products(&sum, out.rows, left + in.column[0], in.row, left_stride, false, 0, right, right_stride, terms);
  }

  const bool vectors = has_vector_rows(&out);
  for (int r = 0; r < out.rows; ++r) {
    global double* line = target + out.row[r];
    if (vectors) {
      line += out.column[0];
      vstore16(subtracts ? vload16(0, line) - sum.row[r] : sum.row[r], 0, line);
    } else if (subtracts) {
      for (int c = 0; c < out.columns; ++c) line[out.column[c]] -= sum.at[r][c];
    } else {
      for (int c = 0; c < out.columns; ++c) line[out.column[c]] = sum.at[r][c];
    }
  }
}

INLINE void substitute_tile(global const double* pivot_strip, int step, global double* strip, int first_step,
                            bool of_identity, Shared shared) {
  const int skipped = first_step * TILE * TILE;
  Tile tile;
  multiply_strips(&tile, pivot_strip + skipped, strip + skipped, (step - first_step) * TILE);
  global const double* diagonal = pivot_strip + step * TILE * TILE;
  global double* result = strip + step * TILE * TILE;
  for (int r = 0; r < TILE; ++r) {
    double16 value = 0;
    if (!of_identity) value = vload16(r, result);
    if (of_identity && step == first_step) value = LANES == (long)r ? (double16)1 : (double16)0;
    value -= tile.row[r];
    for (int p = 0; p < r; ++p) value -= diagonal[p * TILE + r] * tile.row[p];
    const double scale = reciprocal(diagonal[r * TILE + r]);
    tile.row[r] = scale > 0 ? value * scale : (double16)0;
    vstore16(tile.row[r], r, result);
  }
}

INLINE void factor_tile(global double* strip, int step, global const double* least, global uchar* states,
                        Shared shared) {
  Tile tile;
  multiply_strips(&tile, strip, strip, step * TILE);
  global double* diagonal = strip + step * TILE * TILE;
  for (int r = 0; r < TILE; ++r) {
    double16 value = vload16(r, diagonal) - tile.row[r];
    for (int p = 0; p < r; ++p) value -= tile.at[p][r] * tile.row[p];
    tile.row[r] = value;
    const double pivot = tile.at[r][r];
    if (accepts(states[r], pivot, least[r])) {
      tile.row[r] = LANES >= (long)r ? value / sqrt(pivot) : (double16)0;
    } else {
      tile.row[r] = 0;
      if (states[r] == REGULAR) states[r] = SINGULAR;
    }
    vstore16(tile.row[r], r, diagonal);
  }
}
