// The equations of flight.h, and their derivatives.
#pragma once

#include "engine/model/measurement_type.h"
#include "engine/model/motion.h"

namespace quire {

/// Rz(a₁)·Rx(a₂)·Rz(a₃)
Matrix3 rotation_from_pointing(const Vector3& angles);
/// With a₂ between 0 and π. They reproduce the rotation even where a₁ and a₃ turn about one axis.
Vector3 pointing_from_rotation(const Matrix3& rotation);

class FlownPose {
 public:
  /// `body` takes the place of the moment's B, unless it is null.
  FlownPose(const Flight& flight, const Moment& moment, std::span<const double> corrections,
            const BodyOrientation* body);
  /// Of an image of the network.
  FlownPose(const Network& network, std::span<const double> values, std::uint32_t image, const Moment& moment);

  /// A ray's derivatives by the corrections, given those by its point. `out` comes sized.
  void derive(const Eigen::Matrix<double, 2, 3>& by_point, const Vector3& point, ObjectDerivatives& out) const;
  /// How the six constant corrections follow the motions about `about`.
  Eigen::Matrix<double, Flight::kPerPower, kMotions> generators(const Vector3& about) const;
  /// The change of those six that gives the camera another pose.
  Eigen::Matrix<double, Flight::kPerPower, 1> change_to(const Matrix3& rotation, const Vector3& position) const;

  Matrix3 object_from_camera;
  Vector3 centre;

 private:
  void place(const Flight& flight, const Moment& moment, std::span<const double> corrections,
             const BodyOrientation* body);

  const Flight* flight_ = nullptr;
  Matrix3 body_from_frame_, body_from_pointing_, turn_axes_;
  Vector3 angles_;
  double position_tau_ = 0, pointing_tau_ = 0;
};

/// The image whose corrections this object holds.
std::uint32_t image_of_correction(const Network& network, std::uint32_t object);

}  // namespace quire
