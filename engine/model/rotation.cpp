#include "engine/model/rotation.h"

#include <Eigen/Geometry>
#include <numbers>

#include "engine/model/symmetric_eigen.h"

namespace quire {
namespace {

std::array<int, 3> axes_of(RotationOrder order) {
  constexpr std::array<std::array<int, 3>, 4> kAxes = {{{0, 1, 2}, {2, 0, 1}, {2, 1, 0}, {1, 0, 2}}};
  return kAxes[static_cast<int>(order)];
}

Matrix3 about_axis(int axis, double angle) {
  const int j = (axis + 1) % 3;
  const int k = (axis + 2) % 3;
  Matrix3 rotation = Matrix3::Identity();
  rotation(j, j) = rotation(k, k) = std::cos(angle);
  rotation(k, j) = std::sin(angle);
  rotation(j, k) = -rotation(k, j);
  return rotation;
}

}  // namespace

Matrix3 rotation_from_vector(const Vector3& axis_times_angle) {
  const double angle = axis_times_angle.norm();
  if (angle == 0) return Matrix3::Identity();
  return Eigen::AngleAxisd(angle, axis_times_angle / angle).toRotationMatrix();
}

Vector3 vector_from_rotation(const Matrix3& rotation) {
  const Eigen::AngleAxisd turn(rotation);
  return turn.angle() * turn.axis();
}

Matrix3 rotation_from_angles(const Vector3& angles, RotationOrder order) {
  const auto [i, j, k] = axes_of(order);
  return about_axis(i, angles[i]) * about_axis(j, angles[j]) * about_axis(k, angles[k]);
}

Vector3 angles_from_rotation(const Matrix3& rotation, RotationOrder order) {
  const auto [i, j, k] = axes_of(order);
  const double sign = j == (i + 1) % 3 ? 1 : -1;
  Vector3 angles;
  angles[i] = std::atan2(-sign * rotation(j, k), rotation(k, k));
  // The other two come from what the first leaves, so they absorb its arbitrariness in gimbal lock.
  const Matrix3 rest = about_axis(i, -angles[i]) * rotation;
  angles[j] = std::atan2(sign * rest(i, k), rest(k, k));
  angles[k] = std::atan2(sign * rest(j, i), rest(j, j));
  return angles;
}

Vector3 angles_near(const Matrix3& rotation, const Vector3& near, RotationOrder order) {
  const int middle = axes_of(order)[1];
  Vector3 first = angles_from_rotation(rotation, order);
  Vector3 second = first.array() + std::numbers::pi;
  second[middle] = std::numbers::pi - first[middle];
  first = (first - near).unaryExpr(&wrap_angle);
  second = (second - near).unaryExpr(&wrap_angle);
  return near + (first.squaredNorm() <= second.squaredNorm() ? first : second);
}

Matrix3 angle_axes(const Vector3& angles, RotationOrder order) {
  Matrix3 axes;
  Matrix3 before = Matrix3::Identity();
  for (const int axis : axes_of(order)) {
    axes.col(axis) = before.col(axis);
    before = before * about_axis(axis, angles[axis]);
  }
  return axes;
}

Matrix3 best_rotation(const Matrix3& products) {
  const Matrix3 skew = products - products.transpose();
  const Vector3 twist(skew(1, 2), skew(2, 0), skew(0, 1));
  Eigen::Matrix4d form;
  form << products.trace(), twist.transpose(), twist,
      products + products.transpose() - products.trace() * Matrix3::Identity();
  const Eigen::Vector4d q = SymmetricEigen(form).vectors.col(3);
  return Eigen::Quaterniond(q[0], q[1], q[2], q[3]).toRotationMatrix();
}

double wrap_angle(double angle) { return std::remainder(angle, 2 * std::numbers::pi); }

double radians_per(AngleUnit unit) {
  if (unit == AngleUnit::radians) return 1;
  return std::numbers::pi / (unit == AngleUnit::gon ? 200 : 180);
}

}  // namespace quire
