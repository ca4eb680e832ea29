#include "engine/formats/bal/bal_text.h"

#include "engine/formats/stated_pose.h"
#include "engine/formats/text/csv_cells.h"

namespace quire {

BalCameraValues bal_camera_values(const Network& network, const Image& image, const Vector3& intrinsics) {
  const StatedPose pose(network, image.pose);
  const Matrix3 rotation = pose.rotation.transpose();
  return {intrinsics, rotation, -rotation * pose.centre};
}

void append_three(std::string& out, const Vector3& values, char separator) {
  for (int i = 0; i < 3; ++i) {
    append_number(out, values[i]);
    out += i < 2 ? separator : '\n';
  }
}

void append_bal_camera(std::string& out, const BalCameraValues& camera) {
  for (const Vector3& three : {vector_from_rotation(camera.rotation), camera.translation, camera.intrinsics}) {
    append_three(out, three, '\n');
  }
}

void append_bal_ray(std::string& out, std::uint64_t image, std::uint64_t point, const std::array<double, 2>& measured) {
  append_integer(out, static_cast<std::int64_t>(image));
  append_integer(out += ' ', static_cast<std::int64_t>(point));
  for (const double coordinate : measured) append_number(out += ' ', coordinate);
  out += '\n';
}

}  // namespace quire
