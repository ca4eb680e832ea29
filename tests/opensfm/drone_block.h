// A simulated drone block in OpenSfM's terms, by formulas that share nothing with the product's camera models.
#pragma once

#include <functional>
#include <nlohmann/json.hpp>

#include "engine/model/rotation.h"
#include "tests/support/mentions.h"
#include "tests/support/results.h"

namespace quire::test {

using Json = nlohmann::ordered_json;

struct DroneOptions {
  std::string type = "brown";
  unsigned seed = 1;
  int points = 150;
  double noise = 0.5;  ///< In pixels. Each feature's scale says so.
  bool rig = false;    ///< Two cameras, neither of which is at the rig's origin.
  double gps_sigma = 0;
  int control = 0, check = 0;

  Vector3 lever = Vector3::Zero();  ///< Right, up and backward in the image.
  double time_offset = 0;
  std::array<Vector3, 2> shifts = {Vector3::Zero(), Vector3::Zero()};
  std::array<Vector3, 2> drifts = {Vector3::Zero(), Vector3::Zero()};
  double tilt = 0.2;  ///< The sd of a camera's angles.
};

/// Two flights of three strips, crosswise, at different heights and speeds. Its start values are the truth.
struct DroneBlock {
  struct Feature {
    std::string shot, track;
    double x, y, scale;
  };

  explicit DroneBlock(const DroneOptions& options = {});

  void write(const std::filesystem::path& folder, int tracks_version = 2) const;
  /// Without rigs. `camera` is the line of cameras.txt after the id.
  void write_colmap(const std::filesystem::path& folder, const std::string& camera) const;
  /// The control as gcp_list.txt, in longitude and latitude.
  std::string control_list() const;

  Json parts, control;
  std::vector<Feature> features;
};

inline constexpr double kDroneWidth = 4000, kDroneHeight = 3000;
/// The type "perspective" in COLMAP's terms.
inline constexpr const char* kDroneCamera = "RADIAL 4000 3000 2480 2000 1500 -0.04 0.01";

Vector3 vector_of(const Json& list);
Vector3 centre_of(const Json& shot);
Json read_json(const std::filesystem::path& path);

/// The message of the InputError that adjusting gives, or "accepted".
std::string refusal(const std::filesystem::path& input, const Options& options = test_options());
/// Of those that are not green, each followed by a blank.
std::string concerns(const Summary& summary);

}  // namespace quire::test
