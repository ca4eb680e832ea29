// Where propagation stalls, as on a traverse without a backsight or in a free network, a cluster of points is computed
// in a frame of its own and then fitted onto the known points among them.
#pragma once

#include "engine/network/start/measurement_start.h"
#include "engine/network/start/survey/propagation.h"

namespace quire {

/// With Seeding::free a cluster need not be determined, if it holds all known points of its part of the network.
void attach_clusters(const SurveyGraph& graph, Propagation& known, Seeding seeding);

}  // namespace quire
