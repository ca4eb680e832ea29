#include "engine/network/screening/steps.h"

namespace quire {
namespace {

void screen_photographs(const ScreeningContext& context, ScreeningResult& result) {
  // Each round reaches the images whose neighbours were too wrong in the one before.
  constexpr int kMostRounds = 5;
  Misses misses = measure_misses(context.runtime, context.lineariser());
  if (context.first) result.cause = find_wrong_axes(context, misses);
  if (result.cause) return;
  for (int round = 0; round < kMostRounds; ++round) {
    const std::uint64_t mended = mend_images(context, misses);
    if (mended == 0) break;
    result.changes += mended;
    misses = measure_misses(context.runtime, context.lineariser());
  }
  result.usual_miss = misses.usual;
  if (context.first) result.cause = find_lack_of_baseline(context);
  if (!result.cause) mend_points(context, misses, result);
}

}  // namespace

ScreeningResult screen(const ScreeningContext& context) {
  ScreeningResult result;
  if (context.problem.counts.rays > 0) {
    screen_photographs(context, result);
  } else if (context.first) {
    mend_survey(context, result);
  }
  if (context.first && !result.cause) doubt_known_values(context, result);
  return result;
}

}  // namespace quire
