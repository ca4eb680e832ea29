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
  static constexpr std::size_t kStoredBytes = 16;

  int steps = 0;
  bool done = false;
  double last_step = 1;  ///< Relative to the solution, with the columns scaled to unit length.
};

/// Improves `state.right` until a further step would change nothing.
void refine_solution(Runtime& runtime, const Grid& grid, const EquationSource& source, ReducedSystem& system,
                     ReducedSystem::State& state, Refinement& progress);

}  // namespace quire
