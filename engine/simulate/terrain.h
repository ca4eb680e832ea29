// The ground of a simulation: hills on the plane z = 0, or on a triaxial ellipsoid about the origin.
#pragma once

#include <optional>

#include "engine/model/rotation.h"

namespace quire::simulation {

struct Terrain {
  Vector3 radii = Vector3::Zero();  ///< Zero for the plane.
  double relief = 0;                ///< The ground keeps within this distance of the base surface.

  bool flat() const { return radii.x() == 0; }
  /// The ground's normal, were there no hills.
  Vector3 up(const Vector3& spot) const;
  /// The spot of the ground below or above `near`. A globe's radius toward the unit vector u is the ellipsoid's plus
  /// 3·relief·uz·(ux³ − 3·ux·uy²), a spherical harmonic of degree 4 and order 3.
  Vector3 ground(const Vector3& near) const;
  /// Where a ray from outside first meets the base surface.
  std::optional<Vector3> hit(const Vector3& from, const Vector3& direction) const;
};

}  // namespace quire::simulation
