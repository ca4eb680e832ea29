// A model state as usgscsm makes it of an ISD, or a copy of a state, with adjusted poses at the nodes of its tables.
#include <Eigen/LU>
#include <algorithm>

#include "engine/formats/isis/csm/document.h"
#include "engine/model/globe.h"

namespace quire::csm {

class StateWriter {
 public:
  StateWriter(const Camera& camera, const std::function<Pose(double)>& adjusted)
      : camera_(camera), sensor_(camera.sensor), given_(camera.document_->json), adjusted_(adjusted) {}

  std::string text() {
    const bool scans = sensor_.scans();
    if (camera_.inertial) describe_sensor();
    if (!camera_.inertial) state_ = given_;
    scans ? write_tables() : write_pose();
    if (camera_.inertial) scans ? describe_line_scanner(*camera_.inertial) : describe_frame(*camera_.inertial);
    return std::string(scans ? kLineModel : kFrameModel) + "\n" +
           state_.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace) + "\n";
  }

 private:
  using List = std::vector<double>;
  static constexpr std::size_t kFewestNodes = 25;

  static void append(List& list, const auto& values) {
    list.insert(list.end(), values.data(), values.data() + values.size());
  }
  static List list_of(const auto& values) { return {values.data(), values.data() + values.size()}; }
  static List diagonal(std::size_t size, double value) {
    List matrix(size * size);
    for (std::size_t i = 0; i < size; ++i) matrix[i * (size + 1)] = value;
    return matrix;
  }
  static EvenTable even_over(const List& times, std::size_t nodes, std::size_t width) {
    const double span = times.back() - times.front();
    return {times.front(), span > 0 ? span / static_cast<double>(nodes - 1) : 1, width, 4, List(nodes * width)};
  }

  // usgscsm takes its nodes in seconds past J2000, which rounds them. That moves a pixel by 1e-4.
  double node_time(const EvenTable& table, std::size_t node) const {
    const double first = camera_.centre_time + table.first;
    return (first + table.step * static_cast<double>(node)) - camera_.centre_time;
  }
  Pose pose_at(double time) const { return adjusted_ ? adjusted_(time) : camera_.pose_at(time); }
  nlohmann::json given_or(const char* pointer, const nlohmann::json& otherwise) const {
    const nlohmann::json::json_pointer place(pointer);
    return given_.contains(place) && !given_.at(place).is_null() ? given_.at(place) : otherwise;
  }

  Vector3 ground_at(const Vector2& pixel) const {
    const Pose pose = pose_at(sensor_.time_of(pixel.y()));
    const Vector2 ideal = sensor_.ideal_of(pixel) / sensor_.focal_length;
    const Vector3 direction = (pose.body_from_camera * Vector3(ideal.x(), ideal.y(), 1)).normalized();
    const Vector3 hit = hit_on(camera_.body, 0, pose.centre, direction);
    return hit.hasNaN() ? Vector3(pose.centre + std::abs(direction.dot(pose.centre)) * direction) : hit;
  }

  void describe_sensor() {
    const auto affine = [&](int i) {
      return List{sensor_.pixel_offset[i], sensor_.to_pixels(i, 0), sensor_.to_pixels(i, 1)};
    };
    state_ = {{"m_modelName", sensor_.scans() ? kLineModel : kFrameModel},
              {"m_imageIdentifier", given_or("/image_identifier", camera_.document_->stem)},
              {"m_sensorName", camera_.name},
              {"m_nSamples", std::llround(sensor_.size.x())},
              {"m_nLines", std::llround(sensor_.size.y())},
              {"m_detectorSampleSumming", sensor_.summing.x()},
              {"m_detectorLineSumming", sensor_.summing.y()},
              {"m_startingDetectorSample", sensor_.start.x()},
              {"m_startingDetectorLine", sensor_.start.y()},
              {"m_focalLength", sensor_.focal_length},
              {"m_iTransS", affine(0)},
              {"m_iTransL", affine(1)},
              {"m_distortionType", static_cast<int>(sensor_.distortion.type)},
              {"m_opticalDistCoeffs", sensor_.distortion.k},
              {"m_majorAxis", camera_.body.major},
              {"m_minorAxis", camera_.body.minor},
              {"m_minElevation", given_or("/reference_height/minheight", -1000.0)},
              {"m_maxElevation", given_or("/reference_height/maxheight", 1000.0)},
              {"m_referencePointXyz", list_of(ground_at(sensor_.size / 2))}};
  }

