// COLMAP's poses, and their translation to and from the network's. COLMAP's camera axes are x right, y down, z forward.
#pragma once

#include <array>

#include "engine/model/rotation.h"

namespace quire::colmap {

/// As stored: the quaternion w x y z, then the translation.
using StoredPose = std::array<double, 7>;

/// x → rotation·x + translation.
struct Rigid {
  Matrix3 rotation = Matrix3::Identity();
  Vector3 translation = Vector3::Zero();

  Rigid inverse() const;
  Rigid operator*(const Rigid& first) const;
};

Rigid rigid_from(const StoredPose& pose);
StoredPose stored(const Rigid& rigid);

/// Start values for an ObjectKind::pose from camera-from-world, or for a mount from camera-from-reference.
std::array<Parameter, 6> pose_parameters(const Rigid& camera_from_outer, ObjectKind kind);
/// The reverse, for a pose or a mount. The identity for kNone.
Rigid camera_from_outer(const Network& network, std::uint32_t object);

}  // namespace quire::colmap
