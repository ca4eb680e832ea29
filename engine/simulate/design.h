// What to simulate: a kind's figures with the options applied. Lengths are metres and angles degrees.
#pragma once

#include <string>
#include <vector>

#include "engine/model/rotation_model.h"
#include "engine/simulate/simulate.h"
#include "engine/simulate/terrain.h"

namespace quire::simulation {

/// A frame camera. The ideal point p = −(qx, qy)/qz lands at offset + focal·(1 + k1·|p|² + k2·|p|⁴)·p, in pixels from
/// the frame's centre with y up. Both `brown_forward` and the BAL camera can express that.
struct Lens {
  std::string id;
  double c = 0;           ///< In millimetres.
  double pixel_size = 0;  ///< In millimetres.
  double width = 0;
  double height = 0;
  double sigma = 0.5;  ///< Of an image coordinate, in pixels.
  double k1 = 0;
  double k2 = 0;
  Eigen::Vector2d offset = Eigen::Vector2d::Zero();

  double focal() const { return c / pixel_size; }
};

/// Images taken alike.
struct Campaign {
  double share = 1;  ///< Relative to the other campaigns.
  std::uint32_t lens = 0;
  double position_sigma = 0;  ///< Absent where positions are not observed.
  double angle_sigma = 0;
  double first_day = 0;  ///< Past J2000.
  double last_day = 0;
  /// From the body's centre, nearest + (farthest − nearest)·u^skew for uniform u. Zero: as far as the cover needs.
  double nearest = 0;
  double farthest = 0;
  double skew = 1;
};

struct Design {
  std::string kind;
  std::uint64_t images = 0;  ///< Without those of a cap or hub.
  std::uint64_t points = 0;
  double rays = 0;
  double cover = 0;  ///< Zero: whatever the cameras give.
  double tilt = 0;   ///< The largest angle between a camera's axis and the vertical.
  Terrain terrain;
  std::vector<Lens> lenses;
  std::vector<Campaign> campaigns;
  RotationModel rotation;
  std::vector<std::string> estimate;
  bool inertial = false;
  bool control = false;
  bool bal = false;
  SimulateOptions options;

  std::uint64_t all_images() const { return images + options.polar_cap + options.hub; }
};

const std::vector<Design>& presets();

/// Throws InputError for options that contradict each other or describe no sound network.
Design make_design(const SimulateOptions& options);

}  // namespace quire::simulation
