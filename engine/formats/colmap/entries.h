// The records of the five files of a COLMAP model, read and written as they are.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "engine/formats/colmap/fields.h"
#include "engine/formats/colmap/rigid.h"

namespace quire::colmap {

/// Where a model's files are. `rigs` and `frames` are empty in the layout before COLMAP 3.12.
struct Files {
  bool binary = true;
  std::filesystem::path cameras, images, points, rigs, frames;
};

/// Binary files win over text, as in COLMAP. Nothing unless the folder has cameras, images and points.
std::optional<Files> find_files(const std::filesystem::path& folder);
/// The same for a folder that must hold a model.
Files files_of(const std::filesystem::path& folder);
/// Names the files of a new model, and removes those of an earlier one, any of which could override them.
Files prepare_folder(const std::filesystem::path& folder, bool binary, bool with_rigs);

struct CameraEntry {
  std::uint32_t model = 0;  ///< In colmap_camera_models().
  std::uint64_t width = 0;
  std::uint64_t height = 0;
  std::vector<double> parameters;
};

inline constexpr std::uint32_t kCameraSensor = 0;

struct SensorId {
  std::uint32_t type = kCameraSensor;
  std::uint32_t id = 0;
};

struct RigSensor {
  SensorId sensor;
  std::optional<StoredPose> sensor_from_rig;
};
/// The reference sensor comes first, with the identity.
using RigEntry = std::vector<RigSensor>;

struct FrameEntry {
  struct Datum {
    SensorId sensor;
    std::uint64_t id = 0;
  };
  std::uint32_t rig = 0;
  StoredPose rig_from_world{};
  std::vector<Datum> data;
};

/// The three files that stay in memory, by id.
struct Setup {
  std::map<std::uint32_t, CameraEntry> cameras;
  std::map<std::uint32_t, RigEntry> rigs;
  std::map<std::uint32_t, FrameEntry> frames;
};

Setup read_setup(const Files& files);
void write_setup(const Setup& setup, const Files& files);

struct ImageEntry {
  std::uint32_t id = 0;
  StoredPose camera_from_world{};
  std::uint32_t camera = 0;
  std::string name;
  std::uint64_t keypoints = 0;  ///< Only binary files state it.
};

struct Keypoint {
  static constexpr std::size_t kStoredBytes = 24;

  std::array<double, 2> pixel{};
  std::uint64_t point = kNoPoint;
};

/// Read all of an image's keypoints before the next image.
class ImageReader : public FieldReader {
 public:
  explicit ImageReader(const Files& files) : FieldReader(files.images, files.binary, 74) {}
  explicit ImageReader(TokenReader part) : FieldReader(std::move(part)) {}
  bool next(ImageEntry& image);
  bool next(Keypoint& keypoint);
};

/// An image, its keypoints, then end_record().
class ImageWriter : public FieldWriter {
 public:
  explicit ImageWriter(const Files& files);
  explicit ImageWriter(bool binary) : FieldWriter(binary) {}
  void write(const ImageEntry& image);
  void write(const Keypoint& keypoint);
};

struct TrackElement {
  std::uint32_t image = 0;
  std::uint32_t keypoint = 0;
};

struct PointEntry {
  std::uint64_t id = 0;
  std::array<double, 3> position{};
  std::array<std::uint8_t, 3> colour = {128, 128, 128};
  double error = -1;  ///< The mean length of its residuals; −1 if unknown. It is written but not read.
};

/// Read all of a point's track before the next point.
class PointReader : public FieldReader {
 public:
  explicit PointReader(const Files& files) : FieldReader(files.points, files.binary, 51) {}
  explicit PointReader(TokenReader part) : FieldReader(std::move(part)) {}
  bool next(PointEntry& point);
  bool next(TrackElement& element);
};

class PointWriter : public FieldWriter {
 public:
  explicit PointWriter(const Files& files);
  explicit PointWriter(bool binary) : FieldWriter(binary) {}
  void write(const PointEntry& point, std::span<const TrackElement> track);
};

}  // namespace quire::colmap
