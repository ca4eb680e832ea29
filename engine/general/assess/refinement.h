// Residuals in extended precision, and iterative refinement by the corrected seminormal equations:
//
//     v = A·x − b,    x ← x − (L·Lᵀ)⁻¹·Aᵀv
//
// A step costs one pass over the strips and two substitutions, whichever method found L.
#pragma once

#include "engine/linear/reduced_system.h"

namespace quire {

struct StripResiduals {
  std::vector<long double> rows;  ///< Whitened.
  std::vector<Triple> locals;     ///< The values of each group's eliminated unknowns.

  /// For the reduced unknowns `x`. The groups of `work` are orthogonalised.
  void compute(const StripWork& work, const Grid& grid, std::span<const double> x);
};

struct Refinement {
  int steps = 0;
  bool done = false;
  double last_step = 1;  ///< Relative to the solution, with the columns scaled to unit length.
};

/// Improves `state.right` until a further step would change nothing.
void refine_solution(Runtime& runtime, const Grid& grid, const EquationSource& source, ReducedSystem& system,
                     ReducedSystem::State& state, Refinement& progress);

/// Calls visit(unknown of the reduced system, its values in the observation's rows).
void for_each_linked_column(const Equations& equations, const Equations::Observation& observation, const Grid& grid,
                            const auto& visit) {
  const double* values = &equations.values[observation.first_value];
  for (const Link link : equations.links_of(observation)) {
    for (std::uint32_t j = 0; j < link.width; ++j, values += observation.rows)
      visit(grid.first_unknown[link.block] + j, values);
  }
}

}  // namespace quire
