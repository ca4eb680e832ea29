// Where the camera of an image is at a time, in the frame of the points, and how a ray responds to the objects that
// put it there: its pose, its mount on a rig, and the rotation of the body.
#pragma once

#include <span>

#include "engine/model/measurement_type.h"
#include "engine/model/rotation.h"

namespace quire {

/// The rotation of a pose, mount or model.
inline Matrix3 rotation_of(const Network& network, std::span<const double> values, std::uint32_t object) {
  return rotation_from_angles(Vector3(&values[network.objects[object].first + 3]), network.objects[object].order);
}

/// The network must have a body.
inline BodyOrientation body_at(const Network& network, std::span<const double> values, double time) {
  const Object& body = network.objects[network.body];
  return network.rotation.orientation(values.subspan(body.first, body.size), time);
}

/// A ray's derivatives by whole objects, with turns for angles.
class RayDerivatives {
 public:
  /// A pose, a mount, a camera, a tied point and a body.
  static constexpr std::size_t kMostObjects = 5;

  struct Part {
    std::uint32_t object;
    ObjectDerivatives* derivatives;
  };

  /// Two rows, with arbitrary contents.
  ObjectDerivatives& add(const Network& network, std::uint32_t object);
  std::span<Part> parts() { return std::span(parts_).first(count_); }

 private:
  std::array<ObjectDerivatives, kMostObjects> storage_;
  std::array<Part, kMostObjects> parts_;
  std::size_t count_ = 0;
};

/// A turn of the body's axes carries the camera about the body's centre. `out` comes sized.
void derive_by_body(const Eigen::Matrix<double, 2, 3>& by_point, const Vector3& point, const BodyOrientation& body,
                    ObjectDerivatives& out);

/// Of an image that has a pose. One that has a Flight is in flown_pose.h.
class Trajectory {
 public:
  using ByPoint = Eigen::Matrix<double, 2, 3>;

  struct Pose {
    Matrix3 object_from_camera;
    Vector3 centre;
  };

  /// Keeps references.
  Trajectory(const Network& network, std::span<const double> values, const Image& image)
      : network_(network), values_(values), image_(image) {}

  Pose at(double time) const;
  /// For a ray to `point` from `centre`, given its derivatives by the point. `body` is at the ray's time, or null.
  void derive(const ByPoint& by_point, const Vector3& point, const Vector3& centre, const BodyOrientation* body,
              RayDerivatives& out) const;

 private:
  Vector3 position_of(std::uint32_t object) const { return Vector3(&values_[network_.objects[object].first]); }

  const Network& network_;
  std::span<const double> values_;
  const Image& image_;
};

}  // namespace quire
