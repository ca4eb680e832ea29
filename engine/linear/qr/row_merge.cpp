#include "engine/linear/qr/row_merge.h"

#include <array>
#include <cmath>
#include <utility>

#include "kernels/cpu/vectors.h"

namespace quire {
namespace {

constexpr int kPanel = kTileColumns;
constexpr double kNextToNothing = 1e-290;  // Its reciprocal is still finite.

// The reflections I − τ·v·vᵀ of one tile of columns. A vector has eight entries for the rows of R, then one for each
// active row of the chunk.
struct Reflections {
  alignas(64) double v[kPanel][kPanel + kMostChunkRows + 1];
  double gram[kPanel][kPanel];  // Vᵀ·V above its diagonal
  double tau[kPanel];
  int exchanged[kPanel];  // The row of the chunk that first trades places with this row of R, or −1.
  std::uint32_t rows[kMostChunkRows];
  int count;
  std::uint32_t band_row;
  bool reflects, exchanges;
};

// Everything is inlined into one function for each instruction set.
template <int Lanes>
struct RowMerger {
  using Vector = quire::Vector<Lanes>;
  static constexpr int kTogether = Lanes == 8 ? 3 : 1;  // The tiles that are updated at once.

  QUIRE_INLINE static Vector& vector_at(double* values) { return *reinterpret_cast<Vector*>(values); }
  QUIRE_INLINE static double sum_of(const Vector& vector) {
    double lanes[Lanes];
    __builtin_memcpy(lanes, &vector, sizeof lanes);
#pragma GCC unroll 3
    for (int half = Lanes / 2; half > 0; half /= 2) {
#pragma GCC unroll 4
      for (int i = 0; i < half; ++i) lanes[i] += lanes[i + half];
    }
    return lanes[0];
  }

  QUIRE_INLINE static void merge(const Tiles& band, const Chunk& chunk) {
    const std::uint32_t own_end = band.first + band.rows;
    const std::uint32_t active = chunk.rows_before(own_end);
    if (active == 0) return;
    if (active == 1) return rotate(band, chunk);
    std::array<Reflections, kBandRows / kPanel> sets;
    Reflections* last = sets.data();
    for (std::uint32_t column = band.first; column < own_end; column += kPanel) {
      if (!factor(band, chunk, column, *last)) continue;
      apply(last, last + 1, band, chunk.tiles, column + kPanel, own_end);
      ++last;
    }
    apply(sets.data(), last, band, chunk.tiles, own_end, band.end);
  }

  QUIRE_INLINE static void rotate(const Tiles& band, const Chunk& chunk) {
    const std::uint32_t own_end = band.first + band.rows;
    std::uint32_t row = 0;
    while (chunk.header.leads[row] >= own_end) ++row;
    for (std::uint32_t column = band.first; column < own_end; ++column) {
      double& diagonal = band.at(column - band.first, column);
      double& entry = chunk.tiles.at(row, column);
      const bool empty = diagonal == 0;
      if (std::abs(entry) > kNextToNothing) {
        const double length = std::hypot(diagonal, entry);
        const double cosine = diagonal / length;
        const double sine = entry / length;
        double* upper = &diagonal - column % kPanel;
        double* lower = &entry - column % kPanel;
        for (std::uint32_t tile = column / kPanel; tile < band.end / kPanel; ++tile) {
          for (int lane = 0; lane < kPanel; lane += Lanes) {
            const Vector a = vector_at(upper + lane);
            const Vector b = vector_at(lower + lane);
            vector_at(upper + lane) = cosine * a + sine * b;
            vector_at(lower + lane) = cosine * b - sine * a;
          }
          upper += band.tile_doubles();
          lower += chunk.tiles.tile_doubles();
        }
        if (empty) {
          chunk.header.leads[row] = Chunk::kUsedUp;
          return;
        }
      }
      entry = 0;
    }
  }

