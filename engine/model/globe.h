// East, north and up in a geocentric frame.
#pragma once

#include "engine/model/ellipsoid.h"

namespace quire {

inline constexpr std::array<const char*, 3> kCompassNames = {"east", "north", "up"};

/// The ellipsoid whose normals are the globe's verticals: a sphere, where they are radial.
ReferenceEllipsoid plumb_ellipsoid(const Globe& globe);

/// The rows are east, north and up.
Matrix3 compass_at(const Globe& globe, const Vector3& position);

/// How far one place lies east, north and up of another, in longitude, latitude and height. A known height thus
/// stays the same however far the point moves.
struct CompassOffset {
  CompassOffset(const Globe& globe, const Vector3& from, const Vector3& to);

  Vector3 offset;
  Matrix3 by_position;  ///< The derivatives by `to`.
};

/// The place at that offset.
Vector3 moved_by_compass(const Globe& globe, const Vector3& from, const Vector3& offset);

/// Where a ray from outside first meets the ellipsoid, enlarged by `lift`. Absent if it passes by.
Vector3 hit_on(const ReferenceEllipsoid& ellipsoid, double lift, const Vector3& from, const Vector3& direction);

/// Whether a position lies an Earth's radius from the origin, with a z that is no height.
inline bool looks_geocentric(const Vector3& position) {
  return std::abs(position.z()) > 1e4 && std::abs(position.norm() - 6.37e6) < 3e4;
}

}  // namespace quire
