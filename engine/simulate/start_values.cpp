#include "engine/simulate/start_values.h"

#include <algorithm>

namespace quire::simulation {

Pose true_pose(const Scene& scene, std::uint32_t image) {
  const View& view = scene.views()[image];
  const RotationModel& model = scene.design().rotation;
  if (!scene.design().inertial) return {view.centre, angles_from_rotation(view.object_from_camera)};
  const Matrix3 body_from_icrf(model.orientation(model.parameter_values(), view.time).body_from_icrf.data());
  return {body_from_icrf.transpose() * view.centre,
          angles_from_rotation(body_from_icrf.transpose() * view.object_from_camera)};
}

Pose given_pose(const Scene& scene, std::uint32_t image, Random& random) {
  const SimulateOptions& options = scene.design().options;
  const Campaign& campaign = scene.design().campaigns[scene.views()[image].campaign];
  const double noise = options.noise_free ? 0 : 1;
  const double position_error = std::isnan(campaign.position_sigma)
                                    ? options.start_error * scene.ground_pixel(image)
                                    : noise * options.true_position_sigma.value_or(campaign.position_sigma);
  const double angle_error = std::isnan(campaign.angle_sigma)
                                 ? options.start_error / scene.lens_of(image).focal()
                                 : noise * campaign.angle_sigma * radians_per(AngleUnit::degrees);
  Pose pose = true_pose(scene, image);
  pose.centre += position_error * random.normal3();
  pose.angles += angle_error * random.normal3();
  return pose;
}

Lens start_lens(const Lens& lens, double start_error, Random& random) {
  // Each error moves the frame's corner by about start_error pixels.
  const double corner = std::hypot(lens.width, lens.height) / 2;
  const double share = start_error / corner;
  Lens start = lens;
  start.c *= 1 + share * random.normal();
  start.offset += start_error * Eigen::Vector2d{random.normal(), random.normal()};
  start.k1 += share * std::pow(lens.focal() / corner, 2) * random.normal();
  return start;
}

std::vector<double> start_coefficients(const Scene& scene) {
  const Design& design = scene.design();
  std::vector<double> values = design.rotation.parameter_values();
  std::vector<double> largest_turn(values.size());
  double ground_pixel = 0;
  for (std::uint32_t image = 0; image < scene.views().size(); ++image) {
    ground_pixel += scene.ground_pixel(image) / scene.views().size();
    const BodyOrientation at = design.rotation.orientation(values, scene.views()[image].time);
    for (std::size_t i = 0; i < values.size(); ++i) {
      largest_turn[i] = std::max(largest_turn[i], Vector3(at.turns[i].data()).norm());
    }
  }
  // Each false coefficient moves the ground by up to start_error pixels.
  const double turn = design.options.start_error * ground_pixel / design.terrain.radii.mean();
  Random random(design.options.seed, Stream::body);
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (largest_turn[i] > 0) values[i] += std::copysign(turn / largest_turn[i], random.within(1));
  }
  return values;
}

}  // namespace quire::simulation
