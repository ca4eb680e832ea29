#pragma once

#include <array>
#include <vector>

#include "engine/model/rotation.h"

namespace quire {

/// q = rotationᵀ·(X − centre).
struct CameraPose {
  Matrix3 rotation = Matrix3::Identity();
  Vector3 centre = Vector3::Zero();
};

/// The poses from which three points are seen along three unit directions: up to four exact ones, and the near misses
/// that noise makes of a double solution. None if the points lie on a line.
std::vector<CameraPose> three_point_poses(const std::array<Vector3, 3>& directions,
                                          const std::array<Vector3, 3>& points);

}  // namespace quire
