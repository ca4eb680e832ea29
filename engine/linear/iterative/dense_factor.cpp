#include "engine/linear/iterative/dense_factor.h"

#include <algorithm>
#include <cmath>

#include "kernels/cpu/dot.h"

namespace quire {

void factor_dense(const Block& matrix, const double* least) {
  constexpr int kStep = 32;
  const int size = matrix.rows;
  for (int first = 0; first < size; first += kStep) {
    const int end = std::min(first + kStep, size);
    if (first > 0) {
      multiply(-1, matrix.part(first, size - first, 0, first), Side::plain, matrix.part(first, end - first, 0, first),
               Side::transposed, 1, matrix.part(first, size - first, first, end - first));
    }
    for (int i = first; i < size; ++i) {
      double* row = matrix.row(i);
      for (int j = first; j < std::min(i + 1, end); ++j) {
        const double* other = matrix.row(j);
        const double rest = row[j] - dot(row + first, other + first, j - first);
        if (j < i) {
          row[j] = other[j] != 0 ? rest / other[j] : 0;
        } else if (rest > least[i]) {
          row[i] = std::sqrt(rest);
        } else {
          std::fill_n(row, i + 1, 0.0);
        }
      }
    }
  }
}

void solve_lower(const Block& factor, double* x) {
  for (int i = 0; i < factor.rows; ++i) {
    const double* row = factor.row(i);
    x[i] = row[i] != 0 ? (x[i] - dot(row, x, i)) / row[i] : 0;
  }
}

void solve_upper(const Block& factor, double* x) {
  for (int i = factor.rows; i-- > 0;) {
    const double* row = factor.row(i);
    const double value = x[i] = row[i] != 0 ? x[i] / row[i] : 0;
#pragma omp simd
    for (int j = 0; j < i; ++j) x[j] -= value * row[j];
  }
}

}  // namespace quire
