// Faults of the whole input, which no iteration can mend.
#include <fmt/format.h>

#include "engine/network/screening/steps.h"
#include "engine/network/walk.h"

namespace quire {

std::optional<Warning> find_wrong_axes(const Misses& misses) {
  if (4 * misses.astray <= 3 * misses.rays) return std::nullopt;
  return Warning{"wrong_axes", "", "",
                 fmt::format("{} of the {} rays have their point behind the camera, or meet no other ray in front of "
                             "it, so nothing was adjusted. The poses are in other axes than the format's: look for "
                             "flipped y and z axes (as in OpenGL), an inverted rotation, or a wrong angle unit",
                             misses.astray, misses.rays)};
}

std::optional<Warning> find_lack_of_baseline(const ScreeningContext& context) {
  constexpr std::uint64_t kSampledStrips = 8, kFewestPoints = 10;
  constexpr double kMostWithParallax = 0.02;
  const Lineariser lineariser = context.lineariser();
  const std::uint64_t every = context.problem.track_strips / kSampledStrips + 1;
  double points = 0, with_parallax = 0;
  const auto look_at = [&](const TrackPlace& place) {
    const auto rays = place.track.rays();
    if (rays.size() < 2 || place.track.has_sigma) return;
    const View& first = lineariser.views()[rays[0].image];
    double angle = 0;
    for (const Ray& ray : rays) {
      const Vector3 sight = (place.point - lineariser.views()[ray.image].centre).normalized();
      angle = std::max(angle, (sight - (place.point - first.centre).normalized()).norm());
    }
    ++points;
    with_parallax += !(angle * measured_per_radian(first) < rays[0].sigma[0]);
  };
  for_each_track(
      context.runtime, lineariser, [&](std::uint64_t strip) { return strip % every == 0; }, look_at);
  if (points < kFewestPoints || with_parallax > kMostWithParallax * points) return std::nullopt;
  return Warning{"no_baseline", "", "",
                 "there is no baseline: the images share one centre, as in a panorama, so the rays of a point are "
                 "parallel and no point's depth is determined. Nothing was adjusted. Add images from other places, or "
                 "correct the start positions"};
}

Warning mirrored_control() {
  return {"mirrored_control", "", "",
          "the control is mirrored: it fits the observations only with x and y exchanged, so nothing was adjusted. x "
          "must be east and y north, or at least x, y and z right-handed; exchange the two columns"};
}

}  // namespace quire
