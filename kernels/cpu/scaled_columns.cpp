#include "kernels/cpu/scaled_columns.h"

#include <algorithm>
#include <vector>

#include "kernels/cpu/vectors.h"

namespace quire {
namespace {

typedef float Floats __attribute__((vector_size(4 * kScaledRows), aligned(4), may_alias));

QUIRE_INLINE Floats& floats_at(float* place) { return *reinterpret_cast<Floats*>(place); }
QUIRE_INLINE const Floats& floats_at(const float* place) { return *reinterpret_cast<const Floats*>(place); }

struct ScaleColumn {
  // The result's columns from `first` on, in `Count` vectors of four.
  template <int Count>
  QUIRE_INLINE static void some(const double* values, std::span<const ScaledBlock> blocks, std::size_t rows,
                                const ScaledBlock& own, int first, double* room, float* scaled) {
    constexpr int kSpan = 4 * Count;
    const int width = own.width, columns = std::min(kSpan, width - first);
    double *right = room, *half = room + width * kSpan;  // Wⱼᵀ and N(i,j)·Wⱼᵀ.
    for (int i = 0; i < width * kSpan; ++i)
      right[i] = i % kSpan < columns ? own.scaling[(first + i % kSpan) * width + i / kSpan] : 0;
    std::size_t offsets[kSpan];
    for (int c = 0; c < kSpan; ++c)
      offsets[c] =
          (first + c) / kSliceColumns * kSliceColumns * padded_rows(rows) + (first + c) % kSliceColumns * kScaledRows;
    const auto combine =
        [](const double* factors, int count, const double* from, double* to) __attribute__((always_inline)) {
      Vector<4> sums[Count] = {};
      for (int k = 0; k < count; ++k, from += kSpan) {
        QUIRE_UNROLL for (int v = 0; v < Count; ++v) sums[v] += factors[k] * load<4>(from + 4 * v);
      }
      QUIRE_UNROLL for (int v = 0; v < Count; ++v) store<4>(to + 4 * v, sums[v]);
    };
    std::size_t row = 0;
    for (const ScaledBlock& block : blocks) {
      for (int i = 0; i < block.width; ++i, values += width) combine(values, width, right, half + i * kSpan);
      for (int i = block.width; i-- > 0;) combine(block.scaling + i * block.width, i + 1, half, half + i * kSpan);
      Vector<4> projected[kSpan][2] = {};
      for (int i = 0; i < block.width; ++i, ++row) {
        const float* z = block.coarse + i * kCoarseStride;
        const Vector<4> low = {z[0], z[1], z[2], z[3]}, high = {z[4], z[5], z[6], z[7]};
        float* tile = scaled + row / kScaledRows * kScaledRows * kSliceColumns + row % kScaledRows;
        QUIRE_UNROLL for (int c = 0; c < kSpan; ++c) {
          if (c >= columns) break;
          const double value = half[i * kSpan + c];
          tile[offsets[c]] = static_cast<float>(value);
          projected[c][0] += value * low, projected[c][1] += value * high;
        }
      }
      double* sum = block.projection + first * kCoarseStride;
      for (int c = 0; c < 2 * columns; ++c) store<4>(sum + 4 * c, load<4>(sum + 4 * c) + projected[c / 2][c % 2]);
    }
  }

  template <int Lanes>
  QUIRE_INLINE static void run(const double* values, std::span<const ScaledBlock> blocks, std::size_t rows,
                               const ScaledBlock& own, double* room, float* scaled) {
    if (own.width <= 8) return some<2>(values, blocks, rows, own, 0, room, scaled);
    for (int first = 0; first < own.width; first += 12) some<3>(values, blocks, rows, own, first, room, scaled);
  }
};

struct MultiplyColumn {
  template <int Lanes>
  QUIRE_INLINE static void run(const float*& scaled, std::uint32_t own, std::span<const std::uint32_t> blocks,
                               const std::uint32_t* first_unknown, const float* x, float* y, float* scratch) {
    static constexpr float kMasks[2 * kScaledRows] = {1, 1, 1, 1, 1, 1, 1, 1};
    // Runs of consecutive blocks are gathered, and scattered, as one.
    const auto for_each_run = [&](const auto& use) __attribute__((always_inline)) {
      std::size_t row = 0;
      for (std::size_t i = 0; i < blocks.size(); ++i) {
        const std::uint32_t first = first_unknown[blocks[i]];
        while (i + 1 < blocks.size() && blocks[i + 1] == blocks[i] + 1) ++i;
        const std::uint32_t count = first_unknown[blocks[i] + 1] - first;
        for (std::uint32_t k = 0; k < count; k += kScaledRows) use(row + k, first + k, count - k);
        row += count;
      }
      return row;
    };
    const std::size_t rows = for_each_run([&](std::size_t row, std::uint32_t at, std::uint32_t /*left*/) {
      floats_at(scratch + row) = floats_at(x + at);
    });
    floats_at(scratch + rows) = Floats{};
    float* product = scratch + padded_rows(rows) + kScaledRows;
    const float* tile = scaled;
    for (std::uint32_t at = first_unknown[own]; at < first_unknown[own + 1]; at += kSliceColumns) {
      const float a = x[at], b = x[at + 1], c = x[at + 2];
      const bool first = at == first_unknown[own];
      Floats sums[kSliceColumns] = {};
      for (std::size_t row = 0; row < rows; row += kScaledRows, tile += kSliceColumns * kScaledRows) {
        __builtin_prefetch(tile + 384), __builtin_prefetch(tile + 400);
        const Floats one = floats_at(tile), two = floats_at(tile + kScaledRows),
                     three = floats_at(tile + 2 * kScaledRows);
        const Floats other = floats_at(scratch + row);
        sums[0] += one * other, sums[1] += two * other, sums[2] += three * other;
        floats_at(product + row) = (first ? Floats{} : floats_at(product + row)) + a * one + b * two + c * three;
      }
      QUIRE_UNROLL for (int k = 0; k < kSliceColumns; ++k) {
        const Floats s = sums[k];
        y[at + k] += ((s[0] + s[4]) + (s[1] + s[5])) + ((s[2] + s[6]) + (s[3] + s[7]));
      }
    }
    floats_at(product + rows) = Floats{};
    for_each_run([&](std::size_t row, std::uint32_t at, std::uint32_t left) {
      floats_at(y + at) +=
          floats_at(kMasks + kScaledRows - std::min<std::uint32_t>(left, kScaledRows)) * floats_at(product + row);
    });
    scaled = tile;
  }
};

}  // namespace

void scale_column(const double* values, std::span<const ScaledBlock> blocks, std::size_t rows, const ScaledBlock& own,
                  float* scaled) {
  int widest = 0;
  for (const ScaledBlock& block : blocks) widest = std::max(widest, block.width);
  std::vector<double> room(12 * (own.width + widest));
  std::fill_n(scaled, scaled_column_floats(rows, own.width), 0.0F);
  run_vectorised<ScaleColumn>(values, blocks, rows, own, room.data(), scaled);
}

const float* multiply_column(const float* scaled, std::uint32_t own, std::span<const std::uint32_t> blocks,
                             const std::uint32_t* first_unknown, const float* x, float* y, float* scratch) {
  run_vectorised<MultiplyColumn>(scaled, own, blocks, first_unknown, x, y, scratch);
  return scaled;
}

}  // namespace quire
