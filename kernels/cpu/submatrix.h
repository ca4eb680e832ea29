// Fixed-size loops on the submatrices of one block column, with the instruction set chosen at run time.
//
// A block column is a row-major matrix, `width` wide, that stacks its non-zero submatrices; `row_of[block]` is where a
// block's submatrix starts. A Term is a tall matrix V, `rank` wide, that stacks one piece per link. Its first link is
// the column's own block j, and the others follow in increasing order.
#pragma once

#include <cstdint>
#include <span>

namespace quire {

struct Link {
  std::uint32_t block;
  std::uint32_t width;
};

struct Term {
  const Link* links;
  const double* values;    ///< V, readable one value past its end.
  const double* residual;  ///< Of an observation. Null marks an eliminated point.
  std::uint32_t link_count;
  std::uint32_t rank;
};

struct BlockColumn {
  double* values;
  int width;
  const std::uint32_t* row_of;
};

/// For an observation: N(i,j) += V_i·V_jᵀ, right −= V_j·residual, diagonal += diag(V_j·V_jᵀ).
/// For an eliminated point: N(i,j) −= V_i·V_jᵀ.
void accumulate_terms(const BlockColumn& column, std::span<const Term> terms, double* right, double* diagonal);

/// This column's share of P = C·V, for a symmetric C. `product` is laid out as V.
void multiply_term(const BlockColumn& column, const Term& term, double* product);

}  // namespace quire
