// A user's coordinate system, on its own datum. PROJ does only the map projection: there is no datum shift and no
// geoid, so no grid file is needed and nothing is downloaded. Heights pass as if they were ellipsoidal. x is the
// easting or longitude and y the northing or latitude, whatever order the system's authority prescribes. Each
// axis keeps its declared sense, and a map with an axis to the west or south also keeps its declared order.
#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "engine/model/ellipsoid.h"

namespace quire {

/// Stands for Cartesian coordinates with z up that need no PROJ.
inline constexpr std::string_view kLocalSystem = "local";
/// In any letter case.
bool is_local_system(std::string_view name);

/// What loading PROJ adds to the resident set.
inline constexpr std::size_t kProjBytes = 16 << 20;

/// Whether a line of text is meant as the name of a coordinate system.
bool names_coordinate_system(std::string_view text);

/// Use an instance from one thread at a time.
class CoordinateSystem {
 public:
  /// Takes what PROJ takes, and OpenSfM's "WGS84" and "WGS84 UTM 32N". Throws InputError.
  explicit CoordinateSystem(const std::string& definition);
  ~CoordinateSystem();

  /// Not finite for coordinates outside the system's range.
  Geodetic geodetic(const Vector3& coordinates) const;
  Vector3 coordinates(const Geodetic& place) const;

  const ReferenceEllipsoid& ellipsoid() const { return ellipsoid_; }
  const std::string& datum() const { return datum_; }
  bool is_geocentric() const { return geocentric_; }

 private:
  struct Proj;

  std::unique_ptr<Proj> proj_;
  ReferenceEllipsoid ellipsoid_;
  std::string datum_;
  bool geocentric_ = false;
  double longitude_unit_ = 1;  ///< In radians to the east, of what PROJ gives.
  double latitude_unit_ = 1;   ///< In radians to the north.
  double meridian_ = 0;
  double height_unit_ = 1;  ///< In metres.
};

}  // namespace quire
