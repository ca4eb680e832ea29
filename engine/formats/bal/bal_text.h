// The pieces of text that make up a BAL or Bundler file.
#pragma once

#include <array>
#include <string>

#include "engine/model/rotation.h"

namespace quire {

/// All zero for a camera that Bundler did not reconstruct.
struct BalCameraValues {
  Vector3 intrinsics = Vector3::Zero();  ///< f k1 k2
  Matrix3 rotation = Matrix3::Zero();    ///< Object axes to camera axes.
  Vector3 translation = Vector3::Zero();
};

BalCameraValues bal_camera_values(const Network& network, const Image& image, const Vector3& intrinsics);

/// The third value ends its line.
void append_three(std::string& out, const Vector3& values, char separator);
void append_bal_camera(std::string& out, const BalCameraValues& camera);
void append_bal_ray(std::string& out, std::uint64_t image, std::uint64_t point, const std::array<double, 2>& measured);

}  // namespace quire
