// Cholesky's factor of a small dense matrix, row-major and in place. A singular unknown gets a zero row and column.
#pragma once

#include "kernels/cpu/dense.h"

namespace quire {

/// Reads the lower triangle. A pivot at or below its entry of `least` is singular.
void factor_dense(const Block& matrix, const double* least);
/// x = L⁻¹·x
void solve_lower(const Block& factor, double* x);
/// x = L⁻ᵀ·x
void solve_upper(const Block& factor, double* x);

}  // namespace quire
