// Least-squares similarities from a model onto known places. They only give start values, so most are unweighted.
#pragma once

#include <span>
#include <vector>

#include "engine/model/motion.h"

namespace quire {

/// A known place, and the point or the ray that the model has for it.
struct Anchor {
  Vector3 known;
  Vector3 in_model;                     ///< The point, or where the ray starts.
  Vector3 direction = Vector3::Zero();  ///< Of the ray: a unit vector in the model's axes.
  Vector3 lever = Vector3::Zero();      ///< From the point to the known place: metres, in the model's axes.
  double sigma = 0;                     ///< Of the known place, over all three axes.

  bool is_ray() const { return !direction.isZero(0); }
  int equations() const { return is_ray() ? 2 : 3; }
  /// In metres, from the known place to the nearest spot of the moved point or ray.
  double misfit(const Similarity& fit) const;
};

/// Those that are no rays.
std::vector<Anchor> points_among(std::span<const Anchor> anchors);

/// Whether the anchors that are points lie on no line.
bool points_span_a_plane(std::span<const Anchor> anchors);

/// Whether the anchors give more equations than a similarity has unknowns, and lie on no line.
bool can_place(std::span<const Anchor> anchors);

/// In closed form, from the anchors that are points. They must span a plane.
Similarity fit_to_points(std::span<const Anchor> anchors);

/// From points and rays, which have no closed form: the distinct minima that iteration reaches from all sides.
std::vector<Similarity> fits_to_rays(std::span<const Anchor> anchors);

/// Precise anchors prevail over rough ones. `start` is returned if they leave a motion open.
Similarity weighted_fit(std::span<const Anchor> anchors, const Similarity& start);

/// From all anchors. `start` must be near.
Similarity refined_fit(std::span<const Anchor> anchors, const Similarity& start);

}  // namespace quire
