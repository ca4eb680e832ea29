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

/// A ray in the frame of the points. Absent if its image has no values.
struct Sight {
  Sight(const View& view, const Ray& ray)
      : from(view.centre), direction(view.camera_from_object.transpose() * view.sight(ray)) {}

  Vector3 from, direction;
};

/// One for each image. That of a line scanner is for the middle of the image, and serves only for rough questions.
class Views : public std::vector<View> {
 public:
  Views() = default;
  /// Keeps references to both.
  Views(const Network& network, std::span<const double> values);

  /// At the ray's own time.
  View of(const Track& track, const Ray& ray) const {
    return track.moment_count == 0 ? (*this)[ray.image] : at(ray.image, track.moment_of(ray));
  }
  Sight sight_of(const Track& track, const Ray& ray) const { return {of(track, ray), ray}; }

 private:
  View at(std::uint32_t image, const Moment& moment) const;

  const Network* network_ = nullptr;
  std::span<const double> values_;
};

struct Intersection {
  Vector3 point;
  int rays = 0;         ///< From started images.
  bool found = false;   ///< Else `point` is merely far out along a ray, if there is one.
  double strength = 0;  ///< About a quarter of the square of the angle between the rays.
};

/// The point nearest to the rays, which keeps the coordinates that are not absent in `known`.
Intersection intersect(std::span<const Sight> sights, const Vector3& known, double far_distance);
Intersection intersect(const Track& track, const Vector3& known, const Views& views, double far_distance);

/// A distance that is long beside the whole network of images.
double far_distance(std::span<const View> views);

}  // namespace quire
