#include "kernels/cpu/product.h"

#include <unistd.h>

#include <array>
#include <bit>

#include "kernels/cpu/tile.h"

namespace quire {
namespace {

constexpr int kMostDepth = 384;
constexpr int kMostColumns = 384;

// Columns of a tile that are consecutive in the target too: 8, 4, 2 or 1 of them.
struct Piece {
  int from, to, count;
};

// One packed block of B against all rows of A.
struct BlockProduct {
  const ScatteredBlock& a;
  bool plain_a;
  const ScatteredBlock& c;
  bool lower;
  double* packed;
  int first_k = 0, depth = 0, first_column = 0, columns = 0;
  std::array<std::ptrdiff_t, kMostDepth> offsets;
  std::array<Piece, kMostColumns> pieces;
  std::array<int, kMostColumns / (2 * kTileVectors<2>)+1> first_piece;  // By strip.

  const double* row_of_a(int i) const {
    i = std::min(i, c.block.rows - 1);
    return a.block.values + (plain_a ? a.row_offset(i) : a.column_offset(i));
  }
};

template <int Lanes>
QUIRE_INLINE void pack(const Block& b, Side side, double factor, const BlockProduct& product) {
  constexpr int kWidth = kTileVectors<Lanes> * Lanes;
  const auto place = [&](int column) {
    return product.packed + column / kWidth * kWidth * product.depth + column % kWidth;
  };
  if (side == Side::transposed) {
    for (int j = 0; j < product.columns; j += Lanes) {
      pack_transposed<Lanes>(
          b.part(product.first_column + j, std::min(Lanes, product.columns - j), product.first_k, product.depth),
          factor, place(j), kWidth);
    }
    return;
  }
  const int whole = product.columns / kWidth * kWidth;
  for (int k = 0; k < product.depth; ++k) {
    const double* row = b.row(product.first_k + k) + product.first_column;
    double* strip = product.packed + k * kWidth;
    for (int j = 0; j < product.columns; j += 8) __builtin_prefetch(row + 6 * b.stride + j, 0, 2);
    for (int j = 0; j < whole; j += kWidth, strip += kWidth * product.depth) {
      QUIRE_UNROLL for (int v = 0; v < kWidth; v += Lanes) store<Lanes>(strip + v, factor * load<Lanes>(row + j + v));
    }
    int j = whole;
    for (; j + Lanes <= product.columns; j += Lanes, strip += Lanes) store<Lanes>(strip, factor * load<Lanes>(row + j));
    if (j < product.columns) store<Lanes>(strip, Vector<Lanes>{});
    for (; j < product.columns; ++j) *strip++ = factor * row[j];
  }
}

void cut_into_pieces(BlockProduct& product, int lanes, int width) {
  const auto target = [&](int j) { return static_cast<int>(product.c.column_offset(product.first_column + j)); };
  int count = 0;
  for (int strip = 0; strip * width < product.columns; ++strip) {
    product.first_piece[strip] = count;
    const int end = std::min(product.columns, (strip + 1) * width);
    for (int j = strip * width, size = 0; j < end; j += size) {
      size = static_cast<int>(std::bit_floor<unsigned>(std::min(lanes, end - j)));
      while (target(j + size - 1) - target(j) >= size) size /= 2;
      product.pieces[count++] = {j - strip * width, target(j), size};
    }
    product.first_piece[strip + 1] = count;
  }
}

template <int Count, int Rows, int Width>
QUIRE_INLINE void add_piece(const double (&tile)[Rows][Width], const Piece& piece, double* const* targets) {
  if constexpr (Count > 1) {
    if (piece.count < Count) return add_piece<Count / 2>(tile, piece, targets);
  }
  QUIRE_UNROLL for (int i = 0; i < Rows; ++i) {
    store<Count>(targets[i] + piece.to, load<Count>(targets[i] + piece.to) + load<Count>(&tile[i][piece.from]));
  }
}

// The rows of one tile's height, and those of the next.
template <int Rows>
struct Sliver {
  const double* rows[Rows];
  const double* ahead[Rows];
  double* targets[Rows];
  const std::ptrdiff_t* offsets;
  int count;
};

// A transposed A has a cache line for each k, and they fall into few sets of the cache. A wide product copies them.
template <int Rows>
struct SliverCopy {
  QUIRE_INLINE void take(Sliver<Rows>& sliver, int depth) {
    const bool adjacent = sliver.rows[Rows - 1] - sliver.rows[0] == Rows - 1 && sliver.count == Rows;
    for (int k = 0; k < depth && adjacent; ++k)
      std::memcpy(values[k], sliver.rows[0] + sliver.offsets[k], sizeof values[k]);
    for (int k = 0; k < depth && !adjacent; ++k) {
      QUIRE_UNROLL for (int i = 0; i < Rows; ++i) values[k][i] = sliver.rows[i][sliver.offsets[k]];
    }
    for (int i = 0; i < Rows; ++i) sliver.rows[i] = &values[0][0] + i;
    sliver.offsets = kOffsets.data();
  }

