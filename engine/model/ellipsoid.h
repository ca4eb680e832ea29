#pragma once

#include "engine/model/rotation.h"

namespace quire {

/// Angles in radians.
struct Geodetic {
  double longitude = 0;
  double latitude = 0;
  double height = 0;
};

struct ReferenceEllipsoid {
  double major = 0;
  double minor = 0;

  Vector3 geocentric(const Geodetic& place) const;
  Geodetic geodetic(const Vector3& geocentric) const;
  /// The cosine and sine of the latitude of a place that lies `radius` from the axis.
  Eigen::Vector2d normal_at(double radius, double z) const;
  /// Of curvature: in the meridian, and across it.
  std::array<double, 2> radii_at(double latitude) const;
};

inline constexpr ReferenceEllipsoid kGrs80{6378137, 6356752.314140356}, kWgs84{6378137, 6356752.314245179};

/// The rows are east, north and up in geocentric axes.
Matrix3 compass_axes(const Geodetic& place);

}  // namespace quire
