#include "kernels/cpu/dense.h"

#include <cblas.h>

#include <algorithm>

#include "kernels/cpu/vector_clones.h"

namespace quire {
namespace {

// The BLAS packs an operand with this many rows at once, so this bounds its workspace.
constexpr int kRowsPerProduct = 512;
constexpr int kTriangleLeaf = 32;

// Substitution with a small triangle, several times faster than OpenBLAS's dtrsm. Rows of x are turned into columns of
// a tile, so that the vectors run across them.
QUIRE_VECTOR_CLONES void substitute_leaf(const Block& lower, const Block& x, Side side) {
  constexpr int kVectors = 8;
  constexpr int kRows = 8 * kVectors;
  using Vector = double __attribute__((vector_size(64)));
  union {
    Vector vectors[kTriangleLeaf][kVectors];
    double values[kTriangleLeaf][kRows];
  } tile;
  const int size = lower.rows;
  const bool forward = side == Side::transposed;
  for (int first = 0; first < x.rows; first += kRows) {
    const int rows = std::min(kRows, x.rows - first);
    for (int j = 0; j < size && rows < kRows; ++j) std::fill_n(tile.values[j], kRows, 0.0);
    for (int i = 0; i < rows; ++i) {
      const double* row = x.row(first + i);
#pragma GCC unroll 8
      for (int j = 0; j < size; ++j) tile.values[j][i] = row[j];
    }
    for (int step = 0; step < size; ++step) {
      const int j = forward ? step : size - 1 - step;
      Vector sum[kVectors];
#pragma GCC unroll 8
      for (int v = 0; v < kVectors; ++v) sum[v] = tile.vectors[j][v];
      for (int k = forward ? 0 : j + 1; k < (forward ? j : size); ++k) {
        const double factor = forward ? lower.row(j)[k] : lower.row(k)[j];
#pragma GCC unroll 8
        for (int v = 0; v < kVectors; ++v) sum[v] -= factor * tile.vectors[k][v];
      }
      const double scale = lower.row(j)[j] != 0 ? 1 / lower.row(j)[j] : 0;
#pragma GCC unroll 8
      for (int v = 0; v < kVectors; ++v) tile.vectors[j][v] = scale * sum[v];
    }
    for (int i = 0; i < rows; ++i) {
      double* row = x.row(first + i);
#pragma GCC unroll 8
      for (int j = 0; j < size; ++j) row[j] = tile.values[j][i];
    }
  }
}

int half_of(int size) { return (size / 2 + kTriangleLeaf - 1) / kTriangleLeaf * kTriangleLeaf; }

}  // namespace

void use_single_threaded_blas() { openblas_set_num_threads(1); }

void multiply(double factor, const Block& a, Side side_a, const Block& b, Side side_b, double keep, const Block& c) {
  if (c.columns == 0) return;
  const bool plain = side_a == Side::plain;
  if (c.columns == 1 && side_b == Side::plain && c.rows > 0 && b.rows > 0) {
    return cblas_dgemv(CblasRowMajor, plain ? CblasNoTrans : CblasTrans, a.rows, a.columns, factor, a.values, a.stride,
                       b.values, b.stride, keep, c.values, c.stride);
  }
  for (int first = 0; first < c.rows; first += kRowsPerProduct) {
    cblas_dgemm(CblasRowMajor, plain ? CblasNoTrans : CblasTrans, side_b == Side::plain ? CblasNoTrans : CblasTrans,
                std::min(kRowsPerProduct, c.rows - first), c.columns, plain ? a.columns : a.rows, factor,
                plain ? a.row(first) : a.values + first, a.stride, b.values, b.stride, keep, c.row(first), c.stride);
  }
}

void multiply_lower(double factor, const Block& a, const Block& b, double keep, const Block& c) {
  constexpr int kStep = 96;
  int first = 0;
  for (; first + kStep < c.columns; first += kStep) {
    multiply(factor, a.part(first, kStep), Side::plain, b.part(0, first + kStep), Side::transposed, keep,
             c.part(first, kStep, 0, first + kStep));
  }
  multiply(factor, a.part(first, c.rows - first), Side::plain, b, Side::transposed, keep,
           c.part(first, c.rows - first));
}

void divide_by_transposed(const Block& lower, const Block& x) {
  if (x.rows == 0) return;
  if (lower.rows <= kTriangleLeaf) return substitute_leaf(lower, x, Side::transposed);
  const int left = half_of(lower.rows);
  const int right = lower.rows - left;
  divide_by_transposed(lower.part(0, left, 0, left), x.part(0, x.rows, 0, left));
  multiply(-1, x.part(0, x.rows, 0, left), Side::plain, lower.part(left, right, 0, left), Side::transposed, 1,
           x.part(0, x.rows, left, right));
  divide_by_transposed(lower.part(left, right, left, right), x.part(0, x.rows, left, right));
}

void divide(const Block& lower, const Block& x) {
  if (x.rows == 0) return;
  if (lower.rows <= kTriangleLeaf) return substitute_leaf(lower, x, Side::plain);
  const int left = half_of(lower.rows);
  const int right = lower.rows - left;
  divide(lower.part(left, right, left, right), x.part(0, x.rows, left, right));
  multiply(-1, x.part(0, x.rows, left, right), Side::plain, lower.part(left, right, 0, left), Side::plain, 1,
           x.part(0, x.rows, 0, left));
  divide(lower.part(0, left, 0, left), x.part(0, x.rows, 0, left));
}

}  // namespace quire
