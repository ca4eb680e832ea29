// Start values for points on a body whose shape is roughly known.
#pragma once

#include <functional>

#include "engine/network/views.h"

namespace quire {

struct Ground {
  /// The radius of the terrain in a direction, or absent where it is not known. Several threads call it. Without
  /// it, the ground is the globe's ellipsoid.
  std::function<double(const Vector3& direction)> radius;
  double radius_sigma = kAbsent;  ///< With this, a point without coordinates is held to the radius that it finds.
};

/// The mean of the places where the track's rays meet the ground. Absent if none does.
Vector3 ground_under(const Track& track, const Views& views, const Globe& globe, const Ground& ground);

}  // namespace quire
