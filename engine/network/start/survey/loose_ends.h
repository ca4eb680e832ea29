// Points that the observations name but cannot place.
#pragma once

#include <functional>

#include "engine/model/records.h"
#include "engine/network/start/measurement_start.h"

namespace quire {

using Warn = std::function<void(const Warning&)>;

/// A target without coordinates that only one station sees, in several sets, angles or azimuths, still ties those
/// together. It becomes an azimuth mark, a new object. `rays_on_points` is by object.
void find_azimuth_marks(Network& network, std::span<const std::uint32_t> rays_on_points, const Warn& warn);

/// Removes the observations that would need the missing values of a point, if they all lead to the same neighbours.
/// Returns whether there were any.
bool leave_out_lone_observations(Network& network, std::span<const Unstarted> unstarted,
                                 std::span<const std::uint32_t> rays_on_points, const Warn& warn);

}  // namespace quire
