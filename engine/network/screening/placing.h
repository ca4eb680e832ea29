// A free survey that is started again comes out in a frame of its own. This moves it back onto the start values that
// were sound, so that only the wrong ones differ from it.
#pragma once

#include <optional>

#include "engine/model/network.h"

namespace quire {

/// `found`, shifted, turned about z and perhaps scaled, so that most points lie within `tolerance` of `given` in plan.
/// Nothing if no such place exists. Both have a value for each of Network::parameters.
std::optional<std::vector<double>> placed_like(const Network& network, const std::vector<double>& found,
                                               std::span<const double> given, double tolerance, bool scaled);

}  // namespace quire
