// A camera of the USGS Community Sensor Model, frame or line scanner, from an ISD or a model state.
#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <optional>

#include "engine/formats/isis/csm/sensor.h"
#include "engine/formats/isis/csm/tables.h"
#include "engine/model/ellipsoid.h"

namespace quire::csm {

inline constexpr std::string_view kFrameModel = "USGS_ASTRO_FRAME_SENSOR_MODEL";
inline constexpr std::string_view kLineModel = "USGS_ASTRO_LINE_SCANNER_SENSOR_MODEL";

/// Body-fixed, in the camera axes of sensor.h.
struct Pose {
  Matrix3 body_from_camera;
  Vector3 centre;
};

/// What an ISD has. It is in J2000, and in metres here.
struct InertialTables {
  PositionTable position;
  std::optional<PositionTable> sun;
  RotationTable pointing, body;  ///< From J2000 to the platform, and to the body before its constant rotation.
  Matrix3 camera_from_platform, body_constant;

  Matrix3 body_at(double time) const { return body_constant * body.at(time); }
  /// Position and velocity in the body's frame.
  std::array<Vector3, 2> in_body(const PositionTable& table, double time) const;
};

/// What a state has. A frame has one node in each table.
struct BodyTables {
  EvenTable positions, velocities, quaternions;
  /// A line scanner's shifts and turns on top, and what scales them.
  std::array<double, 15> biases{};
  double half_time = 1, flying_height = 1, half_swath = 1;

  Pose at(double time) const;
};

class Camera {
 public:
  /// Throws InputError, with the cause, for a file that is no such camera.
  explicit Camera(const std::filesystem::path& file);

  /// By the file's own tables.
  Pose pose_at(double time) const;
  /// The times that these cover.
  std::array<double, 2> span() const;
  /// Sample and line, as usgscsm finds them. Absent if no line sees the point.
  Vector2 project(const Vector3& point) const;

  /// What stays resident of it, and what each ray takes along.
  Flight flight() const;
  Moment moment(const Flight& flight, double time) const;

  /// The text of a model state. `adjusted` takes the place of `pose_at`, unless it is empty.
  std::string state(const std::function<Pose(double time)>& adjusted = {}) const;

  std::string name;  ///< Of the sensor.
  Sensor sensor;
  double centre_time = 0;
  ReferenceEllipsoid body;
  std::optional<InertialTables> inertial;  ///< Of an ISD. A state has `fixed`.
  BodyTables fixed;
  std::uint64_t checksum = 0;

 private:
  struct Document;
  friend class StateWriter;

  std::shared_ptr<const Document> document_;
};

/// From the camera axes of sensor.h to quire's, and back.
inline Matrix3 flipped(const Matrix3& rotation) { return rotation * Vector3(1, -1, -1).asDiagonal(); }

/// The line at which `line_of(time)`, a point's distance from the detector in lines, is 0. Absent if there is none.
double find_line(const Sensor& sensor, double guess, const std::function<double(double time)>& line_of);

}  // namespace quire::csm
