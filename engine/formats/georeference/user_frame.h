// From the Cartesian frame of the adjustment to the user's coordinate system, for results.
#pragma once

#include <memory>

#include "engine/formats/georeference/coordinate_system.h"
#include "engine/formats/georeference/geoid.h"

namespace quire {

struct UserPosition {
  Vector3 coordinates;  ///< Not finite where the user's system does not reach.
  /// The rows are east, north and up at this place, in the frame's axes: a covariance becomes axes·C·axesᵀ.
  Matrix3 axes = Matrix3::Identity();
};

/// Make one for each thread. Without a coordinate system it changes nothing and does not load PROJ.
class UserFrame {
 public:
  explicit UserFrame(const Georeference& georeference);

  bool is_identity() const { return system_ == nullptr; }
  /// An absent z is taken as 0 and stays absent. For a check point without a height, pass the adjusted z.
  UserPosition to_user(const Vector3& position) const;

  /// Of a place on an ellipsoid, where to_user changes nothing. `station` is its geoid, if it has a value of its own.
  Vector3 in_station_system(const Geodetic& place, const GeoidValue* station) const;

 private:
  double geoid_height(const Geodetic& place) const {
    return grid_ ? grid_->height("", place) : has_geoid_ ? kAbsent : 0;
  }

  bool has_geoid_;
  std::unique_ptr<Geoid> grid_;
  std::unique_ptr<CoordinateSystem> station_system_;
  std::unique_ptr<CoordinateSystem> system_;
  Vector3 origin_;
  Matrix3 frame_from_geocentric_ = Matrix3::Identity();
};

/// The network with its poses and points in the user's system, and each pose's angles relative to east, north and up
/// at its own place. Only for writing: it is no longer Cartesian.
Network in_user_system(Network network);

}  // namespace quire
