// Start values for a survey that is too large to hold. Only the surroundings of what lacks them are taken out, and
// orientations are found as the measurements stream past.
#pragma once

#include "engine/model/excerpt.h"

namespace quire {

/// Adds the measurements of all objects that lack a value, other than orientations, and those of their neighbours,
/// which show how firmly the neighbours are known. Of repeated sights it takes the first, and of a small survey all.
/// Returns their indices in the whole.
std::vector<std::uint32_t> take_gaps(const Network& network, Excerpt& part);

/// Gives each orientation without a value the mean from its angles that have no other gap.
void start_orientations(Network& network);

bool is_small_survey(const Network& network);

}  // namespace quire
