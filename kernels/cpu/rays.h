// The commonest group has loops of its own: a point whose observations each have two rows and one block, all of one
// width and in increasing order. With a_i for the rows of observation i, and q_i for its rows of the orthogonalised
// local columns, the elimination needs no intermediate matrix and its updates have rank two:
//
//     N(i,j) += a_iᵀ·(δ_ij·I − q_i·q_jᵀ)·a_j          G(i,j) = a_i·C(i,j)·a_jᵀ
#pragma once

#include "kernels/cpu/submatrix.h"

namespace quire {

inline constexpr std::uint32_t kLeastRayWidth = 6;
inline constexpr std::uint32_t kMostRayWidth = 9;

/// An observation in the column's own block j, and the `count` − 1 of its group that follow it.
struct RayTerm {
  std::uint32_t link, value, row, count;
};

/// What the terms of a strip index. Each may be read one value past its end.
struct RayArrays {
  const Link* links;
  const double* values;    ///< A pair for each unknown of the block.
  const double* q;         ///< Three for each row.
  const double* residual;  ///< With the local unknowns projected out.
};

/// Adds N(i,j), of which a diagonal block gets only its lower triangle for certain, and
/// right −= a_jᵀ·residual, diagonal += diag(a_jᵀ·a_j).
void accumulate_rays(const BlockColumn& column, const RayArrays& rays, std::span<const RayTerm> terms, double* right,
                     double* diagonal);

/// What an observation's row a becomes through a symmetric C.
struct RowProducts {
  double with_group[4];  ///< a·C·AᵀQ, over its whole group. The fourth value is spare.
  double with_own[4];    ///< a·C·aᵀ with each row of its own observation.
};

/// This column's share of the products of each row.
void multiply_rays(const BlockColumn& column, const RayArrays& rays, std::span<const RayTerm> terms,
                   RowProducts* products);

}  // namespace quire
