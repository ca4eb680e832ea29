// The triaxial ellipsoid (X − c)ᵀ·M·(X − c) = 1 with the least weighted sum of squared orthogonal distances.
// The unknowns are c and the six entries of M, which stay regular for a sphere, where axes and angles would not.
#pragma once

#include <optional>

#include "engine/commands/shape/surface_points.h"

namespace quire::shape {

struct Estimate {
  double value = kAbsent;
  double sd = kAbsent;
};

struct FittedEllipsoid {
  static constexpr std::size_t kStoredBytes = 280;

  struct Axis {
    Estimate length;                  ///< Of the semi-axis.
    std::array<double, 3> direction;  ///< The three form a right-handed frame.
    Estimate latitude, longitude;     ///< In degrees.
  };
  std::array<Estimate, 3> centre;
  std::array<Axis, 3> axes;  ///< The longest first.
  double sigma0;
  double rms;  ///< Of the distances, unweighted.

  /// What every sd here has been multiplied by.
  double sd_scale() const { return sigma0 > 0 ? sigma0 : 1; }
};

/// Nothing if the points do not determine one.
std::optional<FittedEllipsoid> fit_ellipsoid(Runtime& runtime, SurfacePoints points);

}  // namespace quire::shape
