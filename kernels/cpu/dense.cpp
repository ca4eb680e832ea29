#include "kernels/cpu/dense.h"

#include <cblas.h>

#include <algorithm>

namespace quire {
namespace {

// The BLAS packs an operand with this many rows at once, so this bounds its workspace.
constexpr int kRowsPerProduct = 512;

}  // namespace

void use_single_threaded_blas() {
  if (openblas_get_num_threads() != 1) openblas_set_num_threads(1);  // Any call to it starts its threads again.
}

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

}  // namespace quire