  static constexpr auto kOffsets = [] {
    std::array<std::ptrdiff_t, kMostDepth> offsets{};
    for (int k = 0; k < kMostDepth; ++k) offsets[k] = k * Rows;
    return offsets;
  }();
  alignas(64) double values[kMostDepth][Rows];
};

template <int Lanes, int Vectors>
QUIRE_INLINE void add_tile(const BlockProduct& product, const Sliver<kTileRows<Lanes>>& sliver, int strip) {
  constexpr int kRows = kTileRows<Lanes>;
  constexpr int kWidth = kTileVectors<Lanes> * Lanes;
  const Piece* piece = &product.pieces[product.first_piece[strip]];
  const Piece* end = product.pieces.data() + product.first_piece[strip + 1];
  const std::ptrdiff_t first = piece->to;
  const std::ptrdiff_t last = end[-1].to + end[-1].count - 1;
  const std::ptrdiff_t* staggered = product.offsets.data() + strip % 4;
  const double* const* ahead = sliver.ahead + 2 * strip % kRows;
  Vector<Lanes> sums[kRows][Vectors] = {};
  const auto prefetch_target = [&](int i) __attribute__((always_inline)) {
    QUIRE_UNROLL for (int j = 0; j < Vectors * Lanes; j += 8) __builtin_prefetch(sliver.targets[i] + first + j);
    __builtin_prefetch(sliver.targets[i] + last);
  };
  const double* next_row = sliver.ahead[strip % kRows];
  if constexpr (Lanes < 8) {
    QUIRE_UNROLL for (int i = 0; i < kRows; ++i) prefetch_target(i);
  }
  // A few tiles between them fetch the next rows of A, whichever way it lies; each fetches its own part of c. With
  // AVX-512 that is too much to ask for at once, and the loop has the time to spread it.
  multiply_tile<Lanes>(
      sliver.rows, sliver.offsets, product.packed + strip * kWidth * product.depth, kWidth, product.depth,
      sums, [&](int k) __attribute__((always_inline)) {
        __builtin_prefetch((Lanes < 8 ? next_row : ahead[k >> 2 & 1]) + staggered[k], 0, 2);
        if (Lanes == 8 && k < 4 * kRows) prefetch_target(k >> 2);
      });
  if (sliver.count == kRows && end - piece == Vectors &&
      (piece[0].count & piece[Vectors / 2].count & end[-1].count) == Lanes) {
    QUIRE_UNROLL for (int i = 0; i < kRows; ++i) {
      QUIRE_UNROLL for (int v = 0; v < Vectors; ++v) sums[i][v] += load<Lanes>(sliver.targets[i] + piece[v].to);
    }
    QUIRE_UNROLL for (int i = 0; i < kRows; ++i) {
      QUIRE_UNROLL for (int v = 0; v < Vectors; ++v) store<Lanes>(sliver.targets[i] + piece[v].to, sums[i][v]);
    }
    return;
  }
  alignas(64) double tile[kRows][kWidth];
  QUIRE_UNROLL for (int i = 0; i < kRows; ++i) {
    QUIRE_UNROLL for (int v = 0; v < Vectors; ++v) store<Lanes>(&tile[i][v * Lanes], sums[i][v]);
  }
  for (; piece != end && sliver.count == kRows; ++piece) add_piece<Lanes>(tile, *piece, sliver.targets);
  for (; piece != end; ++piece) {
    for (int i = 0; i < sliver.count; ++i) {
      for (int j = 0; j < piece->count; ++j) sliver.targets[i][piece->to + j] += tile[i][piece->from + j];
    }
  }
}

struct MultiplyBlock {
  template <int Lanes>
  QUIRE_INLINE static void run(BlockProduct& product, const Block& b, Side side_b, double factor) {
    constexpr int kRows = kTileRows<Lanes>;
    constexpr int kVectors = kTileVectors<Lanes>;
    constexpr int kWidth = kVectors * Lanes;
    pack<Lanes>(b, side_b, factor, product);
    cut_into_pieces(product, Lanes, kWidth);
    const ScatteredBlock& c = product.c;
    SliverCopy<kRows> copy;
    for (int first = product.lower ? product.first_column : 0; first < c.block.rows; first += kRows) {
      Sliver<kRows> sliver;
      sliver.offsets = product.offsets.data();
      sliver.count = std::min(kRows, c.block.rows - first);
      for (int i = 0; i < kRows; ++i) {
        sliver.rows[i] = product.row_of_a(first + i);
        sliver.ahead[i] = product.row_of_a(first + kRows + (product.plain_a ? i : kRows - 1));
        sliver.targets[i] = c.block.values + c.row_offset(first + std::min(i, sliver.count - 1));
      }
      const int columns =
          product.lower ? std::min(product.columns, first + kRows - product.first_column) : product.columns;
      if (!product.plain_a && columns > 3 * kWidth) copy.take(sliver, product.depth);
      for (int strip = 0; strip * kWidth < columns; ++strip) {
        const int left = product.columns - strip * kWidth;
        if (kVectors > 2 && left > 2 * Lanes) {
          add_tile<Lanes, kVectors>(product, sliver, strip);
        } else {
          left > Lanes ? add_tile<Lanes, 2>(product, sliver, strip) : add_tile<Lanes, 1>(product, sliver, strip);
        }
      }
    }
  }
};

// What the packed operand may take of the second-level cache. It does not change the order of any sum.
int packed_doubles() {
  static const long cache_bytes = sysconf(_SC_LEVEL2_CACHE_SIZE);
  return static_cast<int>(std::clamp<long>(cache_bytes / 8 * 9 / 16, 384 * 72, Multiplier::kPackedDoubles));
}

int even_step(int total, int most, int unit) {
  const int steps = (total + most - 1) / most;
  return ((total + steps - 1) / steps + unit - 1) / unit * unit;
}

}  // namespace

void Multiplier::add(double factor, const ScatteredBlock& a, Side side_a, const Block& b, Side side_b,
                     const ScatteredBlock& c, Part part) {
  constexpr int kWidestTile = 8 * kTileVectors<8>;
  const bool plain_a = side_a == Side::plain;
  const int depth = plain_a ? a.block.columns : a.block.rows;
  if (depth == 0 || c.block.rows == 0 || c.block.columns == 0) return;
  BlockProduct product{a, plain_a, c, part == Part::lower, packed_.front().values};
  const int depth_step = even_step(depth, kMostDepth, 8);
  const int most_columns = std::min(packed_doubles() / depth_step / kWidestTile * kWidestTile, kMostColumns);
  const int column_step = even_step(c.block.columns, most_columns, kWidestTile);
  for (product.first_k = 0; product.first_k < depth; product.first_k += depth_step) {
    product.depth = std::min(depth_step, depth - product.first_k);
    for (int k = 0; k < product.depth; ++k) {
      product.offsets[k] = plain_a ? a.column_offset(product.first_k + k) : a.row_offset(product.first_k + k);
    }
    for (product.first_column = 0; product.first_column < c.block.columns; product.first_column += column_step) {
      product.columns = std::min(column_step, c.block.columns - product.first_column);
      run_vectorised<MultiplyBlock>(product, b, side_b, factor);
    }
  }
}

}  // namespace quire
