// Rays of images that follow a Flight. Each has a pose of its own.
#include "engine/model/flown_pose.h"
#include "engine/network/lineariser.h"

namespace quire {

void Lineariser::add_flown_ray(const Track& track, const Vector3& point, std::uint32_t index, const Verdict* verdict,
                               Equations& out) const {
  const Network& network = problem_.network;
  const Ray& ray = track.rays()[index];
  const Image& image = network.images[ray.image];
  const Object& corrections = network.objects[image.pose];
  const Moment& moment = track.moment_of(ray);
  BodyOrientation body;
  if (network.body != kNone) body = body_at(network, estimate_.values, image.time + moment.time);
  const FlownPose pose(network.flights[ray.image], moment,
                       std::span(estimate_.values).subspan(corrections.first, corrections.size),
                       network.body != kNone ? &body : nullptr);
  View view = views_[ray.image];
  view.camera_from_object = pose.object_from_camera.transpose();
  view.centre = pose.centre;
  const WeighedRay weighed = weigh(view, ray, point, verdict);
  RayDerivatives derivatives;
  pose.derive(weighed.by_point, point, derivatives.add(network, image.pose));
  if (network.body != kNone) derive_by_body(weighed.by_point, point, body, derivatives.add(network, network.body));
  add_ray_rows(weighed, derivatives, index, out);
}

}  // namespace quire
