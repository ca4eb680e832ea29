#pragma once

#include "engine/model/rotation.h"

namespace quire {

/// East, north and up at a position, as rows. Coordinates that look geocentric are taken to lie on GRS80.
Matrix3 level_axes(const Network& network, const Vector3& position);

/// The horizontal standard error ellipse of a covariance, and the uncertainties at 95%. What it lacks is NaN.
struct PlanEllipse {
  PlanEllipse() = default;
  PlanEllipse(const Network& network, const Vector3& position, const Matrix3& covariance);

  double a = kAbsent, b = kAbsent;
  double azimuth = kAbsent;  ///< Of a, from north in the user's sense, below half a circle.
  double sd_up = kAbsent;

  /// With nothing for the axes, east, north or up, at which `idle` is absent.
  PlanEllipse without(const Vector3& idle) const;
  /// The radius of the circle, by Leenhouts' cubic, which is within 0.2% of it.
  double horizontal_95() const;
  double vertical_95() const { return 1.96 * sd_up; }
};

}  // namespace quire