  // Triangularises the tile that starts at `column`, and returns whether the later tiles change.
  QUIRE_INLINE static bool factor(const Tiles& band, const Chunk& chunk, std::uint32_t column, Reflections& set) {
    set.count = 0;
    for (std::uint32_t row = 0; row < chunk.header.rows; ++row) {
      set.rows[set.count] = row;
      set.count += chunk.header.leads[row] < column + kPanel;
    }
    if (set.count == 0) return false;
    set.band_row = column - band.first;
    set.reflects = set.exchanges = false;
    const int length = kPanel + (set.count + kPanel - 1) / kPanel * kPanel;
    double* r = &band.at(set.band_row, column);
    const double* b = &chunk.tiles.at(0, column);
    for (auto& vector : set.v) std::fill_n(vector + length - kPanel, kPanel, 0.0);
    for (int i = 0; i < kPanel + set.count; ++i) {
      const double* row = i < kPanel ? r + i * kPanel : b + set.rows[i - kPanel] * kPanel;
#pragma GCC unroll 8
      for (int k = 0; k < kPanel; ++k) set.v[k][i] = row[k];
    }
    for (int k = 0; k < kPanel; ++k) {
      for (int i = 0; i < k; ++i) r[i * kPanel + k] = std::exchange(set.v[k][i], 0);
      const bool any = choose_pivot(chunk, k, length, set);
      r[k * kPanel + k] = reflect_column(any, k, length, set);
    }
    return set.reflects || set.exchanges;
  }

  // A much larger entry below takes the pivot's place (Powell and Reid), which keeps light rows accurate beside heavy
  // ones. Returns whether the chunk has anything in this column.
  QUIRE_INLINE static bool choose_pivot(const Chunk& chunk, int k, int length, Reflections& set) {
    double* x = set.v[k];
    Vector most{};
    for (int i = kPanel; i < length; i += Lanes) {
      const Vector size = vector_at(x + i) < 0 ? -vector_at(x + i) : vector_at(x + i);
      most = size > most ? size : most;
    }
    double largest = 0;
    for (int lane = 0; lane < Lanes; ++lane) largest = std::max<double>(largest, most[lane]);
    set.exchanged[k] = -1;
    if (largest < kNextToNothing) return false;
    if (!(largest > 2 * std::abs(x[k]))) return true;
    int best = kPanel;
    while (std::abs(x[best]) != largest) ++best;
    set.exchanged[k] = static_cast<int>(set.rows[best - kPanel]);
    set.exchanges = true;
    if (x[k] == 0) chunk.header.leads[set.exchanged[k]] = Chunk::kUsedUp;
    for (auto& vector : set.v) std::swap(vector[k], vector[best]);
    return true;
  }

  // Turns column k into its reflection, applies that to the rest of the tile, and returns the new diagonal entry.
  QUIRE_INLINE static double reflect_column(bool any, int k, int length, Reflections& set) {
    double* x = set.v[k];
    const double pivot = x[k];
    const double scale = any ? 1 / pivot : 0;
    Vector squares{};
    for (int i = kPanel; i < length; i += Lanes) {
      vector_at(x + i) *= scale;
      squares += vector_at(x + i) * vector_at(x + i);
    }
    const double below = sum_of(squares);
    if (below == 0) {
      set.tau[k] = 0;
      for (int j = 0; j < k; ++j) set.gram[j][k] = 0;
      return pivot;
    }
    const double norm = std::sqrt(1 + below);
    const double shrink = 1 / (1 + norm);
    set.tau[k] = (1 + norm) / norm;
    set.reflects = true;
    Vector products[kPanel] = {};
    for (int i = kPanel; i < length; i += Lanes) {
      const Vector part = vector_at(x + i) *= shrink;
#pragma GCC unroll 8
      for (int j = 0; j < kPanel; ++j) products[j] += part * vector_at(set.v[j] + i);
    }
    x[k] = 1;
#pragma GCC unroll 8
    for (int j = 0; j < kPanel; ++j) set.gram[j][k] = sum_of(products[j]) + set.v[j][k];
    for (int j = k + 1; j < kPanel; ++j) {
      const double factor = set.tau[k] * set.gram[j][k];
      set.v[j][k] -= factor;
      for (int i = kPanel; i < length; i += Lanes) vector_at(set.v[j] + i) -= factor * vector_at(x + i);
    }
    return -pivot * norm;
  }

