// Closed forms for the position of one point. `strength` is the least eigenvalue that the geometry must give normal
// equations of unit rows: two rays that meet at an angle a have 1 − cos a.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "engine/model/rotation.h"

namespace quire {

/// Surfaces that a point lies on.
struct Loci {
  struct Plane {
    Vector3 through;
    Vector3 normal;
    Vector3 ahead = Vector3::Zero();  ///< The way that a ray leads from `through`.
  };
  struct Sphere {
    Vector3 centre;
    double radius;
  };
  std::vector<Plane> planes;
  std::vector<Sphere> spheres;
  double sigma = 0;  ///< Of the radii.
};

struct Located {
  Vector3 position;
  bool ambiguous = false;  ///< A mirror position fits about as well.
};

/// Intersection, trilateration and any mix of them.
std::optional<Located> intersect_loci(const Loci& loci, double strength);

struct Bearing {
  Vector3 target;    ///< z is ignored.
  double direction;  ///< In a set of unknown orientation.
  double level;      ///< The horizontal distance, or absent.
};

/// x and y of a station: from two targets with distances, else by resection from three without.
std::optional<Vector3> locate_station(std::span<const Bearing> bearings, double strength);

}  // namespace quire
