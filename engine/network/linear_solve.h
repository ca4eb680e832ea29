// One linear solve of the iteration, with everything that the factor must hold.
#pragma once

#include "engine/network/iteration.h"

namespace quire {

/// ReducedSystem::solve at the lineariser's values. It holds the datum, the weak motions, and the focal lengths that
/// the data do not determine, which count as singular. Any damping also restrains zooming images. While the
/// iteration is stepping, the solution may be inexact; see gradient_choice.h.
void solve_linearised(Runtime& runtime, const Lineariser& lineariser, double damping, Precision precision,
                      ReducedSystem& system, Iteration& state);

/// After an undamped solve: lets the weak motions go again, and finds the parts that are adrift.
void complete_solve(Runtime& runtime, const Lineariser& lineariser, ReducedSystem& system, Iteration& state);

}  // namespace quire
