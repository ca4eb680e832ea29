// The pose of one image from known points, with no start values. Poses from triples of points are scored on all the
// points (Torr and Zisserman's MSAC), and the best few distinct ones are refined by least squares on their inliers.
// The points may be coplanar and far from the origin. The same input always gives the same result.
#pragma once

#include <span>
#include <string_view>

#include "engine/network/start/three_point_pose.h"

namespace quire {

struct Sighting {
  Vector3 direction;  ///< Of unit length, in camera axes: CameraModel::direction.
  Vector3 point;
};

/// The squared chord between the measured direction and the one to the point.
inline double squared_miss(const CameraPose& pose, const Sighting& sighting) {
  return ((sighting.point - pose.centre).normalized() - pose.rotation * sighting.direction).squaredNorm();
}

struct Resection {
  enum class Status : std::uint8_t {
    found,
    ambiguous,  ///< Other poses fit about as well as `pose`. More points will tell them apart.
    failed,
  };
  Status status = Status::failed;
  std::string_view cause;  ///< Unless found: a static phrase such as "its known points lie on a line".
  CameraPose pose;
};

/// A sighting is an outlier if it misses by far more than most, or by more than a tenth of the angular radius of all
/// the directions. Those that are not finite are ignored.
Resection resect(std::span<const Sighting> sightings);

/// The values of the image's pose object that put its camera there, with the angles near those in `values` where it has
/// any. NaN if its mount has no values.
std::array<double, 6> pose_values(const Network& network, std::span<const double> values, const Image& image,
                                  const CameraPose& camera);

}  // namespace quire
