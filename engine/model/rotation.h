// Rotations are right-handed and active. Angles are (omega, phi, kappa) in radians, whatever their order.
#pragma once

#include <Eigen/Core>

#include "engine/model/network.h"

namespace quire {

using Vector3 = Eigen::Vector3d;
using Matrix3 = Eigen::Matrix3d;

template <typename Values>
typename Values::PlainObject zero_if_absent(const Eigen::MatrixBase<Values>& values) {
  return values.array().isNaN().select(0, values);
}

/// The matrix of a × ·.
inline Matrix3 cross_matrix(const Vector3& a) {
  Matrix3 matrix;
  matrix << 0, -a.z(), a.y(), a.z(), 0, -a.x(), -a.y(), a.x(), 0;
  return matrix;
}

Matrix3 rotation_from_vector(const Vector3& axis_times_angle);
Vector3 vector_from_rotation(const Matrix3& rotation);

Matrix3 rotation_from_angles(const Vector3& angles, RotationOrder order = RotationOrder::xyz);

/// The middle angle lies within ±90°. The angles reproduce the rotation to rounding even in gimbal lock.
Vector3 angles_from_rotation(const Matrix3& rotation, RotationOrder order = RotationOrder::xyz);

/// Of all angles for this rotation, those nearest to `near`.
Vector3 angles_near(const Matrix3& rotation, const Vector3& near, RotationOrder order);

/// E with R(angles + d) ≈ exp(E·d)·R(angles): its columns are the three axes of rotation, in object axes.
Matrix3 angle_axes(const Vector3& angles, RotationOrder order);

/// The R that makes Σ toᵀ·R·from greatest, given Σ from·toᵀ (Horn, Closed-form solution of absolute orientation using
/// unit quaternions).
Matrix3 best_rotation(const Matrix3& products);

/// The same angle within ±π.
double wrap_angle(double angle);

double radians_per(AngleUnit unit);

}  // namespace quire
