// The geometry of a camera. camera_file.cpp reads it, and state_writer.cpp writes it.
#include "engine/formats/isis/csm/camera.h"

#include <algorithm>
#include <numbers>
#include <utility>

#include "engine/model/flown_pose.h"

namespace quire::csm {
namespace {

Flight::TimeScale time_scale(double first, double last) {
  return {(first + last) / 2, last > first ? 2 / (last - first) : 0};
}

template <std::size_t kSize>
std::array<double, kSize> as_array(const auto& matrix) {
  std::array<double, kSize> values;
  std::copy_n(matrix.eval().data(), kSize, values.begin());
  return values;
}

}  // namespace

std::array<Vector3, 2> InertialTables::in_body(const PositionTable& table, double time) const {
  const auto [place, velocity] = table.at(time);
  const Matrix3 rotation = body_at(time);
  return {rotation * place, rotation * velocity + (body_at(time + 0.5) - body_at(time - 0.5)) * place};
}

Pose BodyTables::at(double time) const {
  Pose pose{Eigen::Quaterniond(quaternions.at(time).normalized()).toRotationMatrix(), positions.at(time).head<3>()};
  if (biases == decltype(biases){}) return pose;
  const auto triple = [&](int first) { return Vector3(&biases[first]); };
  const Vector3 radial = pose.centre.normalized();
  const Vector3 across = pose.centre.cross(Vector3(velocities.at(time).head<3>())).normalized();
  const Vector3 shift = triple(0) + triple(3) * (time - positions.first) / half_time;
  pose.centre += shift[0] * across.cross(radial) + shift[1] * across + shift[2] * radial;
  const double tau = (time - quaternions.first) / half_time;
  const Vector3 angles = (triple(6) + tau * (triple(9) + tau * triple(12)))
                             .cwiseQuotient(Vector3(flying_height, flying_height, half_swath));
  pose.body_from_camera *= rotation_from_angles(angles, RotationOrder::zyx);
  return pose;
}

Pose Camera::pose_at(double time) const {
  if (!inertial) return fixed.at(time);
  const Matrix3 rotation = inertial->body_at(time);
  return {rotation * Matrix3(inertial->camera_from_platform * inertial->pointing.at(time)).transpose(),
          rotation * inertial->position.at(time)[0]};
}

std::array<double, 2> Camera::span() const {
  if (inertial) {
    const std::vector<double>&positions = inertial->position.times, &rotations = inertial->pointing.times;
    return {std::max(positions.front(), rotations.front()), std::min(positions.back(), rotations.back())};
  }
  return {
      std::max(fixed.positions.first, fixed.quaternions.first),
      std::min(fixed.positions.time(fixed.positions.size() - 1), fixed.quaternions.time(fixed.quaternions.size() - 1))};
}

// By the secant method.
double find_line(const Sensor& sensor, double guess, const std::function<double(double)>& line_of) {
  constexpr int kMostSteps = 50;
  double before = guess + 1, miss_before = line_of(sensor.time_of(before)), line = guess;
  for (int step = 0; step < kMostSteps && std::isfinite(line); ++step) {
    const double miss = line_of(sensor.time_of(line));
    if (std::abs(miss) < 1e-8 || std::abs(line - before) < 1e-7) return line;
    const double slope = (miss - std::exchange(miss_before, miss)) / (line - std::exchange(before, line));
    line -= miss / slope;
  }
  return kAbsent;
}

Vector2 Camera::project(const Vector3& point) const {
  const auto pixel_at = [&](double time) {
    const Pose pose = pose_at(time);
    return sensor.project(pose.body_from_camera.transpose() * (point - pose.centre));
  };
  if (!sensor.scans()) return pixel_at(0);
  // Far off the detector the distortion cannot be inverted, so the search comes close without it.
  const Vector2 middle = sensor.to_pixels * sensor.ideal_of(sensor.size / 2);
  const double near = find_line(sensor, sensor.size.y() / 2, [&](double time) {
    const Pose pose = pose_at(time);
    const Vector3 q = pose.body_from_camera.transpose() * (point - pose.centre);
    return (sensor.to_pixels * (sensor.focal_length * q.head<2>() / q.z()) - middle).y();
  });
  const double line = find_line(sensor, near, [&](double time) { return pixel_at(time).y(); });
  return {pixel_at(sensor.time_of(line)).x(), line};
}

Flight Camera::flight() const {
  Flight flight{.checksum = checksum, .scans = sensor.scans()};
  const double middle = sensor.time_of(sensor.size.y() / 2);
  Matrix3 frame = Matrix3::Identity(), platform = Matrix3::Identity();
  if (inertial) {
    platform = inertial->camera_from_platform.transpose();
    flight.position_time = time_scale(inertial->position.times.front(), inertial->position.times.back());
    flight.pointing_time = time_scale(inertial->pointing.times.front(), inertial->pointing.times.back());
  } else {
    // A state knows no stars. Its angles turn about the camera's own y, x and z, far from gimbal lock.
    frame = pose_at(middle).body_from_camera * rotation_from_pointing({0, -std::numbers::pi / 2, 0});
    flight.position_time = flight.pointing_time = time_scale(span()[0], span()[1]);
  }
  flight.frame_from_pointing = as_array<9>(frame);
  flight.platform_from_camera = as_array<9>(flipped(platform));
  flight.middle = moment(flight, middle);
  return flight;
}

Moment Camera::moment(const Flight& flight, double time) const {
  if (inertial) {
    return {as_array<3>(inertial->position.at(time)[0]),
            as_array<3>(pointing_from_rotation(inertial->pointing.at(time).transpose())),
            as_array<3>(vector_from_rotation(inertial->body_at(time))), time};
  }
  const Pose pose = fixed.at(time);
  const Matrix3 pointing = Matrix3(flight.frame_from_pointing.data()).transpose() * pose.body_from_camera;
  return {as_array<3>(pose.centre), as_array<3>(pointing_from_rotation(pointing)), {}, time};
}

}  // namespace quire::csm
