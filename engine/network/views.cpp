#include "engine/network/views.h"

#include <Eigen/LU>
#include <bit>

#include "engine/model/flown_pose.h"

namespace quire {

Views::Views(const Network& network, std::span<const double> values) : network_(&network), values_(values) {
  std::vector<const CameraModel*> models;
  std::vector<const Sensor*> sensors;
  for (std::size_t i = 0; i < network.cameras.size(); ++i) {
    const bool as_before = i > 0 && network.cameras[i].model == network.cameras[i - 1].model;
    models.push_back(as_before ? models.back() : find_camera_model(network.cameras[i].model));
    const Sensor& sensor = network.cameras[i].sensor;
    const auto bits = [](const Sensor& of) { return std::bit_cast<std::array<std::uint64_t, sizeof of / 8>>(of); };
    sensors.push_back(as_before && bits(sensor) == bits(*sensors.back()) ? sensors.back() : &sensor);
  }
  reserve(network.images.size());
  for (const Image& image : network.images) {
    const auto index = static_cast<std::uint32_t>(size());
    const double* intrinsics = &values[network.objects[network.cameras[image.camera].object].first];
    push_back({Matrix3::Zero(), Vector3::Zero(), models[image.camera], intrinsics, sensors[image.camera]});
    if (network.flights.empty()) {
      const auto [rotation, centre] = Trajectory(network, values, image).at(image.time);
      back().camera_from_object = rotation.transpose(), back().centre = centre;
    } else {
      back() = at(index, network.flights[index].middle);
    }
  }
}

View Views::at(std::uint32_t image, const Moment& moment) const {
  const FlownPose pose(*network_, values_, image, moment);
  View view = (*this)[image];
  view.camera_from_object = pose.object_from_camera.transpose(), view.centre = pose.centre;
  return view;
}

Intersection intersect(const Track& track, const Vector3& known, const Views& views, double far_distance) {
  thread_local std::vector<Sight> sights;
  sights.clear();
  for (const Ray& ray : track.rays()) sights.push_back(views.sight_of(track, ray));
  return intersect(sights, known, far_distance);
}

Intersection intersect(std::span<const Sight> sights, const Vector3& known, double far_distance) {
  Intersection result{known};
  Matrix3 normal = Matrix3::Zero();
  Vector3 right = Vector3::Zero();
  Vector3 origin = Vector3::Zero();
  Vector3 outward = Vector3::Zero();
  for (const auto& [from, direction] : sights) {
    if (!std::isfinite(from.sum() + direction.sum())) continue;
    if (result.rays++ == 0) origin = from, outward = direction;
    const Matrix3 across = Matrix3::Identity() - direction * direction.transpose();
    normal += across;
    right += across * (from - origin);
  }
  if (result.rays == 0) return result;
  for (int axis = 0; axis < 3; ++axis) {
    if (std::isnan(known[axis])) continue;
    right -= normal.col(axis) * (known[axis] - origin[axis]);
    normal.row(axis).setZero();
    normal.col(axis).setZero();
  }
  for (int axis = 0; axis < 3; ++axis) {
    if (!std::isnan(known[axis]))
      normal(axis, axis) = result.rays, right[axis] = result.rays * (known[axis] - origin[axis]);
  }
  result.strength = normal.determinant() / std::pow(result.rays, 3);
  Vector3 offset = normal.inverse() * right;
  result.found = result.strength > 1e-13 && offset.dot(outward) > 0;
  if (!result.found) offset = far_distance * outward;
  for (int axis = 0; axis < 3; ++axis) {
    if (std::isnan(known[axis])) result.point[axis] = origin[axis] + offset[axis];
  }
  return result;
}

double far_distance(std::span<const View> views) {
  Vector3 low = Vector3::Constant(std::numeric_limits<double>::infinity());
  Vector3 high = -low;
  for (const View& view : views) {
    if (view.started()) low = low.cwiseMin(view.centre), high = high.cwiseMax(view.centre);
  }
  const double extent = (high - low).norm();
  return std::isfinite(extent) && extent > 0 ? 10 * extent : 1000;
}

}  // namespace quire
