#include "engine/formats/colmap/entries.h"

#include <fmt/format.h>

#include "engine/model/cameras/colmap_cameras.h"
#include "quire/error.h"

namespace quire::colmap {
namespace {

constexpr std::array<std::string_view, 2> kSensorTypes = {"CAMERA", "IMU"};
constexpr std::uint32_t kMaxRigSensors = 10000;
constexpr std::array<std::pair<const char*, std::filesystem::path Files::*>, 5> kFileStems = {{
    {"cameras", &Files::cameras},
    {"images", &Files::images},
    {"points3D", &Files::points},
    {"rigs", &Files::rigs},
    {"frames", &Files::frames},
}};

std::vector<std::string_view> model_names() {
  std::vector<std::string_view> names;
  for (const CameraModel& model : colmap_camera_models()) names.push_back(model.name);
  return names;
}

StoredPose read_pose(FieldReader& in) {
  StoredPose pose;
  for (int i = 0; i < 7; ++i) pose[i] = in.number(i < 4 ? "the quaternion" : "the translation");
  const double length = std::hypot(std::hypot(pose[0], pose[1]), std::hypot(pose[2], pose[3]));
  if (!(length > 1e-6 && length < 1e6)) in.fail(fmt::format("the quaternion has length {}, but should have 1", length));
  return pose;
}

void write_numbers(FieldWriter& out, std::span<const double> values) {
  for (const double value : values) out.number(value);
}

SensorId read_sensor(FieldReader& in) { return {in.choice("the sensor type", kSensorTypes), in.id("the sensor id")}; }

void write_sensor(FieldWriter& out, SensorId sensor) {
  out.choice(sensor.type, kSensorTypes);
  out.integer(sensor.id, 4);
}

std::uint32_t read_sensor_count(FieldReader& in) {
  const std::uint32_t count = in.id("the number of sensors");
  if (count > kMaxRigSensors) in.fail(fmt::format("{} sensors exceed the limit of {}", count, kMaxRigSensors));
  return count;
}

template <typename Entry>
void read_entries(FieldReader in, std::map<std::uint32_t, Entry>& entries, const auto& read) {
  while (in.next_record()) {
    const auto [place, is_new] = entries.try_emplace(in.id("the id"));
    if (!is_new) in.fail(fmt::format("id {} is used twice; give each record its own", place->first));
    read(in, place->second);
  }
}

void write_entries(FieldWriter&& out, const auto& entries, const auto& write) {
  for (const auto& [id, entry] : entries) {
    out.integer(id, 4);
    write(out, entry);
    out.end_record();
  }
  out.close();
}

void read_rig(FieldReader& in, RigEntry& rig) {
  for (std::uint32_t left = read_sensor_count(in); left > 0; --left) {
    RigSensor member{read_sensor(in)};
    if (rig.empty()) {
      member.sensor_from_rig = stored({});
    } else if (in.integer("the flag for a known pose", 1) != 0) {
      member.sensor_from_rig = read_pose(in);
    }
    rig.push_back(member);
  }
}

void write_rig(FieldWriter& out, const RigEntry& rig) {
  out.integer(rig.size(), 4);
  for (const RigSensor& member : rig) {
    write_sensor(out, member.sensor);
    if (&member == rig.data()) continue;
    out.integer(member.sensor_from_rig ? 1 : 0, 1);
    if (member.sensor_from_rig) write_numbers(out, *member.sensor_from_rig);
  }
}

void read_frame(FieldReader& in, FrameEntry& frame) {
  frame.rig = in.id("the rig id");
  frame.rig_from_world = read_pose(in);
  for (std::uint32_t left = read_sensor_count(in); left > 0; --left) {
    frame.data.push_back({read_sensor(in), in.integer("the data id", 8)});
  }
}

void write_frame(FieldWriter& out, const FrameEntry& frame) {
  out.integer(frame.rig, 4);
  write_numbers(out, frame.rig_from_world);
  out.integer(frame.data.size(), 4);
  for (const FrameEntry::Datum& datum : frame.data) {
    write_sensor(out, datum.sensor);
    out.integer(datum.id, 8);
  }
}

}  // namespace

std::optional<Files> find_files(const std::filesystem::path& folder) {
  for (const bool binary : {true, false}) {
    Files files{binary};
    for (const auto& [stem, member] : kFileStems) {
      std::error_code ignored;
      const auto path = folder / fmt::format("{}.bin", stem);
      if (binary && std::filesystem::exists(path, ignored)) files.*member = path;
      if (!binary) files.*member = find_table(folder, fmt::format("{}.txt", stem)).value_or("");
    }
    if (files.cameras.empty() || files.images.empty() || files.points.empty()) continue;
    if (files.rigs.empty() != files.frames.empty()) {
      throw InputError(folder.string(), 0,
                       "a COLMAP model has both a rigs and a frames file, or neither; restore the missing one, or "
                       "remove the other to use the poses of the images file");
    }
    return files;
  }
  return std::nullopt;
}

Files files_of(const std::filesystem::path& folder) {
  if (auto files = find_files(folder)) return std::move(*files);
  throw InputError(folder.string(), 0, "a COLMAP model needs cameras, images and points3D, all .bin or all .txt");
}

Files prepare_folder(const std::filesystem::path& folder, bool binary, bool with_rigs) {
  make_folder(folder);
  Files files{binary};
  for (const auto& [stem, member] : kFileStems) {
    for (const char* ending : {"bin", "txt", "txt.gz", "txt.bz2", "txt.zst"}) {
      std::error_code error;
      const auto stale = folder / fmt::format("{}.{}", stem, ending);
      std::filesystem::remove(stale, error);
      if (error) throw MachineError(fmt::format("cannot remove {}: {}", stale.string(), error.message()));
    }
    files.*member = folder / fmt::format("{}.{}", stem, binary ? "bin" : "txt");
  }
  if (!with_rigs) files.rigs = files.frames = "";
  return files;
}

Setup read_setup(const Files& files) {
  Setup setup;
  const auto names = model_names();
  read_entries({files.cameras, files.binary, 40}, setup.cameras, [&](FieldReader& in, CameraEntry& camera) {
    camera = {in.choice("the camera model", names), in.integer("the width", 8), in.integer("the height", 8)};
    for (const auto name : colmap_camera_models()[camera.model].parameters)
      camera.parameters.push_back(in.number(name));
  });
  if (files.rigs.empty()) return setup;
  read_entries({files.rigs, files.binary, 8}, setup.rigs, read_rig);
  read_entries({files.frames, files.binary, 68}, setup.frames, read_frame);
  return setup;
}

void write_setup(const Setup& setup, const Files& files) {
  const auto names = model_names();
  write_entries({files.cameras, files.binary, "camera, model, width, height, parameters"}, setup.cameras,
                [&](FieldWriter& out, const CameraEntry& camera) {
                  out.choice(camera.model, names);
                  out.integer(camera.width, 8);
                  out.integer(camera.height, 8);
                  write_numbers(out, camera.parameters);
                });
  if (files.rigs.empty()) return;
  write_entries({files.rigs, files.binary, "rig, sensors, the reference's type and id, (type, id, has pose, pose) ..."},
                setup.rigs, write_rig);
  write_entries({files.frames, files.binary, "frame, rig, qw qx qy qz tx ty tz, count, (type, sensor, data) ..."},
                setup.frames, write_frame);
}

bool ImageReader::next(ImageEntry& image) {
  if (!next_record()) return false;
  image = {id("the image id"), read_pose(*this), id("the camera id"), name()};
  next_line();
  image.keypoints = begin_list("the number of keypoints", 24);
  return true;
}

bool ImageReader::next(Keypoint& keypoint) {
  if (!next_item()) return false;
  keypoint = {{number("a keypoint's x"), number("a keypoint's y")}, point_id()};
  return true;
}

ImageWriter::ImageWriter(const Files& files)
    : FieldWriter(files.images, files.binary,
                  "image, qw qx qy qz tx ty tz, camera, name; next line: (x, y, point) ...") {}

void ImageWriter::write(const ImageEntry& image) {
  integer(image.id, 4);
  write_numbers(*this, image.camera_from_world);
  integer(image.camera, 4);
  name(image.name);
  end_line();
  begin_list(image.keypoints);
}

void ImageWriter::write(const Keypoint& keypoint) {
  write_numbers(*this, keypoint.pixel);
  integer(keypoint.point, 8);
}

bool PointReader::next(PointEntry& point) {
  if (!next_record()) return false;
  point.id = integer("the point id", 8);
  for (double& coordinate : point.position) coordinate = number("a coordinate");
  for (std::uint8_t& channel : point.colour) channel = static_cast<std::uint8_t>(integer("the colour", 1));
  skip_number("the error");
  begin_list("the track length", 8);
  return true;
}

bool PointReader::next(TrackElement& element) {
  if (!next_item()) return false;
  element = {id("an image id of the track"), id("a keypoint index of the track")};
  return true;
}

PointWriter::PointWriter(const Files& files)
    : FieldWriter(files.points, files.binary, "point, x y z, red green blue, error, (image, keypoint) ...") {}

void PointWriter::write(const PointEntry& point, std::span<const TrackElement> track) {
  integer(point.id, 8);
  write_numbers(*this, point.position);
  for (const std::uint8_t channel : point.colour) integer(channel, 1);
  number(point.error);
  begin_list(track.size());
  for (const TrackElement& element : track) {
    integer(element.image, 4);
    integer(element.keypoint, 4);
  }
  end_record();
}

}  // namespace quire::colmap
