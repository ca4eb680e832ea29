#pragma once

#include "engine/network/iteration.h"

namespace quire {

/// ReducedSystem::solve at the lineariser's values, holding the datum and the focal lengths that have run away. The
/// latter count as singular. Any damping also restrains zooming images.
void solve_linearised(Runtime& runtime, const Lineariser& lineariser, double damping, ReducedSystem& system,
                      Iteration& state);

}  // namespace quire
