#include "engine/network/screening/steps.h"
#include "engine/network/walk.h"

namespace quire {
namespace {

double vtpv_of(const ScreeningContext& context) {
  const Lineariser lineariser = context.lineariser();
  double vtpv = 0;
  for_each_track(context.runtime, lineariser, every_strip, [&](const TrackPlace& place) {
    vtpv += lineariser.cost_of(place.track, place.point, place.verdicts).vtpv;
  });
  for (std::uint64_t strip = context.problem.track_strips; strip < context.problem.strips(); ++strip)
    vtpv += lineariser.cost_of_items(strip).vtpv;
  return vtpv;
}

bool is_all_sound(const Misses& misses) {
  bool sound = true;
  for (std::uint32_t image = 0; image < misses.images.size(); ++image) sound &= !misses.is_rough(image);
  for (std::uint64_t strip = 0; strip < misses.worst.size(); ++strip) sound &= !misses.is_suspect(strip);
  return sound;
}

void screen_photographs(const ScreeningContext& context, ScreeningResult& result) {
  // Each round reaches the images whose neighbours were too wrong in the one before.
  constexpr int kMostRounds = 5;
  Misses misses = measure_misses(context.runtime, context.lineariser());
  // A few wrong images can look like other axes, so short of a clear case they are mended first.
  const bool other_axes = context.first && (result.cause = find_wrong_axes(context, misses));
  if (other_axes && 3 * misses.astray > misses.rays) return;
  if (context.first && !is_all_sound(misses)) result.vtpv_given = vtpv_of(context);
  for (int round = 0; round < kMostRounds; ++round) {
    const std::uint64_t mended = mend_images(context, misses);
    if (mended == 0) break;
    result.changes += mended;
    misses = measure_misses(context.runtime, context.lineariser());
  }
  result.usual_miss = misses.usual;
  if (other_axes && result.changes > 0) result.cause = find_wrong_axes(context, misses);
  if (context.first && !result.cause) result.cause = find_lack_of_baseline(context);
  if (!result.cause) mend_points(context, misses, result);
}

}  // namespace

ScreeningResult screen(const ScreeningContext& context) {
  ScreeningResult result;
  if (context.problem.counts.rays > 0) {
    screen_photographs(context, result);
  } else if (context.first && !context.problem.network.globe.present()) {
    result.vtpv_given = vtpv_of(context);
    mend_survey(context, result);
  }
  if (context.first && !result.cause) doubt_known_values(context, result);
  return result;
}

}  // namespace quire
