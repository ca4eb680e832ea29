#include "kernels/cpu/submatrix.h"

#include <algorithm>
#include <bit>

#include "kernels/cpu/dense.h"
#include "kernels/cpu/vectors.h"

namespace quire {
namespace {

constexpr int kWidestFixed = 18;
constexpr int kLargeProduct = 256;  // width × rank from which the BLAS is faster than plain loops

// V_jᵀ in registers: the row of `Width` values is cut into vectors of 8, 4, 2 and 1.
template <int Width, int Rank, int Lanes>
struct RightFactor {
  static constexpr int kLanes = std::min<int>(Lanes, std::bit_floor<unsigned>(Width));

  QUIRE_INLINE RightFactor(const double* values, double sign) : rest(values + kLanes * Rank, sign) {
    QUIRE_UNROLL for (int k = 0; k < Rank; ++k) {
      if constexpr (kLanes == 1) {
        head[k] = sign * values[k];
      } else {
        head[k] = sign * gather<kLanes>([&](int lane) { return values[lane * Rank + k]; });
      }
    }
  }

  QUIRE_INLINE void add_to(double* row, const double (&left)[Rank]) const {
    Vector<kLanes> sum = load<kLanes>(row);
    QUIRE_UNROLL for (int k = 0; k < Rank; ++k) sum += left[k] * head[k];
    store<kLanes>(row, sum);
    rest.add_to(row + kLanes, left);
  }

