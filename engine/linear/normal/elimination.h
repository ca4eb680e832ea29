// Elimination of each group's local unknowns, the first level of the partitioned Cholesky factorisation.
//
// With P the group's local columns and A its others, T·Tᵀ = (PᵀP + damping)⁻¹ and Q = P·T. Then
//
//     reduced normal equations   (AᵀA − Y·Yᵀ)·dx = −Aᵀ(l − Q·Qᵀl),    Y = AᵀQ
//     back-substitution          dp = −T·Qᵀ(l + A·dx)
//
// Q is orthogonalised twice where P is ill-conditioned, so that a weak point leaves no rounding in the reduced system
// that could hide a singularity there.
#pragma once

#include "engine/linear/equations.h"

namespace quire {

/// A pivot is singular below this share of its unknown's diagonal entry before any elimination.
inline constexpr double kSingularRatio = 1e-11;

struct Elimination {
  struct Local {
    double t[3][3];
    std::uint32_t first_slot, slots;  ///< The blocks that the group touches, increasing.
    std::uint32_t first_y;            ///< Y has a row of three for each unknown of those blocks.
    std::uint32_t rays;  ///< If not 0, so many leading observations go to the loops of rays.h, and there is no Y.
    std::uint8_t singular_axes;  ///< Held: their rows of T are zero.
    /// The trace of the undamped (PᵀP)⁻¹: how well the group alone fixes its unknowns. Infinite if it does not.
    float spread;
  };

  Appendable<Local> locals;  ///< One per group.
  Appendable<Triple> q;      ///< One per row.

  // Only `reduce` fills these.
  Appendable<Link> slots;
  Appendable<double> y;
  Appendable<std::uint32_t> y_of_link;
  Appendable<double> residual;  ///< l − Q·Qᵀl

  /// Finds T and Q. `damping` times the diagonal is added to PᵀP. A singular pivot is held.
  void orthogonalise(const Equations& equations, double damping);
  enum class Groups { all, unless_rays };
  /// Goes on to the reduced residuals, and to Y for these groups. Returns |Qᵀl|².
  double reduce(const Equations& equations, Groups groups = Groups::all);

  std::span<const Link> slots_of(const Local& local) const { return {slots.begin() + local.first_slot, local.slots}; }
};

/// A·dx for every row of the strip. `first_unknown` is the grid's.
void multiply_rows(const Equations& equations, std::span<const std::uint32_t> first_unknown, const double* dx,
                   double* product);

/// The group's dp. `change` comes as A·dx for the strip's rows, and gains P·dp in the group's.
Triple substitute_local(const Equations& equations, const Elimination& elimination, std::size_t group, double* change);

}  // namespace quire
