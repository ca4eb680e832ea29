// The parts of a survey's stochastic model that need the lengths of its sights, and so its start values.
#pragma once

#include <optional>

#include "engine/model/records.h"

namespace quire {

/// A held observation gets this share of the sd that the other observations of its weaker end give it. Its error, and
/// that of every sd, is the square of this, and the normal equations lose five digits; an exact constraint would need a
/// factorisation that is not positive definite.
inline constexpr double kHeldShare = 3e-3;

/// Adds parts per million and centring errors to the covariances, and gives held observations theirs. Returns a held
/// measurement that has no unknown to act on, or kNone.
std::uint32_t complete_sigmas(Network& network, std::span<const std::uint32_t> rays_on_points);

/// Between steps: takes the centring errors anew at these values, if any has changed noticeably. So the weights end as
/// those of the adjusted sights, whatever the start values were.
void follow_centring(Network& network, std::span<const double> values);

/// Gives a planned network the observations that its coordinates would produce. Returns a measurement with a point that
/// lacks them, or kNone.
std::uint32_t observe_plan(Network& network);

/// If the Earth is taken as flat, and that changes some zenith angle by more than its sigma.
std::optional<Warning> warn_of_curvature(const Network& network);

}  // namespace quire
