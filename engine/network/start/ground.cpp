#include "engine/network/start/ground.h"

#include "engine/model/globe.h"

namespace quire {
namespace {

// Newton's method along the ray, as if the terrain were level. Slopes make it overshoot, so it slows down where it
// does.
Vector3 hit_on_terrain(const ReferenceEllipsoid& ellipsoid, const Ground& ground, const Vector3& from,
                       const Vector3& direction) {
  constexpr int kMostSteps = 40;
  constexpr double kCloseEnough = 1e-3, kLeastSteepness = 0.05;
  Vector3 hit = hit_on(ellipsoid, 0, from, direction);
  if (!ground.radius) return hit;
  // Mountains stand out beyond the ellipsoid's limb.
  if (hit.hasNaN()) hit = hit_on(ellipsoid, 0.1 * ellipsoid.major, from, direction);
  double share = 1, before = 0;
  for (int step = 0; step < kMostSteps && !hit.hasNaN(); ++step) {
    const double above = hit.norm() - ground.radius(hit.normalized());
    if (std::abs(above) < kCloseEnough) return hit;
    if (above * before < 0) share *= before / (before - above);
    before = above;
    hit += share * above / std::max(-direction.dot(hit.normalized()), kLeastSteepness) * direction;
  }
  return std::abs(before) < 1 ? hit : Vector3::Constant(kAbsent);
}

}  // namespace

Vector3 ground_under(const Track& track, const Views& views, const Globe& globe, const Ground& ground) {
  Vector3 sum = Vector3::Zero();
  double hits = 0, radii = 0;
  for (const Ray& ray : track.rays()) {
    const Sight sight = views.sight_of(track, ray);
    const Vector3 hit = hit_on_terrain({globe.major, globe.minor}, ground, sight.from, sight.direction);
    if (!hit.hasNaN()) sum += hit, radii += hit.norm(), ++hits;
  }
  return sum.normalized() * (radii / hits);
}

}  // namespace quire
