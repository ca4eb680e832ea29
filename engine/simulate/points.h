// The points of a simulation and their rays, one point at a time.
#pragma once

#include <functional>

#include "engine/simulate/scene.h"

namespace quire::simulation {

struct Blunder {
  std::uint32_t image = 0;
  Eigen::Vector2d error;  ///< In pixels, y up.
};

struct Point {
  Vector3 truth;
  Vector3 given;               ///< A start value, or the surveyed position of control.
  double sigma = kAbsent;      ///< Of control.
  std::vector<Sighting> rays;  ///< As measured.
  std::optional<Blunder> blunder;
};

using PointVisitor = std::function<void(std::uint64_t, const Point&)>;

/// Visits the design's points with their indices, the same ones on every call. Successive points lie far apart.
/// Each image in turn gets a point somewhere in its frame, whose other rays are drawn from all images that show it;
/// two of them meet at 10° or more. The rays add up to points × mean rays wherever the cover allows it.
void for_each_point(const Scene& scene, const PointVisitor& visit);

}  // namespace quire::simulation
