#include "engine/simulate/terrain.h"

namespace quire::simulation {

Vector3 Terrain::up(const Vector3& spot) const {
  if (flat()) return Vector3::UnitZ();
  return spot.cwiseQuotient(radii.cwiseAbs2()).normalized();
}

Vector3 Terrain::ground(const Vector3& near) const {
  if (flat()) {
    const double x = near.x() / relief;
    const double y = near.y() / relief;
    return {near.x(), near.y(), relief * (0.6 * std::sin(0.19 * x + 0.07 * y) + 0.4 * std::sin(0.43 * y - 0.23 * x))};
  }
  const Vector3 u = near.normalized();
  const Vector3 base = u / u.cwiseQuotient(radii).norm();
  return base + 3 * relief * u.z() * u.x() * (u.x() * u.x() - 3 * u.y() * u.y()) * u;
}

std::optional<Vector3> Terrain::hit(const Vector3& from, const Vector3& direction) const {
  if (flat()) {
    if (direction.z() >= 0) return std::nullopt;
    return from - from.z() / direction.z() * direction;
  }
  const Vector3 start = from.cwiseQuotient(radii);
  const Vector3 step = direction.cwiseQuotient(radii);
  const double along = start.dot(step);
  const double discriminant = along * along - step.squaredNorm() * (start.squaredNorm() - 1);
  if (along >= 0 || discriminant < 0) return std::nullopt;
  return from - (along + std::sqrt(discriminant)) / step.squaredNorm() * direction;
}

}  // namespace quire::simulation
