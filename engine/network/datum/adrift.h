// A part that hangs on singular unknowns, such as three images on one ray, can move against the rest. It has no place
// in the datum, so its points must not carry the inner constraints.
#pragma once

#include "engine/linear/reduced_system.h"
#include "engine/network/datum/free_motions.h"

namespace quire {

/// By object: whether it lies in such a part of a free component. Empty if none does. The system is solved at the
/// lineariser's values, without damping.
std::vector<std::uint8_t> find_adrift(Runtime& runtime, const Lineariser& lineariser, const FreeMotions& motions,
                                      const ReducedSystem& system, std::span<const double> diagonal);

/// Whether the point has such an image, and fewer than two others.
bool is_adrift(const Network& network, std::span<const std::uint8_t> adrift, const Track& track);

}  // namespace quire
