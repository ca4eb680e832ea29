#include "engine/model/flown_pose.h"

#include <Eigen/LU>
#include <algorithm>

#include "engine/model/trajectory.h"

namespace quire {

Matrix3 rotation_from_pointing(const Vector3& angles) {
  const double s1 = std::sin(angles[0]), c1 = std::cos(angles[0]);
  const double s2 = std::sin(angles[1]), c2 = std::cos(angles[1]);
  const double s3 = std::sin(angles[2]), c3 = std::cos(angles[2]);
  Matrix3 rotation;
  rotation << c1 * c3 - s1 * c2 * s3, -c1 * s3 - s1 * c2 * c3, s1 * s2, s1 * c3 + c1 * c2 * s3, -s1 * s3 + c1 * c2 * c3,
      -c1 * s2, s2 * s3, s2 * c3, c2;
  return rotation;
}

Vector3 pointing_from_rotation(const Matrix3& rotation) {
  const double first = std::atan2(rotation(0, 2), -rotation(1, 2));
  const Eigen::RowVector3d rest = std::cos(first) * rotation.row(0) + std::sin(first) * rotation.row(1);
  return {first, std::atan2(rotation.col(2).head<2>().norm(), rotation(2, 2)), std::atan2(-rest[1], rest[0])};
}

FlownPose::FlownPose(const Flight& flight, const Moment& moment, std::span<const double> corrections,
                     const BodyOrientation* body) {
  place(flight, moment, corrections, body);
}

FlownPose::FlownPose(const Network& network, std::span<const double> values, std::uint32_t image,
                     const Moment& moment) {
  const Image& entry = network.images[image];
  const Object& object = network.objects[entry.pose];
  BodyOrientation body;
  if (network.body != kNone) body = body_at(network, values, entry.time + moment.time);
  place(network.flights[image], moment, values.subspan(object.first, object.size),
        network.body != kNone ? &body : nullptr);
}

void FlownPose::place(const Flight& flight, const Moment& moment, std::span<const double> corrections,
                      const BodyOrientation* body) {
  flight_ = &flight;
  position_tau_ = flight.position_time.tau(moment.time);
  pointing_tau_ = flight.pointing_time.tau(moment.time);
  Vector3 shift = Vector3::Zero(), turn = Vector3::Zero();
  for (std::size_t end = corrections.size(); end > 0; end -= Flight::kPerPower) {
    shift = shift * position_tau_ + Vector3(&corrections[end - 6]);
    turn = turn * pointing_tau_ + Vector3(&corrections[end - 3]);
  }
  angles_ = Vector3(moment.angles.data()) + turn;
  body_from_frame_ =
      body != nullptr ? Matrix3(body->body_from_icrf.data()) : rotation_from_vector(Vector3(moment.body.data()));
  body_from_pointing_ = body_from_frame_ * Matrix3(flight.frame_from_pointing.data());
  const Matrix3 platform = body_from_pointing_ * rotation_from_pointing(angles_);
  turn_axes_ << body_from_pointing_.col(2),
      std::cos(angles_[0]) * body_from_pointing_.col(0) + std::sin(angles_[0]) * body_from_pointing_.col(1),
      platform.col(2);
  object_from_camera = platform * Matrix3(flight.platform_from_camera.data());
  centre = body_from_frame_ * (Vector3(moment.position.data()) + shift);
}

void FlownPose::derive(const Eigen::Matrix<double, 2, 3>& by_point, const Vector3& point,
                       ObjectDerivatives& out) const {
  Eigen::Matrix<double, 2, 3> by_shift = -by_point * body_from_frame_;
  Eigen::Matrix<double, 2, 3> by_turn = (by_point * cross_matrix(point - centre)).eval() * turn_axes_;
  for (Eigen::Index first = 0; first < out.cols(); first += Flight::kPerPower) {
    out.block<2, 3>(0, first) = by_shift;
    out.block<2, 3>(0, first + 3) = by_turn;
    by_shift *= position_tau_;
    by_turn *= pointing_tau_;
  }
}

Eigen::Matrix<double, Flight::kPerPower, kMotions> FlownPose::generators(const Vector3& about) const {
  Eigen::Matrix<double, Flight::kPerPower, kMotions> rows;
  rows.setZero();
  rows.topRows<3>() = body_from_frame_.transpose().lazyProduct(point_generators(centre - about));
  if (std::abs(turn_axes_.determinant()) > 1e-9) rows.block<3, 3>(3, 3) = turn_axes_.inverse();
  return rows;
}

Eigen::Matrix<double, Flight::kPerPower, 1> FlownPose::change_to(const Matrix3& rotation,
                                                                 const Vector3& position) const {
  const Matrix3 pointing =
      Matrix3(body_from_pointing_.transpose() * rotation) * Matrix3(flight_->platform_from_camera.data()).transpose();
  Eigen::Matrix<double, Flight::kPerPower, 1> change;
  change << body_from_frame_.transpose() * (position - centre),
      (pointing_from_rotation(pointing) - angles_).unaryExpr(&wrap_angle);
  return change;
}

std::uint32_t image_of_correction(const Network& network, std::uint32_t object) {
  return std::ranges::lower_bound(network.images, object, {}, &Image::pose) - network.images.begin();
}

}  // namespace quire
