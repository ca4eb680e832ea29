#pragma once

#include "engine/statistics/assessment.h"

namespace quire {

/// Sets ScalarFigures::shift for an observation of tied points: the largest among those points, from C·aᵀ.
/// `track` is null for an item, and `scratch` has an entry for each block.
void shift_tied_points(const Problem& problem, const Cofactors& cofactors, BlockColumns& inverse,
                       const Equations& equations, const Equations::Observation& observation, const Track* track,
                       std::span<std::uint32_t> scratch, StripFigures& out);

}  // namespace quire
