// Finds the known points in the model.
#pragma once

#include "engine/formats/georeference/known_points.h"

namespace quire {

/// Gives each mark its ray, and each point the place where most of its rays meet.
void locate_control(KnownPoints& control, const Network& network, double image_sigma);
/// Sets KnownPoint::in_model and ::lever from the image's pose, if it has one.
void locate_position(KnownPoint& position, const Network& network, const Vector3& lever_arm);

/// Where the cameras look, in the model's axes: a sample of at most a few hundred.
std::vector<Vector3> viewing_directions(const Network& network, const std::function<bool(std::uint32_t image)>& wanted);

/// Marks of one point that agree with each other.
struct MarkGroup {
  std::vector<std::size_t> marks;
  Vector3 place = Vector3::Constant(kAbsent);  ///< Absent for one ray, and for parallel ones.
};

/// The largest groups among the marks that have a ray and are not wrong. Several mean that the marks alone cannot tell.
std::vector<MarkGroup> largest_groups(const KnownPoint& point);

}  // namespace quire
