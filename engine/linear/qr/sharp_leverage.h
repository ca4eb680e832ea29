// Leverage by substitution, for the observations where the explicit inverse is too blunt.
//
// a·C·aᵀ is at most 1, but it is summed from terms of size a_j²·C_jj, and so loses the digits that QR has saved. With
// z = L⁻¹·(a − q·Yᵀ)ᵀ and Z = L⁻¹·Y, the figures of normal/leverage.h are sums of small terms instead:
//
//     hat = q·qᵀ + zᵀ·z          shift = T·(qᵀ − Zᵀ·z)          Qpp = T·(I + Zᵀ·Z)·Tᵀ
//
// z is zero off the path from the row's first panel to the root, but walking that costs far more than reading C.
#pragma once

#include "engine/linear/normal/leverage.h"

namespace quire {

/// Replaces those figures of Leverage::compute that rounding may have moved by more than about 1e-8.
void sharpen_leverage(Table& factor, const Grid& grid, BlockColumns& inverse, const StripWork& work,
                      std::span<std::uint32_t> scratch, Leverage& leverage);

}  // namespace quire
