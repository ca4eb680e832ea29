// What a survey on an ellipsoid needs before its adjustment.
#pragma once

#include <optional>
#include <span>

#include "engine/network/start/measurement_start.h"

namespace quire {

/// start_measurements, for a network on an ellipsoid. Missing stations are found in a plane that touches it.
std::vector<Unstarted> start_on_ellipsoid(Network& network);

/// Levelled instruments tell faintly where on the Earth they stand, so a network that lacks a datum is not singular,
/// but would drift by kilometres to fit its noise. This finds a part that nothing holds against that.
std::optional<Unstarted> find_drifting_part(const Network& network, std::span<const std::uint32_t> rays_on_points);

}  // namespace quire
