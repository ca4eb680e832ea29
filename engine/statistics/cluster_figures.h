// r, w and mdb of correlated measurements, from the cofactors Q of the unknowns that their cluster joins. With P the
// weights of the members in use, these are the figures of reliability.h:
//
//     r_i = 1 − (A·Q·AᵀP)_ii        w_i = (P·v)_i / √(P − P·A·Q·AᵀP)_ii
#pragma once

#include "engine/network/cluster_equations.h"
#include "engine/statistics/assessment.h"

namespace quire {

struct ClusterTests {
  const Lineariser& linearised;
  const Lineariser& current;
  BlockColumns* inverse;       ///< Null if only residuals are wanted.
  const Cofactors* cofactors;  ///< Null if no shifts are.
  double delta0;
  std::span<std::uint32_t> scratch;

  /// Appends the members' figures. The first of them is the next observation of `out`.
  void assess(const Equations& equations, std::span<const Item> items, StripFigures& out) const;
};

/// Whitened rows of the members in use, each times its weight.
DenseRows weighted_rows(const ClusterWhitening& whitening, const DenseRows& rows);

/// The cofactors of these blocks, which some observation joins, in the datum of the factor.
DenseRows cofactors_among(BlockColumns& inverse, std::span<const Link> links, std::span<std::uint32_t> scratch);

}  // namespace quire
