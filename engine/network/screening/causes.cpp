// Faults of the whole input, which no iteration can mend.
#include <fmt/format.h>

#include "engine/network/screening/steps.h"
#include "engine/network/walk.h"

namespace quire {
namespace {

constexpr double kFewestPoints = 10;

// Calls visit(place) for the tie points with two rays or more in a few strips.
void sample_tie_points(const ScreeningContext& context, const Lineariser& lineariser, const auto& visit) {
  constexpr std::uint64_t kSampledStrips = 8;
  const std::uint64_t every = context.problem.track_strips / kSampledStrips + 1;
  for_each_track(
      context.runtime, lineariser, [&](std::uint64_t strip) { return strip % every == 0; },
      [&](const TrackPlace& place) {
        if (place.track.ray_count > 1 && !place.track.has_sigma) visit(place);
      });
}

// Whether the rays from two centres pass each other closely, and in front of both.
bool rays_meet(const Vector3& base, const Vector3& first, const Vector3& second) {
  constexpr double kMostGap = 0.05;  // Of the two distances together.
  const double cosine = first.dot(second);
  const double s = (base.dot(first) - cosine * base.dot(second)) / (1 - cosine * cosine);
  const double t = cosine * s - base.dot(second);
  return s > 0 && t > 0 && (s * first - t * second - base).norm() < kMostGap * (s + t);
}

// Tries the usual mix-ups of a rotation, and describes the one that makes most rays meet where few did.
const char* find_other_axes(const ScreeningContext& context) {
  constexpr std::array<const char*, 4> kMixUps = {nullptr, "every camera's y and z axes flipped (as in OpenGL)",
                                                  "every rotation inverted",
                                                  "every rotation inverted, and the y and z axes flipped"};
  const Lineariser lineariser = context.lineariser();
  std::array<double, kMixUps.size()> meeting{};
  double points = 0;
  sample_tie_points(context, lineariser, [&](const TrackPlace& place) {
    const Ray &first = place.track.rays().front(), &second = place.track.rays().back();
    const Views& views = lineariser.views();
    const Vector3 base = views.of(place.track, second).centre - views.of(place.track, first).centre;
    ++points;
    for (std::size_t mix_up = 0; mix_up < kMixUps.size(); ++mix_up) {
      const auto direction = [&](const Ray& ray) -> Vector3 {
        const View view = views.of(place.track, ray);
        Vector3 sight = view.sight(ray);
        if (mix_up % 2 == 1) sight.tail<2>() *= -1;
        return mix_up < 2 ? Vector3(view.camera_from_object.transpose() * sight) : view.camera_from_object * sight;
      };
      meeting[mix_up] += rays_meet(base, direction(first), direction(second));
    }
  });
  const auto* best = std::max_element(meeting.begin(), meeting.end());
  return points >= kFewestPoints && *best > 0.8 * points && meeting[0] < 0.4 * points ? kMixUps[best - meeting.begin()]
                                                                                      : nullptr;
}

}  // namespace

std::optional<Warning> find_wrong_axes(const ScreeningContext& context, const Misses& misses) {
  const bool poor = 10 * misses.astray > misses.rays || misses.usual > 0.05;
  const char* mix_up = poor ? find_other_axes(context) : nullptr;
  if (!misses.mostly_astray() && mix_up == nullptr) return std::nullopt;
  return Warning{
      "wrong_axes", "", "",
      fmt::format(
          "{}, so nothing was adjusted. The poses are in other axes than the format's: {}",
          misses.mostly_astray()
              ? fmt::format("{} of the {} rays have their point behind the camera, or meet no other ray in front of it",
                            misses.astray, misses.rays)
              : "most rays miss each other",
          mix_up != nullptr ? fmt::format("the rays would meet with {}", mix_up)
                            : "look for flipped y and z axes (as in OpenGL), an inverted rotation, "
                              "or a wrong angle unit")};
}

std::optional<Warning> find_lack_of_baseline(const ScreeningContext& context) {
  constexpr double kMostWithParallax = 0.02;
  const Lineariser lineariser = context.lineariser();
  double points = 0, with_parallax = 0;
  sample_tie_points(context, lineariser, [&](const TrackPlace& place) {
    const auto rays = place.track.rays();
    const View first = lineariser.views().of(place.track, rays[0]);
    double angle = 0;
    for (const Ray& ray : rays) {
      const Vector3 sight = (place.point - lineariser.views().of(place.track, ray).centre).normalized();
      angle = std::max(angle, (sight - (place.point - first.centre).normalized()).norm());
    }
    ++points;
    with_parallax += !(angle * measured_per_radian(first) < rays[0].sigma[0]);
  });
  if (points < kFewestPoints || with_parallax > kMostWithParallax * points) return std::nullopt;
  return Warning{"no_baseline", "", "",
                 "there is no baseline: the images share one centre, as in a panorama, so the rays of a point are "
                 "parallel and no point's depth is determined. Nothing was adjusted. Add images from other places, or "
                 "correct the start positions"};
}

Warning mirrored_control() {
  return {"mirrored_control", "", "",
          "the control is mirrored: it fits the observations only with x and y exchanged, so nothing was adjusted. x "
          "must be east and y north, or at least x, y and z right-handed; exchange the two columns, or in a survey "
          "write axes = \"ne\" in project.toml"};
}

}  // namespace quire
