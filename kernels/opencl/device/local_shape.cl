// The shape for GPUs: one work-group per tile and one work-item per element, with the operands in local memory.

#define GROUP __attribute__((reqd_work_group_size(TILE, TILE, 1)))
#define DECLARE_SHARED(name) \
  local Tiles name##_tiles;  \
  Shared name = &name##_tiles

// The odd row length keeps the elements of a column in different banks.
typedef struct {
  double left[TILE][TILE + 1], right[TILE][TILE + 1];
} Tiles;
typedef local Tiles* Shared;

// Adds this work-item's element of the product of the tiles that the group has just stored.
INLINE double add_tile_product(double sum, Shared shared) {
  const int r = get_local_id(1), c = get_local_id(0);
  barrier(CLK_LOCAL_MEM_FENCE);
  for (int k = 0; k < TILE; ++k) sum += shared->left[r][k] * shared->right[k][c];
  barrier(CLK_LOCAL_MEM_FENCE);
  return sum;
}

// This work-item's element of leftᵀ · right, over some tiles of two strips.
INLINE double multiply_strips(global const double* left, global const double* right, int begin, int end,
                              Shared shared) {
  const int r = get_local_id(1), c = get_local_id(0);
  double sum = 0;
  for (int tile = begin; tile < end; ++tile) {
    shared->left[c][r] = left[(tile * TILE + r) * TILE + c];
    shared->right[r][c] = right[(tile * TILE + r) * TILE + c];
    sum = add_tile_product(sum, shared);
  }
  return sum;
}

kernel GROUP void copy(global double* target, View to, global const double* source, View from, global const int* maps,
                       int part) {
  const int row = grid_row() + get_local_id(1), column = grid_column() + get_local_id(0);
  const bool above = part != WHOLE && column > row;
  if (row >= to.rows || column >= to.columns || (above && part == LOWER)) return;
  const bool stored = !above && row < from.rows && column < from.columns;
  target[locate(to, maps, row, column)] = stored ? source[locate(from, maps, row, column)] : row == column;
}

kernel GROUP void multiply(global double* target, View to, global const double* left, View a,
                           global const double* right, View b, global const int* maps, int part, int subtracts) {
  DECLARE_SHARED(shared);
  const int r = get_local_id(1), c = get_local_id(0), row = grid_row(), column = grid_column();
  const bool wanted = row < to.rows && (part == WHOLE || column <= row);
  const int end = wanted ? a.columns : 0;
  // Neighbouring work-items read neighbouring addresses, whichever way the left operand lies.
  const int left_row = a.transposed ? c : r, left_term = a.transposed ? r : c;
  double sum = 0;
  for (int k = first_term(a, b, row, column); k < end; k += TILE) {
    const bool in_left = row + left_row < to.rows && k + left_term < end;
    const bool in_right = k + r < end && column + c < to.columns;
    shared->left[left_row][left_term] = in_left ? left[locate(a, maps, row + left_row, k + left_term)] : 0;
    shared->right[r][c] = in_right ? right[locate(b, maps, k + r, column + c)] : 0;
    sum = add_tile_product(sum, shared);
  }
  if (wanted && row + r < to.rows && column + c < to.columns) {
    global double* element = target + locate(to, maps, row + r, column + c);
    *element = subtracts ? *element - sum : sum;
  }
}

INLINE void substitute_tile(global const double* pivot_strip, int step, global double* strip, int first_step,
                            bool of_identity, Shared shared) {
  const int r = get_local_id(1), c = get_local_id(0), place = (step * TILE + r) * TILE + c;
  const double sum = multiply_strips(pivot_strip, strip, first_step, step, shared);
  shared->left[r][c] = pivot_strip[place];
  shared->right[r][c] = (of_identity ? step == first_step && r == c : strip[place]) - sum;
  barrier(CLK_LOCAL_MEM_FENCE);
  // The columns are independent, so one work-item takes each and no barrier parts the 16 pivots.
  if (r == 0) {
    for (int i = 0; i < TILE; ++i) {
      double value = shared->right[i][c];
      for (int p = 0; p < i; ++p) value -= shared->left[p][i] * shared->right[p][c];
      const double scale = reciprocal(shared->left[i][i]);
      shared->right[i][c] = scale > 0 ? value * scale : 0;
    }
  }
  barrier(CLK_LOCAL_MEM_FENCE);
  strip[place] = shared->right[r][c];
  barrier(CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE);
}

INLINE void factor_tile(global double* strip, int step, global const double* least, global uchar* states,
                        Shared shared) {
  const int r = get_local_id(1), c = get_local_id(0), place = (step * TILE + r) * TILE + c;
  const double sum = multiply_strips(strip, strip, 0, step, shared);
  shared->left[r][c] = strip[place] - sum;
  barrier(CLK_LOCAL_MEM_FENCE);
#pragma nounroll
  for (int p = 0; p < TILE; ++p) {
    const double pivot = shared->left[p][p];
    const bool kept = accepts(states[p], pivot, least[p]);
    if (r == p) shared->right[p][c] = kept && c >= p ? shared->left[p][c] / sqrt(pivot) : 0;
    barrier(CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE);
    if (r > p) shared->left[r][c] -= shared->right[p][r] * shared->right[p][c];
    barrier(CLK_LOCAL_MEM_FENCE);
  }
  strip[place] = shared->right[r][c];
  if (r == c && states[r] == REGULAR && shared->right[r][r] == 0) states[r] = SINGULAR;
}
