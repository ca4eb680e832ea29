// The innermost loop of the panel arithmetic: a tile of sums that stays in registers.
//
// A(i,k) = rows[i][offsets[k]] is read where it lies, so it may be transposed or scattered at no cost. Only B is
// packed, into strips as wide as a tile.
#pragma once

#include <algorithm>
#include <cstddef>

#include "kernels/cpu/dense.h"
#include "kernels/cpu/vectors.h"

namespace quire {

/// A tile is as large as the registers allow: there are 32 with AVX-512, else 16.
template <int Lanes>
inline constexpr int kTileVectors = Lanes == 8 ? 3 : 2;
template <int Lanes>
inline constexpr int kTileRows = Lanes == 8 ? 8 : 6;

/// sums += A·B. The rows of B lie `step` apart. `every_fourth(k)` is the caller's chance to prefetch.
template <int Lanes, int Rows, int Vectors>
QUIRE_INLINE void multiply_tile(const double* const* rows, const std::ptrdiff_t* offsets, const double* b,
                                std::ptrdiff_t step, int depth, Vector<Lanes> (&sums)[Rows][Vectors],
                                const auto& every_fourth) {
  const auto add = [&](int k) __attribute__((always_inline)) {
    Vector<Lanes> right[Vectors];
    QUIRE_UNROLL for (int v = 0; v < Vectors; ++v) right[v] = load<Lanes>(b + v * Lanes);
    b += step;
    QUIRE_UNROLL for (int i = 0; i < Rows; ++i) {
      const double left = rows[i][offsets[k]];
      QUIRE_UNROLL for (int v = 0; v < Vectors; ++v) sums[i][v] += left * right[v];
    }
  };
  int k = 0;
  for (; k + 4 <= depth; k += 4) {
    every_fourth(k);
    add(k), add(k + 1), add(k + 2), add(k + 3);
  }
  for (; k < depth; ++k) add(k);
}

/// strip[k·step + i] = factor·from(i,k), for up to `Lanes` rows of `from`. The lanes beyond them repeat the last.
template <int Lanes>
QUIRE_INLINE void pack_transposed(const Block& from, double factor, double* strip, std::ptrdiff_t step) {
  const double* rows[Lanes];
  QUIRE_UNROLL for (int i = 0; i < Lanes; ++i) rows[i] = from.row(std::min(i, from.rows - 1));
  int k = 0;
  for (; k + Lanes <= from.columns; k += Lanes) {
    Vector<Lanes> square[Lanes];
    QUIRE_UNROLL for (int i = 0; i < Lanes; ++i) square[i] = factor * load<Lanes>(rows[i] + k);
    transpose<Lanes>(square);
    QUIRE_UNROLL for (int i = 0; i < Lanes; ++i) store<Lanes>(strip + (k + i) * step, square[i]);
  }
  for (; k < from.columns; ++k) {
    QUIRE_UNROLL for (int i = 0; i < Lanes; ++i) strip[k * step + i] = factor * rows[i][k];
  }
}

}  // namespace quire
