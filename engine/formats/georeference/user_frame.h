// From the Cartesian frame of the adjustment to the user's coordinate system, for results.
#pragma once

#include <memory>

#include "engine/formats/georeference/coordinate_system.h"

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

 private:
  std::unique_ptr<CoordinateSystem> system_;
  Vector3 origin_;
  Matrix3 frame_from_geocentric_ = Matrix3::Identity();
};

/// The network with its poses and points in the user's system, and each pose's angles relative to east, north and up
/// at its own place. Only for writing: it is no longer Cartesian.
Network in_user_system(Network network);

}  // namespace quire
