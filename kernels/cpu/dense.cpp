#include "kernels/cpu/dense.h"

#include <cblas.h>

#include <algorithm>
#include <array>

namespace quire {
namespace {

// The BLAS packs an operand with this many rows at once, so this bounds its workspace.
constexpr int kRowsPerProduct = 512;
constexpr int kTriangleLeaf = 32;

// The inverse of a small lower triangle. Multiplying by it is several times faster than OpenBLAS's dtrsm, and at this
// size about as accurate.
struct LeafInverse {
  explicit LeafInverse(const Block& lower) : size(lower.rows) {
    for (int i = 0; i < size; ++i) {
      double* row = &values[i * size];
      std::fill_n(row, size, 0.0);
      const double diagonal = lower.row(i)[i];
      if (diagonal == 0) continue;
      row[i] = 1;
      for (int k = 0; k < i; ++k) {
        const double factor = lower.row(i)[k];
        for (int j = 0; j <= k; ++j) row[j] -= factor * values[k * size + j];
      }
      const double scale = 1 / diagonal;
      for (int j = 0; j <= i; ++j) row[j] *= scale;
    }
  }

  void apply(const Block& x, Side side) {
    constexpr int kRows = 128;
    std::array<double, kRows * kTriangleLeaf> copy;
    for (int first = 0; first < x.rows; first += kRows) {
      const Block part = x.part(first, std::min(kRows, x.rows - first));
      for (int i = 0; i < part.rows; ++i) std::copy_n(part.row(i), size, &copy[i * size]);
      multiply(1, {copy.data(), part.rows, size, size}, Side::plain, {values.data(), size, size, size}, side, 0, part);
    }
  }

  int size;
  std::array<double, kTriangleLeaf * kTriangleLeaf> values;
};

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
  if (lower.rows <= kTriangleLeaf) return LeafInverse(lower).apply(x, Side::transposed);
  const int left = half_of(lower.rows);
  const int right = lower.rows - left;
  divide_by_transposed(lower.part(0, left, 0, left), x.part(0, x.rows, 0, left));
  multiply(-1, x.part(0, x.rows, 0, left), Side::plain, lower.part(left, right, 0, left), Side::transposed, 1,
           x.part(0, x.rows, left, right));
  divide_by_transposed(lower.part(left, right, left, right), x.part(0, x.rows, left, right));
}

void divide(const Block& lower, const Block& x) {
  if (x.rows == 0) return;
  if (lower.rows <= kTriangleLeaf) return LeafInverse(lower).apply(x, Side::plain);
  const int left = half_of(lower.rows);
  const int right = lower.rows - left;
  divide(lower.part(left, right, left, right), x.part(0, x.rows, left, right));
  multiply(-1, x.part(0, x.rows, left, right), Side::plain, lower.part(left, right, 0, left), Side::plain, 1,
           x.part(0, x.rows, 0, left));
  divide(lower.part(0, left, 0, left), x.part(0, x.rows, 0, left));
}

}  // namespace quire
