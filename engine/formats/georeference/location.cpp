#include "engine/formats/georeference/location.h"

#include <fmt/format.h>

#include "engine/formats/stated_pose.h"
#include "engine/model/camera_model.h"
#include "engine/model/symmetric_eigen.h"

namespace quire {
namespace {

struct ImagePlace {
  Vector3 centre = Vector3::Zero();
  Matrix3 rotation = Matrix3::Identity();

  ImagePlace(const Network& network, const Image& image) {
    for (const std::uint32_t object : {image.pose, image.mount}) {
      if (object == kNone) continue;
      const StatedPose step(network, object);
      centre += rotation * step.centre;
      rotation *= step.rotation;
    }
  }
};

struct MarkRay {
  Vector3 centre;
  Vector3 direction;
  std::uint32_t image;

  /// About the angle by which it misses a point.
  double miss(const Vector3& point) const { return ((point - centre).normalized() - direction).norm(); }
};

std::vector<MarkRay> rays_of_marks(const KnownPoint& point, const Network& network) {
  std::vector<MarkRay> rays;
  for (const ControlMark& mark : point.marks) {
    const Camera& camera = network.cameras[network.images[mark.image].camera];
    std::vector<double> intrinsics;
    for (const Parameter& parameter : network.parameters_of(camera.object)) intrinsics.push_back(parameter.value);
    const auto direction =
        find_camera_model(camera.model)->direction(intrinsics.data(), camera.sensor, mark.measured.data());
    const ImagePlace place(network, network.images[mark.image]);
    const MarkRay ray{place.centre, place.rotation * Vector3(direction.data()), mark.image};
    if (ray.centre.allFinite() && ray.direction.allFinite()) rays.push_back(ray);
  }
  return rays;
}

/// The least sum of distances to the rays, by reweighting, so that one wrong mark among several does little harm.
/// Absent if the rays are parallel to within about half a degree.
Vector3 intersect_marks(const std::vector<MarkRay>& rays) {
  Vector3 point = rays[0].centre;
  for (int round = 0; round < 30; ++round) {
    Matrix3 normal = Matrix3::Zero();
    Vector3 right = Vector3::Zero();
    for (const MarkRay& ray : rays) {
      const Matrix3 across = Matrix3::Identity() - ray.direction * ray.direction.transpose();
      const Vector3 offset = ray.centre - point;
      const double weight = round == 0 ? 1 : 1 / ((across * offset).norm() + 1e-4 * offset.norm());
      normal += weight * across;
      right += weight * (across * offset);
    }
    if (!normal.allFinite()) return Vector3::Constant(kAbsent);
    const SymmetricEigen eigen(normal);
    if (round == 0 && eigen.values[0] < 2e-5 * eigen.values[2]) return Vector3::Constant(kAbsent);
    point += eigen.solve(right, 1e-12);
  }
  return point;
}

}  // namespace

void locate_in_model(KnownPoint& control, const Network& network, RecordSink& sink) {
  constexpr double kSuspectMiss = 0.01;
  const std::vector<MarkRay> rays = rays_of_marks(control, network);
  if (rays.size() < 2) return;
  control.in_model = intersect_marks(rays);
  for (const MarkRay& ray : rays) {
    const double miss = ray.miss(control.in_model);
    if (!(miss > kSuspectMiss)) continue;
    sink.warn({"suspect_mark", network.images[ray.image].id, control.id,
               fmt::format("this mark misses the point of the others by {:.1f} degrees; it is used, so check it",
                           miss / radians_per(AngleUnit::degrees))});
  }
}

void locate_in_model(KnownPoint& position, const Network& network, const Vector3& lever_arm) {
  const ImagePlace place(network, network.images[position.image]);
  if (!place.centre.allFinite() || !place.rotation.allFinite()) return;
  position.in_model = place.centre;
  position.lever = place.rotation * lever_arm;
}

}  // namespace quire
