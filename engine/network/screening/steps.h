// The steps of screening, in their order.
#pragma once

#include "engine/network/screening/misses.h"
#include "engine/network/screening/screening.h"

namespace quire {

std::optional<Warning> find_wrong_axes(const ScreeningContext& context, const Misses& misses);
/// Returns how many it resected anew.
std::uint64_t mend_images(const ScreeningContext& context, const Misses& misses);
std::optional<Warning> find_lack_of_baseline(const ScreeningContext& context);
void mend_points(const ScreeningContext& context, const Misses& misses, ScreeningResult& result);
/// For a network of survey observations alone.
void mend_survey(const ScreeningContext& context, ScreeningResult& result);
/// Observed poses, and known positions of points and antennas.
void doubt_known_values(const ScreeningContext& context, ScreeningResult& result);

/// Of a tie point. The start values, to which a free network refers, change with it.
void restart_point(const ScreeningContext& context, std::uint64_t strip, std::uint32_t index, const Vector3& to,
                   bool invented);
Warning mirrored_control();

}  // namespace quire