  void describe_frame(const InertialTables& tables) {
    const Eigen::Matrix2d to_plane = sensor_.to_pixels.inverse();
    const Vector2 offset = -to_plane * sensor_.pixel_offset;
    state_.update({{"m_ephemerisTime", camera_.centre_time},
                   {"m_ccdCenter", List{sensor_.origin.y(), sensor_.origin.x()}},
                   {"m_transX", List{offset.x(), to_plane(0, 1), to_plane(0, 0)}},
                   {"m_transY", List{offset.y(), to_plane(1, 1), to_plane(1, 0)}},
                   {"m_currentParameterCovariance", diagonal(7, 1)},
                   {"m_focalLengthEpsilon", given_or("/focal_length_model/focal_length_epsilon", 1.0)},
                   {"m_platformName", given_or("/name_platform", "")},
                   {"m_spacecraftVelocity", list_of(tables.in_body(tables.position, 0)[1])},
                   {"m_sunPosition", tables.sun ? list_of(tables.in_body(*tables.sun, 0)[0]) : List(3)},
                   {"m_boresight", List(3)}});
    for (const char* key : {"m_lineJitter", "m_sampleJitter", "m_lineTimes"}) state_[key] = List();
    for (const char* key : {"m_collectionIdentifier", "m_instrumentID", "m_spacecraftName", "m_targetName"})
      state_[key] = "";
    for (const char* key : {"m_ifov", "m_originalHalfLines", "m_originalHalfSamples", "m_pixelPitch"})
      state_[key] = 0.0;
  }

  void describe_line_scanner(const InertialTables& tables) {
    constexpr int kParameters = 16, kRealParameter = 2;
    const Vector2 middle = sensor_.size / 2;
    const double gsd = (ground_at(middle + Vector2::Ones()) - ground_at(middle)).norm() / std::sqrt(2.0);
    List lines, times, intervals, sun, sun_velocities;
    for (const auto& [line, time, interval] : sensor_.rates)
      lines.push_back(line), times.push_back(time), intervals.push_back(interval);
    for (std::size_t node = 0; node < positions_.size(); ++node) {
      const auto [place, velocity] = tables.sun ? tables.in_body(*tables.sun, positions_.time(node))
                                                : std::array<Vector3, 2>{Vector3::Zero(), Vector3::Zero()};
      append(sun, place), append(sun_velocities, velocity);
    }
    state_.update({{"m_centerEphemerisTime", camera_.centre_time},
                   {"m_startingEphemerisTime", given_or("/starting_ephemeris_time", camera_.centre_time + times[0])},
                   {"m_detectorSampleOrigin", sensor_.origin.x()},
                   {"m_detectorLineOrigin", sensor_.origin.y()},
                   {"m_intTimeLines", lines},
                   {"m_intTimeStartTimes", times},
                   {"m_intTimes", intervals},
                   {"m_platformIdentifier", given_or("/name_platform", "")},
                   {"m_sensorIdentifier", camera_.name},
                   {"m_platformFlag", 1},
                   {"m_ikCode", 0},
                   {"m_zDirection", 1.0},
                   {"m_gsd", gsd},
                   {"m_flyingHeight", (pose_at(sensor_.time_of(middle.y())).centre - ground_at(middle)).norm()},
                   {"m_halfSwath", gsd * middle.x()},
                   {"m_halfTime", std::abs(sensor_.time_of(sensor_.size.y() - 0.5) - sensor_.time_of(0)) / 2},
                   {"m_covariance", diagonal(kParameters, gsd * gsd)},
                   {"m_parameterType", std::vector(kParameters, kRealParameter)},
                   {"m_sunPosition", sun},
                   {"m_sunVelocity", sun_velocities}});
  }

