// The steps of the tile decomposition, for either shape. kernels/opencl/tile_triangle.h gives the mathematics.
//
// A shape supplies two operations on strips of 16 columns:
//   substitute_tile  solves for tile `step` of a strip, given its tiles from `first_step` on and strip `step` of Lᵀ.
//                    The right-hand side is what the tile held, or the identity's columns that begin at `first_step`.
//   factor_tile      completes strip `step` of Lᵀ by its diagonal tile, and tests the 16 pivots.

// A kernel of its own: within decompose_step its barriers would be conditional, which PoCL takes minutes to compile.
kernel GROUP void factor_diagonal(global double* factor, global const double* least, global uchar* states, int step) {
  DECLARE_SHARED(shared);
  factor_tile(factor + upper_origin(step), step, least + step * TILE, states + step * TILE, shared);
}

// Strips after `step` take the forward step and the others the backward step, so the number of groups stays the same.
kernel GROUP void decompose_step(global double* factor, global double* inverse, int tiles, int step, int first_strip) {
  DECLARE_SHARED(shared);
  // Even strips, then odd ones: CPU runtimes deal out runs of groups, and this gives each half the same load.
  const int group = get_group_id(1), evens = (get_num_groups(1) + 1) / 2;
  const int strip = first_strip + (group < evens ? 2 * group : 2 * (group - evens) + 1);
  const bool backward = strip <= step;
  global double* values = backward ? inverse + lower_origin(strip, tiles) : factor + upper_origin(strip);
  substitute_tile(factor + upper_origin(step), step, values, backward ? strip : 0, backward, shared);
}

// Takes each strip through all steps of a finished factor: L⁻¹ times the strips, or times the identity.
kernel GROUP void substitute(global const double* factor, global double* strips, int tiles, int of_identity) {
  DECLARE_SHARED(shared);
  const int strip = get_group_id(1), first_step = of_identity ? strip : 0;
  global double* values = strips + (of_identity ? lower_origin(strip, tiles) : strip * tiles * TILE * TILE);
  for (int step = first_step; step < tiles; ++step) {
    substitute_tile(factor + upper_origin(step), step, values, first_step, of_identity, shared);
  }
}
