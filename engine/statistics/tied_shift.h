#pragma once

#include "engine/statistics/assessment.h"

namespace quire {

/// Sets ScalarFigures::shift for an observation of tied points: the largest among those points, from C·aᵀ.
/// `track` is null for an item, and `scratch` has an entry for each block.
void shift_tied_points(const Problem& problem, const Cofactors& cofactors, BlockColumns& inverse,
                       const Equations& equations, const Equations::Observation& observation, const Track* track,
                       std::span<std::uint32_t> scratch, StripFigures& out);

std::vector<std::uint32_t> unknowns_of(const Grid& grid, std::span<const Link> links);

/// How far the points among `objects` move at most, in the chosen datum. `pull` is a right-hand side on `unknowns`, and
/// `moved` its solution there.
double largest_point_shift(const Problem& problem, const Cofactors& cofactors, std::span<const std::uint32_t> objects,
                           std::span<const std::uint32_t> unknowns, const double* pull, const double* moved);

}  // namespace quire
