// The dense kernel of the QR method: rows are merged into an upper triangle by orthogonal transformations.
//
//     Qᵀ·[R]  =  [R']
//        [B]     [0 ]
//
// The triangle is cut into bands of rows, and the rows B come in chunks. A chunk passes the bands in order. A row of R
// with a zero diagonal entry is empty, and takes up a row of B, so that no more rows leave a merge than entered it.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>

namespace quire {

inline constexpr std::uint32_t kTileColumns = 8;
inline constexpr std::uint32_t kBandRows = 32;
inline constexpr std::uint32_t kMostChunkRows = 127;

/// Columns `first` to `end` of a matrix, as row-major tiles of eight columns, one after the other. 64-byte aligned.
struct Tiles {
  double* values;
  std::uint32_t rows;
  std::uint32_t first, end;

  std::size_t tile_doubles() const { return std::size_t{rows} * kTileColumns; }
  double& at(std::uint32_t row, std::uint32_t column) const {
    return values[(column - first) / kTileColumns * tile_doubles() + row * kTileColumns + column % kTileColumns];
  }
  void copy_row(std::uint32_t row, std::uint32_t from, std::uint32_t to, double* out) const {
    for (std::uint32_t column = from; column < to; ++column) *out++ = at(row, column);
  }
};

struct Chunk {
  struct alignas(64) Header {
    std::uint32_t rows;
    std::uint32_t leads[kMostChunkRows];  ///< Each row is zero before this column.
  };
  static constexpr std::uint32_t kUsedUp = UINT32_MAX;

  Header& header;
  Tiles tiles;

  bool full() const { return header.rows == tiles.rows; }
  /// A row with these values in these increasing columns.
  void add_row(std::span<const std::uint32_t> columns, std::span<const double> values) const {
    const Tiles to = tiles;
    const std::uint32_t row = header.rows++;
    header.leads[row] = columns.front();
    for (std::size_t j = 0; j < values.size(); ++j) to.at(row, columns[j]) = values[j];
  }
  /// How many rows begin before this column.
  std::uint32_t rows_before(std::uint32_t column) const {
    return std::count_if(header.leads, header.leads + header.rows, [=](std::uint32_t lead) { return lead < column; });
  }
};

/// The layout of a triangle on some unknowns, with the right-hand side as one more column. It depends on nothing else,
/// so neither do the bits of the result.
struct TriangleShape {
  std::uint32_t unknowns;

  std::uint32_t columns() const { return (unknowns / kTileColumns + 1) * kTileColumns; }
  std::uint32_t bands() const { return (columns() + kBandRows - 1) / kBandRows; }
  Tiles band(std::uint32_t index, double* values) const {
    return {values, std::min(kBandRows, columns() - index * kBandRows), index * kBandRows, columns()};
  }
  std::size_t band_bytes(std::uint32_t index) const {
    const Tiles tiles = band(index, nullptr);
    return sizeof(double) * tiles.rows * (tiles.end - tiles.first);
  }
  /// Of all bands before this one.
  std::size_t bytes_before(std::uint32_t index) const {
    return sizeof(double) * kBandRows * index * (columns() - std::size_t{kBandRows} * index / 2 + kBandRows / 2);
  }
  std::size_t bytes() const { return bytes_before(bands() - 1) + band_bytes(bands() - 1); }

  /// Odd, which spreads the tiles of one row over the cache's sets.
  std::uint32_t chunk_rows() const { return std::clamp((1U << 19) / columns(), 31U, kMostChunkRows) | 1; }
  std::size_t chunk_bytes() const { return sizeof(Chunk::Header) + sizeof(double) * chunk_rows() * columns(); }
  /// Zeroed memory is an empty chunk.
  Chunk chunk(std::byte* memory) const {
    return {*reinterpret_cast<Chunk::Header*>(memory),
            {reinterpret_cast<double*>(memory + sizeof(Chunk::Header)), chunk_rows(), 0, columns()}};
  }
};

/// Eliminates the band's own columns from a chunk that has passed all earlier bands: by Givens rotations if only one
/// row reaches them, else by Householder reflections, eight at a time. Those columns of the chunk are then meaningless.
void merge_into_band(const Tiles& band, const Chunk& chunk);

}  // namespace quire
