#include "engine/adjust/zoom.h"

#include "engine/adjust/views.h"

namespace quire {
namespace {

// Every camera model starts with its focal length.
std::uint32_t focal_parameter(const Network& network, const Image& image) {
  return network.objects[network.cameras[image.camera].object].first;
}

bool zooms(const Network& network, const Unknowns& unknowns, const Image& image) {
  const Unknowns::Place& pose = unknowns.places[image.pose];
  const Unknowns::Place& lens = unknowns.places[network.cameras[image.camera].object];
  return lens.block == pose.block && (lens.free & 1) != 0 && image.mount == kNone && pose.turns && pose.count == 6 &&
         !network.parameters[network.objects[image.pose].first].observed() &&
         !network.parameters[focal_parameter(network, image)].observed();
}

}  // namespace

void bend_zoom_step(const Network& network, const Unknowns& unknowns, const Grid& grid, const Image& image,
                    std::span<const double> step, std::span<double> values) {
  if (!zooms(network, unknowns, image)) return;
  const Camera& camera = network.cameras[image.camera];
  const Unknowns::Place& lens = unknowns.places[camera.object];
  const std::uint32_t position = network.objects[image.pose].first;
  const std::uint32_t focal = focal_parameter(network, image);
  const double* own = &step[unknowns.first_unknown(grid, image.pose)];
  const double* intrinsics = &step[unknowns.first_unknown(grid, camera.object)];
  const double growth = intrinsics[0] / values[focal];
  // A step in 1/f may lead through infinity, so one iteration goes only so far.
  const double ratio = 1 / std::clamp(1 - growth, 0.65, 1.55);
  const double stretch = std::abs(growth) < 0.1 ? ratio : (ratio - 1) / growth;

  const Vector3 axis = rotation_of(network, values, image.pose).col(2);
  const Vector3 along = axis * axis.dot(Vector3(own));
  Eigen::Map<Vector3>{&values[position]} +=
      (stretch - 1) * along + cross_matrix(Vector3(own + 3)) * (stretch * along + (Vector3(own) - along) / 2);
  values[focal] += (stretch - 1) * intrinsics[0];
  // The distortion of a BAL camera is in units of f.
  for (std::uint32_t nth = 1; nth < lens.count && camera.model == "bal"; ++nth) {
    double& k = values[focal + lens.parameter_of(nth)];
    const int power = 2 * lens.parameter_of(nth);
    k = (k + intrinsics[nth] - power * growth * k) * std::pow(ratio, power) - intrinsics[nth];
  }
}

std::vector<std::uint32_t> runaway_focal_lengths(const Network& network, const Unknowns& unknowns, const Grid& grid,
                                                 std::span<const double> values) {
  constexpr double kMostGrowth = 8;
  std::vector<std::uint32_t> found;
  for (const Image& image : network.images) {
    const std::uint32_t focal = focal_parameter(network, image);
    if (values[focal] / network.parameters[focal].value > kMostGrowth && zooms(network, unknowns, image)) {
      found.push_back(unknowns.first_unknown(grid, network.cameras[image.camera].object));
    }
  }
  return found;
}

}  // namespace quire
