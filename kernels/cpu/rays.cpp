#include "kernels/cpu/rays.h"

#include <algorithm>
#include <bit>
#include <cstring>

#include "kernels/cpu/vectors.h"

namespace quire {
namespace {

template <int Row>
struct EverySecond {
  static constexpr int source(int lane) { return 2 * lane + Row; }
};

// {Σa, Σb, Σc, Σd}
template <int Count>
QUIRE_INLINE Vector<4> sum_each(const Vector<Count>& a, const Vector<Count>& b, const Vector<Count>& c,
                                const Vector<Count>& d) {
  if constexpr (Count == 1) {
    return Vector<4>{a, b, c, d};
  } else {
    Vector<Count> ab[2] = {a, b};
    Vector<Count> cd[2] = {c, d};
    exchange<Count, 1>(ab[0], ab[1]), exchange<Count, 1>(cd[0], cd[1]);
    ab[0] += ab[1], cd[0] += cd[1];
    if constexpr (Count == 2) {
      return Vector<4>{ab[0][0], ab[0][1], cd[0][0], cd[0][1]};
    } else {
      exchange<Count, 2>(ab[0], cd[0]);
      const Vector<Count> all = ab[0] + cd[0];
      Vector<4> parts[Count / 4];
      std::memcpy(parts, &all, sizeof parts);
      return Count == 8 ? parts[0] + parts[Count / 4 - 1] : parts[0];
    }
  }
}

// The columns from `First` on of a_j, in registers: as many as fit a vector, and then the rest.
template <int Width, int Lanes, int First = 0>
struct Columns {
  static constexpr int kCount = std::min<int>(Lanes, std::bit_floor<unsigned>(Width - First));
  using Piece = Vector<kCount>;

  QUIRE_INLINE void take(const double* pairs) {
    if constexpr (kCount == 1) {
      a[0] = pairs[2 * First], a[1] = pairs[2 * First + 1];
    } else {
      const Piece low = load<kCount>(pairs + 2 * First);
      const Piece high = load<kCount>(pairs + 2 * First + kCount);
      a[0] = shuffle<kCount, EverySecond<0>>(low, high), a[1] = shuffle<kCount, EverySecond<1>>(low, high);
    }
    rest.take(pairs);
  }

  // y = q_jᵀ·a_j, and the right-hand side.
  QUIRE_INLINE void project(const double* q, const double* residual, double* right, double* diagonal) {
    QUIRE_UNROLL for (int k = 0; k < 3; ++k) y[k] = q[k] * a[0] + q[3 + k] * a[1];
    store<kCount>(right + First, load<kCount>(right + First) - residual[0] * a[0] - residual[1] * a[1]);
    store<kCount>(diagonal + First, load<kCount>(diagonal + First) + a[0] * a[0] + a[1] * a[1]);
    rest.project(q, residual, right, diagonal);
  }

  template <bool Own>
  QUIRE_INLINE void add_to(double* block, const double* pairs, const double* q) const {
    Piece t[2];
    QUIRE_UNROLL for (int r = 0; r < 2; ++r) {
      t[r] = q[3 * r] * y[0];
      if constexpr (Own) t[r] -= a[r];
      t[r] = t[r] + q[3 * r + 1] * y[1] + q[3 * r + 2] * y[2];
    }
    QUIRE_UNROLL for (int i = Own * First; i < Width; ++i) {
      double* row = block + i * Width + First;
      store<kCount>(row, load<kCount>(row) - pairs[2 * i] * t[0] - pairs[2 * i + 1] * t[1]);
    }
    rest.template add_to<Own>(block, pairs, q);
  }

  // G(i,j), row by row.
  QUIRE_INLINE Vector<4> product(const double* block, const double* pairs) const {
    // Even and odd rows apart, or each sum would wait for the last.
    Piece t[2][2];
    QUIRE_UNROLL for (int i = 0; i < Width; ++i) {
      const Piece row = load<kCount>(block + i * Width + First);
      QUIRE_UNROLL for (int r = 0; r < 2; ++r) t[i % 2][r] =
          i < 2 ? pairs[2 * i + r] * row : t[i % 2][r] + pairs[2 * i + r] * row;
    }
    const Piece upper = t[0][0] + t[1][0];
    const Piece lower = t[0][1] + t[1][1];
    const Vector<4> own = sum_each<kCount>(upper * a[0], upper * a[1], lower * a[0], lower * a[1]);
    if constexpr (First + kCount < Width) return own + rest.product(block, pairs);
    return own;
  }

