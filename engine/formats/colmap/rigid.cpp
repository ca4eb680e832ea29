#include "engine/formats/colmap/rigid.h"

#include <Eigen/Geometry>

#include "engine/formats/stated_pose.h"

namespace quire::colmap {
namespace {

/// Between COLMAP's camera axes and ours, either way.
Rigid half_turn_about_x() { return {Vector3(1, -1, -1).asDiagonal()}; }

}  // namespace

Rigid Rigid::inverse() const { return {rotation.transpose(), -(rotation.transpose() * translation)}; }

Rigid Rigid::operator*(const Rigid& first) const {
  return {rotation * first.rotation, rotation * first.translation + translation};
}

Rigid rigid_from(const StoredPose& pose) {
  return {Eigen::Quaterniond(pose[0], pose[1], pose[2], pose[3]).normalized().toRotationMatrix(), Vector3(&pose[4])};
}

StoredPose stored(const Rigid& rigid) {
  const Eigen::Quaterniond q(rigid.rotation);
  return {q.w(), q.x(), q.y(), q.z(), rigid.translation.x(), rigid.translation.y(), rigid.translation.z()};
}

std::array<Parameter, 6> pose_parameters(const Rigid& camera_from_outer, ObjectKind kind) {
  Rigid outer_from_camera = camera_from_outer.inverse() * half_turn_about_x();
  if (kind == ObjectKind::mount) outer_from_camera = half_turn_about_x() * outer_from_camera;
  const Vector3 angles = angles_from_rotation(outer_from_camera.rotation);
  const Vector3& centre = outer_from_camera.translation;
  return {{{centre.x()}, {centre.y()}, {centre.z()}, {angles.x()}, {angles.y()}, {angles.z()}}};
}

Rigid camera_from_outer(const Network& network, std::uint32_t object) {
  if (object == kNone) return {};
  const StatedPose pose(network, object);
  Rigid outer_from_camera = {pose.rotation, pose.centre};
  if (network.objects[object].kind == ObjectKind::mount) outer_from_camera = half_turn_about_x() * outer_from_camera;
  return (outer_from_camera * half_turn_about_x()).inverse();
}

}  // namespace quire::colmap
