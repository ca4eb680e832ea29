// What the residuals of all image points say together.
#pragma once

#include "engine/output/figures/outcome.h"

namespace quire {

/// Once the tallies are in: sets the Summary's figures in pixels and Summary::sigmas_stated. Without a stated sigma it
/// drops the global test, and alerts if the assumed one is out of proportion to those of the other observations.
void describe_image_points(Outcome& outcome);

}  // namespace quire