  // All sets pass a few tiles while those are in the cache.
  QUIRE_INLINE static void apply(const Reflections* first, const Reflections* last, const Tiles& band,
                                 const Tiles& chunk, std::uint32_t column, std::uint32_t end) {
    for (; column + kTogether * kPanel <= end; column += kTogether * kPanel) {
      for (const Reflections* set = first; set != last; ++set) update<kTogether>(*set, band, chunk, column);
    }
    for (; column < end; column += kPanel) {
      for (const Reflections* set = first; set != last; ++set) update<1>(*set, band, chunk, column);
    }
  }

  template <int Count>
  QUIRE_INLINE static void update(const Reflections& set, const Tiles& band, const Tiles& chunk, std::uint32_t column) {
    double* r = &band.at(set.band_row, column);
    double* b = &chunk.at(0, column);
    const std::size_t r_step = band.tile_doubles();
    const std::size_t b_step = chunk.tile_doubles();
    for (int k = 0; set.exchanges && k < kPanel; ++k) {
      for (int t = 0; set.exchanged[k] >= 0 && t < Count; ++t) {
        double* row = r + t * r_step + k * kPanel;
        std::swap_ranges(row, row + kPanel, b + t * b_step + set.exchanged[k] * kPanel);
      }
    }
    for (int lane = 0; set.reflects && lane < kPanel; lane += Lanes) {
      Vector w[kPanel][Count] = {};
      for (int i = 0; i < kPanel; ++i) project(set, i, r + i * kPanel + lane, r_step, w);
      for (int i = 0; i < set.count; ++i) project(set, kPanel + i, b + set.rows[i] * kPanel + lane, b_step, w);
        // Each reflection sees what the earlier ones have left: w_k = τ_k·(v_kᵀx − Σ v_kᵀv_j·w_j).
#pragma GCC unroll 8
      for (int k = 0; k < kPanel; ++k) {
#pragma GCC unroll 4
        for (int t = 0; t < Count; ++t) {
#pragma GCC unroll 8
          for (int j = 0; j < k; ++j) w[k][t] -= set.gram[j][k] * w[j][t];
          w[k][t] *= set.tau[k];
        }
      }
      for (int i = 0; i < kPanel; ++i) subtract(set, i, r + i * kPanel + lane, r_step, w);
      for (int i = 0; i < set.count; ++i) subtract(set, kPanel + i, b + set.rows[i] * kPanel + lane, b_step, w);
    }
  }

  template <int Count>
  QUIRE_INLINE static void project(const Reflections& set, int i, double* row, std::size_t step,
                                   Vector (&w)[kPanel][Count]) {
#pragma GCC unroll 8
    for (int k = 0; k < kPanel; ++k) {
#pragma GCC unroll 4
      for (int t = 0; t < Count; ++t) w[k][t] += set.v[k][i] * vector_at(row + t * step);
    }
  }

  template <int Count>
  QUIRE_INLINE static void subtract(const Reflections& set, int i, double* row, std::size_t step,
                                    const Vector (&w)[kPanel][Count]) {
    Vector x[Count];
#pragma GCC unroll 4
    for (int t = 0; t < Count; ++t) x[t] = vector_at(row + t * step);
#pragma GCC unroll 8
    for (int k = 0; k < kPanel; ++k) {
#pragma GCC unroll 4
      for (int t = 0; t < Count; ++t) x[t] -= set.v[k][i] * w[k][t];
    }
#pragma GCC unroll 4
    for (int t = 0; t < Count; ++t) vector_at(row + t * step) = x[t];
  }
};

struct MergeRows {
  template <int Lanes>
  QUIRE_INLINE static void run(const Tiles& band, const Chunk& chunk) {
    RowMerger<Lanes>::merge(band, chunk);
  }
};

}  // namespace

void merge_into_band(const Tiles& band, const Chunk& chunk) { run_vectorised<MergeRows>(band, chunk); }

}  // namespace quire
