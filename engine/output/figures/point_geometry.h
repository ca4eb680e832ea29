// Figures that follow from one point's position, covariance and rays.
#pragma once

#include "engine/statistics/assessment.h"

namespace quire {

/// The standard error ellipsoid. All is NaN where the covariance is, but a point without z has two axes.
struct Ellipsoid {
  explicit Ellipsoid(const Matrix3& covariance, const SurveySetup& setup = {});

  Vector3 semi_axes;          ///< The longest first.
  double azimuth, elevation;  ///< Of the longest, in radians: from north, and up from the xy plane.
};

/// The widest angle between two of the point's rays in use, in radians. NaN for fewer than two.
double intersection_angle(const PointFigures& point, const StripFigures& strip, const Views& views);

/// The root mean square distance of the measured rays in use from the adjusted point.
double intersection_error(const PointFigures& point, const StripFigures& strip, const Views& views);

/// A check point's adjusted minus its known coordinates, along `axes`. NaN where it has no such coordinate.
struct CheckDifference {
  CheckDifference(const PointFigures& point, const Matrix3& covariance, const Matrix3& axes);

  Vector3 difference;
  Vector3 sd;  ///< Predicted, from the adjustment and from the known coordinates' own sigmas.
  double distance;
};

/// Planetocentric latitude and east longitude in radians, and radius.
struct Spherical {
  Spherical(const Vector3& position, const Matrix3& covariance);

  Vector3 values, sd;
};

/// On an ellipsoid, a report and the check points go by east, north and up. Elsewhere these change nothing.
Matrix3 reported_axes(const Network& network, const Vector3& position);
Matrix3 in_reported_axes(const Network& network, const Vector3& position, const Matrix3& covariance);

/// For east, north and up of a station: absent where that is neither an unknown nor fixed, and so has no sd. Else 0.
Vector3 idle_compass_axes(const Problem& problem, std::uint32_t object);

/// The square root, where rounding may have left a true zero just below it.
inline double sd_from(double variance) { return std::isnan(variance) ? kAbsent : std::sqrt(std::max(variance, 0.0)); }

}  // namespace quire