  void write_pose() {
    const Pose pose = pose_at(0);
    List values = list_of(pose.centre);
    append(values, Eigen::Quaterniond(pose.body_from_camera).normalized().coeffs());
    state_["m_currentParameterValue"] = values;
  }

  // usgscsm first forms the rotations at all times of the pointing and the body, and then takes even steps.
  RotationTable merged_rotations(const InertialTables& tables) const {
    RotationTable merged;
    std::ranges::set_union(tables.pointing.times, tables.body.times, std::back_inserter(merged.times));
    for (const double time : merged.times) merged.rotations.emplace_back(camera_.pose_at(time).body_from_camera);
    return merged;
  }

  void write_tables() {
    positions_ = camera_.fixed.positions;
    EvenTable quaternions = camera_.fixed.quaternions;
    RotationTable merged;
    if (const auto& tables = camera_.inertial) {
      merged = merged_rotations(*tables);
      positions_ = even_over(tables->position.times, std::max(kFewestNodes, tables->position.times.size()), 3);
      // A few nodes could not follow a polynomial.
      quaternions = even_over(merged.times, std::max(merged.times.size(), adjusted_ ? kFewestNodes : 2), 4);
    }
    List places, velocities, rotations;
    const auto shift_at = [&](double time) { return Vector3(pose_at(time).centre - camera_.pose_at(time).centre); };
    for (std::size_t node = 0; node < positions_.size(); ++node) {
      const double time = node_time(positions_, node);
      const Vector3 velocity = camera_.inertial ? camera_.inertial->in_body(camera_.inertial->position, time)[1]
                                                : Vector3(&camera_.fixed.velocities.values[3 * node]);
      append(places, pose_at(time).centre);
      append(velocities, Vector3(velocity + shift_at(time + 0.5) - shift_at(time - 0.5)));
    }
    Eigen::Vector4d before = Eigen::Vector4d::Zero();
    for (std::size_t node = 0; node < quaternions.size(); ++node) {
      const double time = node_time(quaternions, node);
      const Matrix3 rotation = camera_.inertial && !adjusted_ ? merged.at(time) : pose_at(time).body_from_camera;
      const Eigen::Vector4d quaternion = Eigen::Quaterniond(rotation).normalized().coeffs();
      append(rotations, before = quaternion.dot(before) < 0 ? Eigen::Vector4d(-quaternion) : quaternion);
    }
    // The tables now hold what a state's own parameters had added, but for the one on the focal length.
    List parameters(camera_.fixed.biases.size() + 1);
    if (!camera_.inertial) parameters.back() = sensor_.focal_length - given_.at("m_focalLength").get<double>();
    state_.update({{"m_t0Ephem", positions_.first},
                   {"m_dtEphem", positions_.step},
                   {"m_numPositions", places.size()},
                   {"m_positions", places},
                   {"m_velocities", velocities},
                   {"m_t0Quat", quaternions.first},
                   {"m_dtQuat", quaternions.step},
                   {"m_numQuaternions", rotations.size()},
                   {"m_quaternions", rotations},
                   {"m_currentParameterValue", parameters}});
  }

  const Camera& camera_;
  const Sensor& sensor_;
  const nlohmann::json& given_;
  const std::function<Pose(double)>& adjusted_;
  nlohmann::json state_;
  EvenTable positions_;
};

std::string Camera::state(const std::function<Pose(double)>& adjusted) const {
  return StateWriter(*this, adjusted).text();
}

}  // namespace quire::csm
