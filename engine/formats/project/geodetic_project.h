// A project that names a coordinate system. Its tables are in that system, and its adjustment is geocentric.
#pragma once

#include "engine/formats/georeference/coordinate_system.h"
#include "engine/formats/georeference/geoid.h"
#include "engine/formats/text/settings.h"
#include "engine/model/records.h"

namespace quire {

/// Passes points on as geocentric, with their sigmas along east, north and up.
class GeodeticProject : public ForwardingSink {
 public:
  /// Null unless the settings have a `crs`. It sets the network's globe. `points_file` is for messages.
  static std::unique_ptr<GeodeticProject> open(Settings& settings, const std::filesystem::path& geoid,
                                               std::string points_file, Network& network, RecordSink& sink);
  GeodeticProject(const std::string& system, const std::filesystem::path& geoid, std::string points_file,
                  RecordSink& sink);

  bool is_geocentric() const { return system_.is_geocentric(); }
  using ForwardingSink::add;
  void add(const PointRecord& given) override;
  /// Once all is read: converts the poses, and refuses what has no meaning on an ellipsoid.
  void finish(Network& network, const std::filesystem::path& folder);

 private:
  Geodetic place_of(std::string_view id, const Vector3& given, const std::string& file, std::uint64_t line) const;
  void convert_pose(Network& network, std::uint32_t object, const std::string& file) const;

  CoordinateSystem system_;
  Geoid geoid_;
  std::string points_file_;
  double height_sum_ = 0;
  std::uint64_t heights_ = 0, without_height_ = 0;
};

}  // namespace quire