  Piece a[2], y[3];
  Columns<Width, Lanes, First + kCount> rest;
};

template <int Width, int Lanes>
struct Columns<Width, Lanes, Width> {
  QUIRE_INLINE void take(const double* /*pairs*/) {}
  QUIRE_INLINE void project(const double* /*q*/, const double* /*residual*/, double* /*right*/, double* /*diagonal*/) {}
  template <bool Own>
  QUIRE_INLINE void add_to(double* /*block*/, const double* /*pairs*/, const double* /*q*/) const {}
};

struct AccumulateRays {
  template <int Lanes, int Width = kMostRayWidth>
  QUIRE_INLINE static void run(const BlockColumn& column, const RayArrays& arrays, std::span<const RayTerm> terms,
                               double* right, double* diagonal) {
    if constexpr (Width > kLeastRayWidth) {
      if (column.width != Width) return run<Lanes, Width - 1>(column, arrays, terms, right, diagonal);
    }
    const auto [links, values, all_q, residual] = arrays;
    const auto [blocks, width, row_of] = column;
    for (const RayTerm& term : terms) {
      const double* pairs = values + term.value;
      const double* q = all_q + 3 * term.row;
      Columns<Width, Lanes> own;
      own.take(pairs);
      own.project(q, residual + term.row, right, diagonal);
      own.template add_to<true>(blocks, pairs, q);
      for (const Link& link : std::span(links + term.link + 1, term.count - 1)) {
        own.template add_to<false>(blocks + std::size_t{row_of[link.block]} * Width, pairs += 2 * Width, q += 6);
      }
    }
  }
};

struct MultiplyRays {
  template <int Lanes, int Width = kMostRayWidth>
  QUIRE_INLINE static void run(const BlockColumn& column, const RayArrays& arrays, std::span<const RayTerm> terms,
                               RowProducts* products) {
    if constexpr (Width > kLeastRayWidth) {
      if (column.width != Width) return run<Lanes, Width - 1>(column, arrays, terms, products);
    }
    const auto [links, values, all_q, residual] = arrays;
    const auto [blocks, width, row_of] = column;
    const auto add = [](RowProducts & to, const Vector<4>& more) __attribute__((always_inline)) {
      store<4>(to.with_group, load<4>(to.with_group) + more);
    };
    for (const RayTerm& term : terms) {
      const double* pairs = values + term.value;
      const double* q = all_q + 3 * term.row;
      RowProducts* rows = products + term.row;
      const Vector<4> own_q[2] = {load<4>(q), load<4>(q + 3)};
      Vector<4> sums[2] = {};
      Columns<Width, Lanes> own;
      own.take(pairs);
      for (std::uint32_t i = 0; i < term.count; ++i, pairs += 2 * Width, q += 6, rows += 2) {
        const Vector<4> g = own.product(blocks + std::size_t{row_of[links[term.link + i].block]} * Width, pairs);
        add(rows[0], g[0] * own_q[0] + g[1] * own_q[1]);
        add(rows[1], g[2] * own_q[0] + g[3] * own_q[1]);
        if (i == 0) {
          QUIRE_UNROLL for (int k = 0; k < 4; ++k) rows[k / 2].with_own[k % 2] = g[k];
        } else {
          sums[0] += g[0] * load<4>(q) + g[2] * load<4>(q + 3);
          sums[1] += g[1] * load<4>(q) + g[3] * load<4>(q + 3);
        }
      }
      add(products[term.row], sums[0]), add(products[term.row + 1], sums[1]);
    }
  }
};

}  // namespace

void accumulate_rays(const BlockColumn& column, const RayArrays& rays, std::span<const RayTerm> terms, double* right,
                     double* diagonal) {
  if (!terms.empty()) run_vectorised<AccumulateRays>(column, rays, terms, right, diagonal);
}

void multiply_rays(const BlockColumn& column, const RayArrays& rays, std::span<const RayTerm> terms,
                   RowProducts* products) {
  if (!terms.empty()) run_vectorised<MultiplyRays>(column, rays, terms, products);
}

}  // namespace quire