  Vector<kLanes> head[Rank];
  RightFactor<Width - kLanes, Rank, Lanes> rest;
};

template <int Rank, int Lanes>
struct RightFactor<0, Rank, Lanes> {
  QUIRE_INLINE RightFactor(const double* /*values*/, double /*sign*/) {}
  QUIRE_INLINE void add_to(double* /*row*/, const double (&/*left*/)[Rank]) const {}
};

template <int Width, int Rank, int Lanes>
QUIRE_INLINE void accumulate_fixed(const BlockColumn& column, const Term& term, double sign) {
  const RightFactor<Width, Rank, Lanes> right(term.values, sign);
  const double* values = term.values;
  for (const Link link : std::span(term.links, term.link_count)) {
    double* row = column.values + std::size_t{column.row_of[link.block]} * Width;
    for (std::uint32_t i = 0; i < link.width; ++i, row += Width, values += Rank) {
      double left[Rank];
      QUIRE_UNROLL for (int k = 0; k < Rank; ++k) left[k] = values[k];
      right.add_to(row, left);
    }
  }
}

Block piece_of(const double* values, std::uint32_t rows, std::uint32_t rank) {
  return {const_cast<double*>(values), static_cast<int>(rows), static_cast<int>(rank), static_cast<int>(rank)};
}

Block submatrix_of(const BlockColumn& column, Link link) {
  return piece_of(column.values + std::size_t{column.row_of[link.block]} * column.width, link.width, column.width);
}

[[gnu::noinline]] void accumulate_any(const BlockColumn& column, const Term& term, double sign) {
  const Block right = piece_of(term.values, column.width, term.rank);
  const double* values = term.values;
  for (const Link link : std::span(term.links, term.link_count)) {
    const Block left = piece_of(values, link.width, term.rank);
    const Block target = submatrix_of(column, link);
    values += link.width * term.rank;
    if (column.width * term.rank >= kLargeProduct) {
      multiply(sign, left, Side::plain, right, Side::transposed, 1, target);
      continue;
    }
    for (int i = 0; i < target.rows; ++i) {
      for (int j = 0; j < target.columns; ++j) {
        double sum = 0;
        for (int k = 0; k < left.columns; ++k) sum += left.row(i)[k] * right.row(j)[k];
        target.row(i)[j] += sign * sum;
      }
    }
  }
}

QUIRE_INLINE void add_right_side(const Term& term, int width, int rank, double* right, double* diagonal) {
#pragma omp simd
  for (int j = 0; j < width; ++j) {
    double product = 0;
    double square = 0;
    for (int k = 0; k < rank; ++k) {
      product += term.values[j * rank + k] * term.residual[k];
      square += term.values[j * rank + k] * term.values[j * rank + k];
    }
    right[j] -= product;
    diagonal[j] += square;
  }
}

template <int Width, int Lanes>
QUIRE_INLINE void accumulate_width(const BlockColumn& column, std::span<const Term> terms, double* right,
                                   double* diagonal) {
  if constexpr (Width > 0) {
    if (column.width != Width) return accumulate_width<Width - 1, Lanes>(column, terms, right, diagonal);
  }
  for (const Term& term : terms) {
    if constexpr (Width > 0) {
      if (term.residual == nullptr && term.rank == 3) {
        accumulate_fixed<Width, 3, Lanes>(column, term, -1);
        continue;
      }
      if (term.residual != nullptr && term.rank == 2) {
        accumulate_fixed<Width, 2, Lanes>(column, term, 1);
        add_right_side(term, Width, 2, right, diagonal);
        continue;
      }
    }
    accumulate_any(column, term, term.residual != nullptr ? 1 : -1);
    if (term.residual != nullptr) add_right_side(term, column.width, term.rank, right, diagonal);
  }
}

// Here the vectors run along the rank, which needs no horizontal sums.
template <int Width, int Rank>
QUIRE_INLINE void multiply_fixed(const BlockColumn& column, const Term& term, double* product) {
  constexpr int kLanes = Rank == 3 ? 4 : Rank;
  Vector<kLanes> own[Width];
  Vector<kLanes> own_product[Width] = {};
  QUIRE_UNROLL for (int j = 0; j < Width; ++j) own[j] = load<kLanes>(term.values + j * Rank);
  std::size_t offset = 0;
  for (std::uint32_t l = 0; l < term.link_count; ++l) {
    const double* row = column.values + std::size_t{column.row_of[term.links[l].block]} * Width;
    for (std::uint32_t i = 0; i < term.links[l].width; ++i, row += Width, offset += Rank) {
      const Vector<kLanes> other = load<kLanes>(term.values + offset);
      QUIRE_UNROLL for (int j = 0; j < Width; ++j) own_product[j] += row[j] * other;
      if (l == 0) continue;
      Vector<kLanes> sum = row[0] * own[0];
      QUIRE_UNROLL for (int j = 1; j < Width; ++j) sum += row[j] * own[j];
      QUIRE_UNROLL for (int k = 0; k < Rank; ++k) product[offset + k] += sum[k];
    }
  }
  QUIRE_UNROLL for (int j = 0; j < Width; ++j) {
    QUIRE_UNROLL for (int k = 0; k < Rank; ++k) product[j * Rank + k] += own_product[j][k];
  }
}

[[gnu::noinline]] void multiply_any(const BlockColumn& column, const Term& term, double* product) {
  const Block own = piece_of(term.values, column.width, term.rank);
  const Block own_product = piece_of(product, column.width, term.rank);
  std::size_t offset = 0;
  for (const Link link : std::span(term.links, term.link_count)) {
    const Block c = submatrix_of(column, link);
    const Block other = piece_of(term.values + offset, link.width, term.rank);
    const Block other_product = piece_of(product + offset, link.width, term.rank);
    if (column.width * term.rank >= kLargeProduct) {
      multiply(1, c, Side::transposed, other, Side::plain, 1, own_product);
      if (offset > 0) multiply(1, c, Side::plain, own, Side::plain, 1, other_product);
    } else {
      for (int i = 0; i < c.rows; ++i) {
        for (int j = 0; j < c.columns; ++j) {
          for (int k = 0; k < own.columns; ++k) {
            own_product.row(j)[k] += c.row(i)[j] * other.row(i)[k];
            if (offset > 0) other_product.row(i)[k] += c.row(i)[j] * own.row(j)[k];
          }
        }
      }
    }
    offset += link.width * term.rank;
  }
}

template <int Width>
QUIRE_INLINE void multiply_width(const BlockColumn& column, const Term& term, double* product) {
  if constexpr (Width > 0) {
    if (column.width != Width) return multiply_width<Width - 1>(column, term, product);
    if (term.rank == 3) return multiply_fixed<Width, 3>(column, term, product);
    if (term.rank == 2) return multiply_fixed<Width, 2>(column, term, product);
  }
  multiply_any(column, term, product);
}

struct AccumulateTerms {
  template <int Lanes>
  QUIRE_INLINE static void run(const BlockColumn& column, std::span<const Term> terms, double* right,
                               double* diagonal) {
    accumulate_width<kWidestFixed, Lanes>(column, terms, right, diagonal);
  }
};

struct MultiplyTerm {
  template <int Lanes>
  QUIRE_INLINE static void run(const BlockColumn& column, const Term& term, double* product) {
    multiply_width<kWidestFixed>(column, term, product);
  }
};

}  // namespace

void accumulate_terms(const BlockColumn& column, std::span<const Term> terms, double* right, double* diagonal) {
  if (!terms.empty()) run_vectorised<AccumulateTerms>(column, terms, right, diagonal);
}

void multiply_term(const BlockColumn& column, const Term& term, double* product) {
  run_vectorised<MultiplyTerm>(column, term, product);
}

}  // namespace quire
