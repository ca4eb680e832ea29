// Motions that the observations close, but only just: GNSS positions good to metres, on a scene that the images fix to
// millimetres. In the normal equations such a motion is a difference of huge numbers, so its pivot looks singular, and
// a straight step along it leaves the curved valley that the rays allow.
//
// So they are kept apart. The factor holds them, as if the network were free. Their own equations are formed from the
// observations that bear on the datum, with no cancellation, and border the factor, which makes step and cofactors
// exact. Between the steps, the network moves along them as a rigid whole.
#pragma once

#include "engine/linear/reduced_system.h"
#include "engine/network/datum/free_motions.h"

namespace quire {

struct WeakDatum {
  /// Only the largest components are examined.
  static constexpr std::size_t kMostComponents = 8;

  FreeMotions motions;    ///< With the weak motions as its open ones. Empty if there are none.
  bool examined = false;  ///< Under the present weights.
  bool movable = false;   ///< Nothing is fixed, so that a motion changes no ray.
  bool aligned = false;   ///< The present values have been moved to their best place.

  bool any() const { return !motions.components.empty(); }
  bool needs_alignment() const { return any() && movable && !aligned; }

  /// `free` is the datum defect, and `diagonal` that of N.
  void examine(Runtime& runtime, const Lineariser& lineariser, const FreeMotions& free,
               std::span<const double> diagonal);
  /// For a system that was solved without damping, and with the weak motions held. Without `with_step`, only its
  /// inverse is completed.
  void border(Runtime& runtime, const Lineariser& lineariser, bool with_step, ReducedSystem& system) const;
  /// Moves each weakly held component to where its known values fit best.
  void align(Runtime& runtime, const Problem& problem, const Weighting& weighting, Estimate& estimate);

  void fields(auto& visit) { visit(motions, examined, movable, aligned); }
};

}  // namespace quire
