// Multiplier::divide. Rows of X are turned into the columns of a strip, so that the vectors run across them and the
// substitution is exact, with no inverted blocks. L⁻¹ is L⁻ᵀ of the triangle read from its far corner.
#include <array>

#include "kernels/backend.h"
#include "kernels/cpu/product.h"
#include "kernels/cpu/tile.h"

namespace quire {
namespace {

// The strip stays in the first-level cache, where a wide tile costs nothing and shortens the serial part.
constexpr int kStripVectors = 3;

// Entry (j,k) of a lower triangle is corner[j·row_step + offsets[k]].
struct Triangle {
  const double* corner;
  std::ptrdiff_t row_step;
  int size;
  std::array<std::ptrdiff_t, kMaxPanelWidth> offsets;
  std::array<double, kMaxPanelWidth> reciprocals;
};

// Unknown j of the strip is at strip + j·step. `ahead` is a stretch of memory to fetch meanwhile.
template <int Lanes>
QUIRE_INLINE void substitute_strip(const Triangle& triangle, double* strip, std::ptrdiff_t step, const double* ahead,
                                   const double* ahead_end) {
  constexpr int kRows = Lanes == 8 ? 8 : 4;
  for (int first = 0; first < triangle.size; first += kRows) {
    const double* rows[kRows];
    QUIRE_UNROLL for (int i = 0; i < kRows; ++i) {
      rows[i] = triangle.corner + std::min(first + i, triangle.size - 1) * triangle.row_step;
    }
    Vector<Lanes> sums[kRows][kStripVectors] = {};
    multiply_tile<Lanes>(
        rows, triangle.offsets.data(), strip, step, first, sums, [&](int /*k*/) __attribute__((always_inline)) {
          __builtin_prefetch(ahead, 0, 2);
          ahead = std::min(ahead + 8, ahead_end);
        });
    QUIRE_UNROLL for (int i = 0; i < kRows; ++i) {
      if (first + i >= triangle.size) break;
      double* own = strip + (first + i) * step;
      QUIRE_UNROLL for (int v = 0; v < kStripVectors; ++v) {
        const Vector<Lanes> x = (load<Lanes>(own + v * Lanes) - sums[i][v]) * triangle.reciprocals[first + i];
        store<Lanes>(own + v * Lanes, x);
        QUIRE_UNROLL for (int j = i + 1; j < kRows; ++j) sums[j][v] += rows[j][triangle.offsets[first + i]] * x;
      }
    }
  }
}

template <int Lanes>
QUIRE_INLINE void unpack_transposed(const double* strip, std::ptrdiff_t step, const Block& to) {
  int k = 0;
  for (; k + Lanes <= to.columns && to.rows == Lanes; k += Lanes) {
    Vector<Lanes> square[Lanes];
    QUIRE_UNROLL for (int i = 0; i < Lanes; ++i) square[i] = load<Lanes>(strip + (k + i) * step);
    transpose<Lanes>(square);
    QUIRE_UNROLL for (int i = 0; i < Lanes; ++i) store<Lanes>(to.row(i) + k, square[i]);
  }
  for (; k < to.columns; ++k) {
    for (int i = 0; i < to.rows; ++i) to.row(i)[k] = strip[k * step + i];
  }
}

struct DivideRows {
  template <int Lanes>
  QUIRE_INLINE static void run(const Triangle& triangle, bool forward, const Block& from, const Block& to,
                               double* strip) {
    constexpr int kWidth = kStripVectors * Lanes;
    for (int first = 0; first < from.rows; first += kWidth) {
      const int end = std::min(first + kWidth, from.rows);
      for (int lane = 0; lane < kWidth; lane += Lanes) {
        const int row = std::min(first + lane, end - 1);
        pack_transposed<Lanes>(from.part(row, std::min(Lanes, end - row)), 1, strip + lane, kWidth);
      }
      substitute_strip<Lanes>(triangle, strip + (forward ? 0 : (triangle.size - 1) * kWidth),
                              forward ? kWidth : -kWidth, from.row(end), from.row(std::min(end + kWidth, from.rows)));
      for (int row = first; row < end; row += Lanes) {
        unpack_transposed<Lanes>(strip + (row - first), kWidth, to.part(row, std::min(Lanes, end - row)));
      }
    }
  }
};

}  // namespace

void Multiplier::divide(const Block& from, const Block& lower, Side side, const Block& to) {
  const bool forward = side == Side::transposed;
  Triangle triangle;
  triangle.size = lower.rows;
  triangle.corner = forward ? lower.values : lower.row(lower.rows - 1) + (lower.rows - 1);
  triangle.row_step = forward ? lower.stride : -1;
  for (int k = 0; k < triangle.size; ++k) {
    triangle.offsets[k] = forward ? k : -std::ptrdiff_t{k} * lower.stride;
    const double diagonal = triangle.corner[k * triangle.row_step + triangle.offsets[k]];
    triangle.reciprocals[k] = diagonal != 0 ? 1 / diagonal : 0;
  }
  run_vectorised<DivideRows>(triangle, forward, from, to, packed_.front().values);
}

}  // namespace quire
