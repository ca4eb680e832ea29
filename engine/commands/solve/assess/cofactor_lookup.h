// Any entries of Qxx. Those on the pattern of N or within an eliminated block are at hand. For the others, each unknown
// is written as zᵀ·x, with z a unit vector or, in the terms of elimination.h, a column of −Y·Tᵀ. Then
//
//     Q_ij = z_iᵀ·N⁻¹·z_j
#pragma once

#include "engine/commands/solve/assess/figures.h"
#include "engine/linear/reduced_system.h"

namespace quire {

/// The diagonal entry for an unknown of the reduced system.
double reduced_cofactor(const Grid& grid, BlockColumns::Cursor& cofactors, std::uint32_t block, std::uint32_t unknown);

/// Row by row. The system is inverted and still has its factor. Held unknowns have zeros.
std::vector<double> cofactors_between(Runtime& runtime, const Grid& grid, const EquationSource& source,
                                      ReducedSystem& system, std::span<const UnknownFigures> rows,
                                      std::span<const UnknownFigures> columns);

}  // namespace quire
