// reconstruction.json: a list of parts, each with its own cameras, shots, rigs and points. Poses map the world to the
// camera, whose axes are x right, y down and z forward. The world is east, north and up at the reference.
#pragma once

#include <map>

#include "engine/formats/colmap/rigid.h"
#include "engine/formats/opensfm/lens.h"
#include "engine/model/ellipsoid.h"
#include "engine/model/records.h"

namespace quire::opensfm {

using colmap::Rigid;

/// The level of the cameras, shots and points in the file.
inline constexpr int kEntryLevel = 3;

struct Shot {
  std::string id, camera;
  std::uint64_t line = 0;
  Rigid camera_from_world;
  Vector3 gps = Vector3::Constant(kAbsent);  ///< In the world.
  Vector3 gps_sigma = Vector3::Constant(kAbsent);
  double time = kAbsent;
  std::string instance, rig_camera;  ///< Empty without a rig.
};

struct Part {
  std::map<std::string, Lens> cameras;
  std::map<std::string, Shot> shots;
  std::map<std::string, Rigid> rig_cameras;  ///< Camera from rig.
  std::optional<Geodetic> reference;
  std::uint64_t line = 0;
  std::size_t panoramas = 0;  ///< Shots that have no features.
};

using PointVisitor =
    std::function<void(std::uint32_t part, std::string_view id, std::uint64_t line, const Vector3& position)>;

/// Every shot's camera and rig camera is in its part. The points only stream past.
std::vector<Part> read_parts(const std::filesystem::path& path, RecordSink& sink, const PointVisitor& visit);

/// reference_lla.json.
Geodetic read_reference(const std::filesystem::path& path);

void store_pose(const Rigid& pose, Json& entry);

}  // namespace quire::opensfm
