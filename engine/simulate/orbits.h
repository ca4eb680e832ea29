// The geometry of `kaguya`. Each pass runs from south to north, and its images follow each other with a little overlap.
#pragma once

#include "engine/formats/isis/csm/camera.h"
#include "engine/model/flown_pose.h"

namespace quire::simulation {

class Orbits {
 public:
  static constexpr std::uint64_t kWholeMoon = 81112;
  static constexpr double kRadius = 1737400;
  static constexpr int kCorrections = 3 * Flight::kPerPower;
  using Corrections = std::array<double, kCorrections>;

  /// Fewer images than the whole Moon has cover a part of it, and more lie closer together.
  explicit Orbits(std::uint32_t images);

  /// The true pose, in the camera axes of the CSM.
  csm::Pose pose(std::uint32_t image, const Corrections& corrections, double time) const;
  /// Absent if the image does not see the point. `noise` is in pixels of the detector.
  csm::Vector2 project(std::uint32_t image, const Corrections& corrections, const Vector3& point,
                       const csm::Vector2& noise) const;
  /// The images that may see the point.
  void find_images(const Vector3& point, std::vector<std::uint32_t>& images) const;
  /// It knows nothing of the corrections.
  std::string isd(std::uint32_t image) const;

  csm::Sensor sensor;

 private:
  struct Place {
    std::uint32_t pass, step, camera;
  };
  struct Inertial {
    Vector3 position, velocity;
    Matrix3 from_platform, to_body;
  };

  Place place_of(std::uint32_t image) const { return {image / 2 / steps_, image / 2 % steps_, image % 2}; }
  double centre_time(std::uint32_t image) const;
  Inertial inertial(std::uint32_t image, double time) const;

  std::uint32_t images_, steps_;
  double first_latitude_;
  // By pass: the cosine and sine of the longitude at which it crosses the equator.
  std::vector<Eigen::Vector2d> nodes_;
  std::array<Flight, 2> flights_{};  // By camera.
};

}  // namespace quire::simulation
