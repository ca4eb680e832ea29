// Cofactors by substitution, for the unknowns where the selected inverse is too blunt.
//
// Takahashi's recurrence sums a panel's cofactors from those of its ancestors. Below an unknown whose variance is
// inflated, C_jj·N_jj ≫ 1, it therefore loses that factor in accuracy, even for unknowns that are well determined.
// The column L⁻ᵀ·L⁻¹·e_k loses only its square root, but takes two passes over the factor.
#pragma once

#include "engine/linear/factor/factor.h"

namespace quire {

/// Replaces the columns of `inverse`, from `next_unknown` on, that rounding may have moved by more than about 1e-7.
void sharpen_cofactors(Runtime& runtime, const Grid& grid, std::span<const double> diagonal, BlockColumns& inverse,
                       std::uint32_t& next_unknown);

/// The memory that the columns in hand take.
std::size_t sharp_cofactor_bytes(const Grid& grid);

}  // namespace quire
