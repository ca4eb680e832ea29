#include "engine/model/ellipsoid.h"

namespace quire {

Vector3 ReferenceEllipsoid::geocentric(const Geodetic& place) const {
  const Vector3 up = compass_axes(place).row(2);
  const Vector3 stretched = up.cwiseProduct(Vector3(major * major, major * major, minor * minor));
  return stretched / std::sqrt(stretched.dot(up)) + place.height * up;
}

// Bowring's iteration on the reduced latitude. On the Earth two rounds reach rounding, from the ground to orbit.
Eigen::Vector2d ReferenceEllipsoid::normal_at(double radius, double z) const {
  const double focal2 = major * major - minor * minor;
  Eigen::Vector2d normal(radius * minor * minor, z * major * major);
  for (int round = 0; round < (focal2 == 0 ? 0 : minor > 0.99 * major ? 2 : 4); ++round) {
    const Eigen::Vector2d reduced = Eigen::Vector2d(major * normal.x(), minor * normal.y()).normalized();
    const Eigen::Vector2d cubes = reduced.array().cube();
    normal = {radius - focal2 / major * cubes.x(), z + focal2 / minor * cubes.y()};
  }
  return normal.normalized();
}

std::array<double, 2> ReferenceEllipsoid::radii_at(double latitude) const {
  const double w = std::hypot(major * std::cos(latitude), minor * std::sin(latitude));
  return {major * major * minor * minor / (w * w * w), major * major / w};
}

Geodetic ReferenceEllipsoid::geodetic(const Vector3& geocentric) const {
  const double radius = geocentric.head<2>().norm();
  const Eigen::Vector2d normal = normal_at(radius, geocentric.z());
  const double foot = Eigen::Vector2d(major * normal.x(), minor * normal.y()).norm();
  return {std::atan2(geocentric.y(), geocentric.x()), std::atan2(normal.y(), normal.x()),
          radius * normal.x() + geocentric.z() * normal.y() - foot};
}

Matrix3 compass_axes(const Geodetic& place) {
  const double sin_l = std::sin(place.longitude), cos_l = std::cos(place.longitude);
  const double sin_b = std::sin(place.latitude), cos_b = std::cos(place.latitude);
  Matrix3 axes;
  axes << -sin_l, cos_l, 0, -sin_b * cos_l, -sin_b * sin_l, cos_b, cos_b * cos_l, cos_b * sin_l, sin_b;
  return axes;
}

}  // namespace quire
