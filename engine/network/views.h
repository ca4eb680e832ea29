// Each image's place in the frame of the points, at given values of the parameters.
#pragma once

#include <span>
#include <vector>

#include "engine/model/camera_model.h"
#include "engine/model/trajectory.h"
#include "engine/network/track.h"

namespace quire {

struct View {
  Matrix3 camera_from_object;
  Vector3 centre;  ///< Read as the last three of twelve values.
  const CameraModel* model;
  const double* intrinsics;
  const Sensor* sensor;  ///< Views with the same pointer have the same model too.

  bool started() const { return !std::isnan(centre.sum() + camera_from_object.sum()); }
  Vector3 in_camera(const Vector3& point) const { return camera_from_object * (point - centre); }
  bool is_behind(const Vector3& point) const {
    return !model->sees_behind && !(camera_from_object.row(2).dot(point - centre) < 0);
  }
  std::array<double, 2> residual(const Vector3& point, const Ray& ray) const {
    std::array<double, 2> result;
    model->residual(intrinsics, *sensor, in_camera(point).data(), ray.measured.data(), result.data(), nullptr);
    return result;
  }
  /// Of unit length, in camera axes.
  Vector3 sight(const Ray& ray) const {
    return Vector3(model->direction(intrinsics, *sensor, ray.measured.data()).data());
  }
};

/// The views point into the network and the values.
std::vector<View> make_views(const Network& network, std::span<const double> values);

struct Intersection {
  Vector3 point;
  int rays = 0;         ///< From started images.
  bool found = false;   ///< Else `point` is merely far out along a ray, if there is one.
  double strength = 0;  ///< About the square of the angle between the rays.
};

/// The point nearest to the rays, which keeps the coordinates that are not absent in `known`.
Intersection intersect(std::span<const Ray> rays, const Vector3& known, std::span<const View> views,
                       double far_distance);
inline Intersection intersect(const Track& track, const Vector3& known, std::span<const View> views, double far) {
  return intersect(track.rays(), known, views, far);
}

/// A distance that is long beside the whole network of images.
double far_distance(std::span<const View> views);

}  // namespace quire
