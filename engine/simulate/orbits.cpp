#include "engine/simulate/orbits.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <numbers>

#include "engine/model/angles.h"

namespace quire::simulation {
namespace {

constexpr double kOrbitRadius = Orbits::kRadius + 100e3, kOrbitRate = 2 * std::numbers::pi / 7068;
constexpr double kFirstTime = 2.6e8, kPassInterval = 4 * 7068;
constexpr double kPoleRa = 269.9949, kPoleDec = 66.5392, kMeridian = 38.3213, kDegreesPerDay = 13.17635815;
constexpr double kSpin = kDegreesPerDay * kDegree / 86400;
constexpr double kTilt = 15 * kDegree;
constexpr double kLines = 4656, kLineTime = 0.0065, kHalfTime = kLines * kLineTime / 2;
constexpr std::uint32_t kStepsPerPass = 130, kPasses = 312;
constexpr double kStep = std::numbers::pi / kStepsPerPass;
constexpr double kLead = 0.01546;  // How far a tilted camera looks ahead on the ground, as an angle at the centre.

Matrix3 about(int axis, double angle) { return rotation_from_vector(angle * Vector3::Unit(axis)); }
double tilt_of(std::uint32_t camera) { return camera == 0 ? kTilt : -kTilt; }
double lead_of(std::uint32_t camera) { return camera == 0 ? kLead : -kLead; }

std::string json_list(std::span<const double> values) { return fmt::format("[{}]", fmt::join(values, ",")); }

// The times of so many nodes over an image, and a list of rows for each key.
std::string json_table(double centre, int nodes, std::initializer_list<const char*> keys, const auto& rows_at) {
  std::vector<double> times;
  std::vector<std::vector<std::string>> columns(keys.size());
  for (int node = 0; node < nodes; ++node) {
    times.push_back(centre + kHalfTime * (2.0 * node / (nodes - 1) - 1));
    const std::vector<std::vector<double>> rows = rows_at(times.back() - centre);
    for (std::size_t i = 0; i < rows.size(); ++i) columns[i].push_back(json_list(rows[i]));
  }
  std::string text = R"("reference_frame":1,"ephemeris_times":)" + json_list(times);
  for (std::size_t i = 0; i < keys.size(); ++i)
    text += fmt::format(R"(,"{}":[{}])", keys.begin()[i], fmt::join(columns[i], ","));
  return text;
}

std::vector<double> in_kilometres(const Vector3& metres) {
  return {metres.x() / 1000, metres.y() / 1000, metres.z() / 1000};
}
std::vector<double> scalar_first(const Matrix3& rotation) {
  const Eigen::Quaterniond q(rotation);
  return {q.w(), q.x(), q.y(), q.z()};
}

}  // namespace

Orbits::Orbits(std::uint32_t images) : images_(images) {
  const double share = std::min(1.0, std::sqrt(static_cast<double>(images) / kWholeMoon));
  steps_ = std::max<std::uint32_t>(2, std::lround(share * kStepsPerPass));
  const std::uint32_t passes = (images + 2 * steps_ - 1) / (2 * steps_);
  first_latitude_ = (90 - 30 * (1 - share)) * kDegree - (steps_ - 0.5) * kStep;
  for (std::uint32_t pass = 0; pass < passes; ++pass) {
    const double longitude = 2 * std::numbers::pi * pass / std::max(passes, kPasses);
    nodes_.emplace_back(std::cos(longitude), std::sin(longitude));
  }
  sensor = {
      .size = {4096, kLines},
      .summing = {1, 1},
      .origin = {2047.5, 0},
      .start = {0.5, 1},
      .to_pixels = Eigen::Matrix2d{{0, -1 / 0.007}, {1 / 0.007, 0}},
      .pixel_offset = {0, 0},
      .focal_length = 72.45,
      .distortion = {csm::Distortion::kaguyalism, {-0.07, -1e-3, 1e-3, 9e-6, -4e-6, 0.02, -1e-3, 1e-5, 3e-6, -6e-6}},
      .rates = {{0.5, -kHalfTime, kLineTime}}};
  for (std::uint32_t camera = 0; camera < 2; ++camera) {
    Flight& flight = flights_[camera];
    Matrix3::Map(flight.frame_from_pointing.data()).setIdentity();
    Matrix3::Map(flight.platform_from_camera.data()) = about(1, tilt_of(camera));
    flight.position_time = flight.pointing_time = {0, 1 / kHalfTime};
  }
}

double Orbits::centre_time(std::uint32_t image) const {
  const auto [pass, step, camera] = place_of(image);
  return kFirstTime + pass * kPassInterval + (first_latitude_ + step * kStep - lead_of(camera)) / kOrbitRate;
}

// The platform has x ahead and z down.
Orbits::Inertial Orbits::inertial(std::uint32_t image, double time) const {
  static const Matrix3 equator = about(0, (kPoleDec - 90) * kDegree) * about(2, -(kPoleRa + 90) * kDegree);
  const std::uint32_t pass = place_of(image).pass;
  const double crossing = kFirstTime + pass * kPassInterval, since = (centre_time(image) - crossing) + time;
  const Matrix3 at_crossing = about(2, -(kMeridian * kDegree + kSpin * crossing)) * equator;
  const Vector3 node = at_crossing.transpose() * Vector3(nodes_[pass].x(), nodes_[pass].y(), 0), pole = equator.row(2);
  const double sine = std::sin(kOrbitRate * since), cosine = std::cos(kOrbitRate * since);
  const Vector3 up = cosine * node + sine * pole, ahead = cosine * pole - sine * node;
  Matrix3 from_platform;
  from_platform << ahead, ahead.cross(up), -up;
  return {kOrbitRadius * up, kOrbitRadius * kOrbitRate * ahead, from_platform, about(2, -kSpin * since) * at_crossing};
}

csm::Pose Orbits::pose(std::uint32_t image, const Corrections& corrections, double time) const {
  const Inertial at = inertial(image, time);
  Moment moment{.time = time};
  Vector3::Map(moment.position.data()) = at.position;
  Vector3::Map(moment.angles.data()) = pointing_from_rotation(at.from_platform);
  BodyOrientation body;
  Matrix3::Map(body.body_from_icrf.data()) = at.to_body;
  const FlownPose flown(flights_[image % 2], moment, corrections, &body);
  return {flown.object_from_camera, flown.centre};
}

csm::Vector2 Orbits::project(std::uint32_t image, const Corrections& corrections, const Vector3& point,
                             const csm::Vector2& noise) const {
  csm::Vector2 pixel;
  const double line = csm::find_line(sensor, kLines / 2, [&](double time) {
    const csm::Pose at = pose(image, corrections, time);
    return (pixel = noise + sensor.project(at.body_from_camera.transpose() * (point - at.centre))).y();
  });
  pixel.y() = line;
  constexpr double kMargin = 10;
  const bool inside = (pixel.array() > kMargin).all() && (pixel.array() < sensor.size.array() - kMargin).all();
  return inside ? pixel : csm::Vector2::Constant(kAbsent);
}

void Orbits::find_images(const Vector3& point, std::vector<std::uint32_t>& images) const {
  constexpr double kHalfSwath = 22e3 / kRadius, kHalfLength = 1.05 * kHalfTime * kOrbitRate;
  images.clear();
  // The Moon turns on while a pass climbs to the point's latitude.
  const Vector3 unit = about(2, kSpin * std::asin(point.normalized().z()) / kOrbitRate) * point.normalized();
  for (std::uint32_t pass = 0; pass < nodes_.size(); ++pass) {
    if (std::abs(nodes_[pass].x() * unit.y() - nodes_[pass].y() * unit.x()) > kHalfSwath) continue;
    const double along = (std::atan2(unit.z(), nodes_[pass].dot(unit.head<2>())) - first_latitude_) / kStep;
    for (auto step = static_cast<std::int64_t>(std::ceil(along - kHalfLength / kStep));
         static_cast<double>(step) <= along + kHalfLength / kStep; ++step) {
      for (std::uint32_t camera = 0; camera < 2 && step >= 0 && step < steps_; ++camera) {
        const std::uint64_t image = 2 * (std::uint64_t{pass} * steps_ + step) + camera;
        if (image < images_) images.push_back(static_cast<std::uint32_t>(image));
      }
    }
  }
}

std::string Orbits::isd(std::uint32_t image) const {
  constexpr int kPositionNodes = 25, kPointingNodes = 161;
  const double centre = centre_time(image);
  const std::span<const double> k = sensor.distortion.k;
  const auto table = [&](int nodes, std::initializer_list<const char*> keys, const auto& rows) {
    return json_table(centre, nodes, keys, [&](double time) { return rows(inertial(image, time)); });
  };
  using Rows = std::vector<std::vector<double>>;
  // By columns, a rotation is its own inverse by rows.
  const std::string constant = json_list(flights_[image % 2].platform_from_camera);
  return fmt::format(
      R"({{"name_model":"{}","name_platform":"SIMULATED ORBITER","name_sensor":"Terrain Camera {}",
"image_samples":{},"image_lines":{},"detector_sample_summing":1,"detector_line_summing":1,
"starting_detector_sample":0.5,"starting_detector_line":1,"detector_center":{{"line":0.0,"sample":{}}},
"focal_length_model":{{"focal_length":{}}},"focal2pixel_samples":[0,0,{}],"focal2pixel_lines":[0,{},0],
"optical_distortion":{{"kaguyalism":{{"boresight_x":{},"x":{},"boresight_y":{},"y":{}}}}},
"radii":{{"semimajor":1737.4,"semiminor":1737.4,"unit":"km"}},
"reference_height":{{"maxheight":1000,"minheight":-1000,"unit":"m"}},"interpolation_method":"lagrange",
"center_ephemeris_time":{},"starting_ephemeris_time":{},"line_scan_rate":[[0.5,{},{}]],
"instrument_position":{{{}}},
"instrument_pointing":{{{},"constant_rotation":{}}},
"body_rotation":{{{}}},
"sun_position":{{{}}}}}
)",
      csm::kLineModel, image % 2 + 1, sensor.size.x(), sensor.size.y(), sensor.origin.x(), sensor.focal_length,
      sensor.to_pixels(0, 1), sensor.to_pixels(1, 0), k[0], json_list(k.subspan(1, 4)), k[5], json_list(k.subspan(6)),
      centre, centre - kHalfTime, -kHalfTime, kLineTime,
      table(kPositionNodes, {"positions", "velocities"},
            [](const Inertial& at) {
              return Rows{in_kilometres(at.position), in_kilometres(at.velocity)};
            }),
      table(kPointingNodes, {"quaternions"},
            [](const Inertial& at) { return Rows{scalar_first(at.from_platform.transpose())}; }),
      constant, table(2, {"quaternions"}, [](const Inertial& at) { return Rows{scalar_first(at.to_body)}; }),
      table(2, {"positions", "velocities"}, [](const Inertial&) {
        return Rows{{1.5e8, 0, 0}, {0, 0, 0}};
      }));
}

}  // namespace quire::simulation
