#include "engine/model/trajectory.h"

#include "storage/invariant.h"

namespace quire {

ObjectDerivatives& RayDerivatives::add(const Network& network, std::uint32_t object) {
  ensure(count_ < kMostObjects, "a ray depends on at most five objects");
  storage_[count_].resize(2, network.objects[object].size);
  parts_[count_] = {object, &storage_[count_]};
  return storage_[count_++];
}

Trajectory::Pose Trajectory::at(double time) const {
  Matrix3 rotation = rotation_of(network_, values_, image_.pose);
  Vector3 centre = position_of(image_.pose);
  if (image_.mount != kNone) {
    centre += rotation * position_of(image_.mount);
    rotation = rotation * rotation_of(network_, values_, image_.mount);
  }
  if (network_.body == kNone) return {rotation, centre};
  const Matrix3 body_from_icrf(body_at(network_, values_, time).body_from_icrf.data());
  return {body_from_icrf * rotation, body_from_icrf * centre};
}

void Trajectory::derive(const ByPoint& by_point, const Vector3& point, const Vector3& centre,
                        const BodyOrientation* body, RayDerivatives& out) const {
  const auto add_pose = [&](std::uint32_t object, const Vector3& pivot, const Matrix3& outer_axes) {
    ObjectDerivatives& derivatives = out.add(network_, object);
    derivatives.topLeftCorner<2, 3>() = -by_point * outer_axes;
    derivatives.topRightCorner<2, 3>() = ByPoint(by_point * cross_matrix(point - pivot)) * outer_axes;
  };
  const Matrix3 body_from_icrf = body == nullptr ? Matrix3::Identity() : Matrix3(body->body_from_icrf.data());
  add_pose(image_.pose, body_from_icrf * position_of(image_.pose), body_from_icrf);
  if (image_.mount != kNone)
    add_pose(image_.mount, centre, body_from_icrf * rotation_of(network_, values_, image_.pose));
  if (body != nullptr) derive_by_body(by_point, point, *body, out.add(network_, network_.body));
}

void derive_by_body(const Eigen::Matrix<double, 2, 3>& by_point, const Vector3& point, const BodyOrientation& body,
                    ObjectDerivatives& out) {
  const Eigen::Matrix<double, 2, 3> by_turn = by_point * cross_matrix(point);
  for (Eigen::Index i = 0; i < out.cols(); ++i) out.block<2, 1>(0, i) = by_turn * Vector3(body.turns[i].data());
}

}  // namespace quire
