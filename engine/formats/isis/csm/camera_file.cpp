// An ISD is JSON with `name_model`. A state is the model's name, and then JSON with `m_modelName`.
#include <fmt/format.h>

#include <algorithm>

#include "engine/formats/isis/csm/document.h"
#include "engine/formats/text/byte_source.h"
#include "engine/formats/text/words.h"
#include "quire/error.h"
#include "storage/file.h"

namespace quire::csm {
namespace {

using Json = nlohmann::json;

// A place in the file, which complains by its name.
class Key {
 public:
  Key(const std::string& file, const Json* value, std::string name = {})
      : file_(file), value_(value), name_(std::move(name)) {}

  bool present() const { return value_ != nullptr && !value_->is_null(); }
  bool filled() const { return present() && !value_->empty(); }
  Key operator[](const std::string& key) const {
    const Json* inner = present() && value_->is_object() && value_->contains(key) ? &value_->at(key) : nullptr;
    return {file_, inner, name_.empty() ? key : name_ + "." + key};
  }
  std::string text() const { return present() && value_->is_string() ? value_->get<std::string>() : ""; }
  std::string only_key() const { return filled() && value_->is_object() ? value_->begin().key() : ""; }

  double number() const {
    if (!present() || !value_->is_number()) fail(present() ? "must be a number" : "is missing or null");
    return value_->get<double>();
  }
  double positive() const {
    if (!(number() > 0)) fail(fmt::format("is {}, but must be greater than 0", number()));
    return number();
  }
  /// Of a number, a list, or a list of rows, in one run. Their count is a multiple of `width`.
  std::vector<double> numbers(std::size_t width = 1) const {
    if (!present()) fail("is missing or null");
    std::vector<double> values;
    for (const Json& row : *value_) {
      if (row.is_null()) fail("must hold numbers alone");  // It would count as an empty row, and shift the rest.
      for (const Json& cell : row) {
        if (!cell.is_number()) fail("must hold numbers alone");
        values.push_back(cell.get<double>());
      }
    }
    if (values.empty() || values.size() % width != 0) fail(fmt::format("must hold rows of {} numbers", width));
    return values;
  }
  std::vector<double> exactly(std::size_t count) const {
    std::vector<double> values = numbers();
    if (values.size() != count) fail(fmt::format("has {} numbers, where {} are needed", values.size(), count));
    return values;
  }
  std::vector<double> padded(std::size_t count) const {
    std::vector<double> values = filled() || !present() ? numbers() : std::vector<double>();
    if (std::any_of(values.begin() + std::min(count, values.size()), values.end(), [](double k) { return k != 0; }))
      fail(fmt::format("has more than {} coefficients", count));
    values.resize(count);
    return values;
  }

  [[noreturn]] void fail(const std::string& cause) const {
    refuse(fmt::format("{} {}; make the camera file again, with ALE's isd_generate", name_, cause));
  }
  [[noreturn]] void refuse(const std::string& cause) const { throw InputError(file_, 0, cause); }

 private:
  const std::string& file_;
  const Json* value_;
  std::string name_;
};

Distortion::Kind distortion_kind(const Key& root, const std::string& name, const auto& is_it) {
  const auto* kind = std::ranges::find_if(Distortion::kKinds, is_it);
  if (kind != std::end(Distortion::kKinds)) return *kind;
  std::vector<std::string_view> known;
  for (const Distortion::Kind& other : Distortion::kKinds) known.push_back(other.key);
  root.refuse(fmt::format("the distortion model {} is not supported; quire knows {}", name, join_words(known)));
}

Distortion isd_distortion(const Key& models) {
  const std::string name = models.only_key();
  const Distortion::Kind kind =
      distortion_kind(models, in_quotes(name), [&](const auto& one) { return one.key == name; });
  if (kind.type != Distortion::transverse && kind.type != Distortion::kaguyalism)
    return {kind.type, models[name]["coefficients"].padded(kind.coefficients)};
  Distortion distortion{kind.type, {}};
  for (const std::string axis : {"x", "y"}) {
    if (kind.type == Distortion::kaguyalism) distortion.k.push_back(models[name]["boresight_" + axis].number());
    for (const double k : models[name][axis].padded(kind.type == Distortion::transverse ? 10 : 4))
      distortion.k.push_back(k);
  }
  return distortion;
}

void read_focal_plane(const Key& samples, const Key& lines, Sensor& sensor) {
  const std::vector<double> s = samples.exactly(3), l = lines.exactly(3);
  sensor.pixel_offset = {s[0], l[0]};
  sensor.to_pixels << s[1], s[2], l[1], l[2];
  if (!std::isnormal(s[1] * l[2] - s[2] * l[1])) samples.fail("and its twin for lines do not span the focal plane");
}

void add_rate(const Key& key, const Sensor::LineRate& rate, Sensor& sensor) {
  if (rate.interval == 0 || (sensor.scans() && rate.line < sensor.rates.back().line))
    key.fail("must have rising lines, and no line time of 0");
  sensor.rates.push_back(rate);
}

std::vector<double> read_times(const Key& table, double centre_time) {
  if (const Key frame = table["reference_frame"]; frame.present() && frame.number() != 1)
    frame.fail("must be 1, for J2000");
  std::vector<double> times = table["ephemeris_times"].numbers();
  if (std::ranges::adjacent_find(times, std::greater_equal()) != times.end())
    table["ephemeris_times"].fail("must rise");
  for (double& time : times) time -= centre_time;
  return times;
}

PositionTable read_positions(const Key& key, double centre_time) {
  PositionTable table{read_times(key, centre_time)};
  const std::size_t count = 3 * table.times.size();
  const std::vector<double> positions = key["positions"].exactly(count);
  const std::vector<double> velocities =
      count == 3 && !key["velocities"].filled() ? std::vector<double>(3) : key["velocities"].exactly(count);
  for (std::size_t i = 0; i < count; i += 3) {
    table.positions.emplace_back(1000 * Vector3(&positions[i]));
    table.velocities.emplace_back(1000 * Vector3(&velocities[i]));
  }
  return table;
}

void require_unit_length(const Key& key, const double* quaternion) {
  if (!(std::abs(Eigen::Vector4d(quaternion).norm() - 1) < 0.1)) key.fail("holds a quaternion whose length is not 1");
}

RotationTable read_rotations(const Key& key, double centre_time, Matrix3& constant) {
  RotationTable table{read_times(key, centre_time)};
  const std::vector<double> q = key["quaternions"].exactly(4 * table.times.size());
  for (std::size_t i = 0; i < q.size(); i += 4) {
    require_unit_length(key["quaternions"], &q[i]);
    table.rotations.push_back(Eigen::Quaterniond(q[i], q[i + 1], q[i + 2], q[i + 3]).normalized());
  }
  constant.setIdentity();
  if (!key["constant_rotation"].filled()) return table;
  const Matrix3 stated = Matrix3(key["constant_rotation"].exactly(9).data()).transpose();
  constant = Eigen::Quaterniond(stated).normalized().toRotationMatrix();
  if (!((constant - stated).norm() < 1e-3)) key["constant_rotation"].fail("is no rotation");
  return table;
}

void read_isd(const Key& root, bool scans, Camera& camera) {
  if (root["sensor_position"].present() && !root["instrument_position"].present())
    root.refuse("this ISD has the old layout, with sensor_position; make it again with a current ALE");
  Sensor& sensor = camera.sensor;
  camera.name = root["name_sensor"].text();
  camera.centre_time = root["center_ephemeris_time"].number();
  const double unit = root["radii"]["unit"].text() == "m" ? 1 : 1000;
  camera.body = {unit * root["radii"]["semimajor"].positive(), unit * root["radii"]["semiminor"].positive()};
  sensor.size = {root["image_samples"].positive(), root["image_lines"].positive()};
  sensor.summing = {root["detector_sample_summing"].positive(), root["detector_line_summing"].positive()};
  sensor.origin = {root["detector_center"]["sample"].number(), root["detector_center"]["line"].number()};
  sensor.start = {root["starting_detector_sample"].number(), root["starting_detector_line"].number()};
  sensor.focal_length = root["focal_length_model"]["focal_length"].number();
  read_focal_plane(root["focal2pixel_samples"], root["focal2pixel_lines"], sensor);
  sensor.distortion = isd_distortion(root["optical_distortion"]);
  const std::vector<double> rates = scans ? root["line_scan_rate"].numbers(3) : std::vector<double>();
  for (std::size_t i = 0; i < rates.size(); i += 3)
    add_rate(root["line_scan_rate"], {rates[i], rates[i + 1], rates[i + 2]}, sensor);

  InertialTables& tables = camera.inertial.emplace();
  tables.position = read_positions(root["instrument_position"], camera.centre_time);
  tables.pointing = read_rotations(root["instrument_pointing"], camera.centre_time, tables.camera_from_platform);
  tables.body = read_rotations(root["body_rotation"], camera.centre_time, tables.body_constant);
  if (root["sun_position"].filled()) tables.sun = read_positions(root["sun_position"], camera.centre_time);
}

void read_line_state(const Key& root, Camera& camera) {
  Sensor& sensor = camera.sensor;
  camera.centre_time = root["m_centerEphemerisTime"].number();
  sensor.origin = {root["m_detectorSampleOrigin"].number(), root["m_detectorLineOrigin"].number()};
  const std::vector<double> lines = root["m_intTimeLines"].numbers();
  const std::vector<double> times = root["m_intTimeStartTimes"].exactly(lines.size());
  const std::vector<double> intervals = root["m_intTimes"].exactly(lines.size());
  for (std::size_t i = 0; i < lines.size(); ++i)
    add_rate(root["m_intTimeLines"], {lines[i], times[i], intervals[i]}, sensor);
  if (root["m_zDirection"].present() && root["m_zDirection"].number() != 1) root["m_zDirection"].fail("must be 1");

  BodyTables& tables = camera.fixed;
  const int reach = root["m_platformFlag"].number() == 0 ? 2 : 4;
  tables.velocities = tables.positions = {root["m_t0Ephem"].number(), root["m_dtEphem"].positive(), 3, reach,
                                          root["m_positions"].numbers(3)};
  tables.velocities.values = root["m_velocities"].exactly(tables.positions.values.size());
  tables.quaternions = {root["m_t0Quat"].number(), root["m_dtQuat"].positive(), 4, reach,
                        root["m_quaternions"].numbers(4)};
  const std::vector<double> parameters = root["m_currentParameterValue"].exactly(tables.biases.size() + 1);
  std::copy_n(parameters.begin(), tables.biases.size(), tables.biases.begin());
  sensor.focal_length += parameters.back();
  if (tables.biases == decltype(tables.biases){}) return;
  tables.half_time = root["m_halfTime"].positive();
  tables.flying_height = root["m_flyingHeight"].positive();
  tables.half_swath = root["m_halfSwath"].positive();
}

void read_state(const Key& root, bool scans, Camera& camera) {
  Sensor& sensor = camera.sensor;
  camera.name = root["m_sensorName"].text();
  camera.body = {root["m_majorAxis"].positive(), root["m_minorAxis"].positive()};
  sensor.size = {root["m_nSamples"].positive(), root["m_nLines"].positive()};
  sensor.summing = {root["m_detectorSampleSumming"].positive(), root["m_detectorLineSumming"].positive()};
  sensor.start = {root["m_startingDetectorSample"].number(), root["m_startingDetectorLine"].number()};
  sensor.focal_length = root["m_focalLength"].number();
  read_focal_plane(root["m_iTransS"], root["m_iTransL"], sensor);
  const double type = root["m_distortionType"].number();
  const std::string name = type == 5 ? "cahvor" : type == 6 ? "lunarorbiter" : fmt::format("number {}", type);
  const Distortion::Kind kind =
      distortion_kind(root, name, [&](const auto& one) { return static_cast<int>(one.type) == type; });
  sensor.distortion = {kind.type, root["m_opticalDistCoeffs"].padded(kind.coefficients)};
  if (scans) {
    read_line_state(root, camera);
  } else {
    camera.centre_time = root["m_ephemerisTime"].number();
    sensor.origin = Vector2(root["m_ccdCenter"].exactly(2).data()).reverse();
    const std::vector<double> pose = root["m_currentParameterValue"].exactly(7);
    camera.fixed.positions.values = {pose.begin(), pose.begin() + 3};
    camera.fixed.quaternions = {.width = 4, .values = {pose.begin() + 3, pose.end()}};
  }
  std::vector<double>& all = camera.fixed.quaternions.values;
  for (std::size_t i = 0; i < all.size(); i += 4) {
    require_unit_length(root[scans ? "m_quaternions" : "m_currentParameterValue"], &all[i]);
    Eigen::Map<Eigen::Vector4d> quaternion(&all[i]);
    if (i > 0 && quaternion.dot(Eigen::Vector4d(&all[i - 4])) < 0) quaternion = -quaternion;
  }
}

std::string read_camera_text(const std::filesystem::path& file) {
  constexpr std::size_t kPiece = 64 << 10, kLargest = 256 << 20;
  const std::unique_ptr<ByteSource> source = open_bytes(file);
  std::string text;
  for (std::size_t count = kPiece; count == kPiece;) {
    text.resize(text.size() + kPiece);
    count = source->read(text.data() + text.size() - kPiece, kPiece);
    text.resize(text.size() - kPiece + count);
    const std::size_t brace = text.find('{');
    if (brace > 200 || text.size() > kLargest) {
      throw InputError(file.string(), 0,
                       "this is no CSM camera; name an ISD from ALE's isd_generate, or a model state. Both are JSON");
    }
  }
  return text;
}

}  // namespace

Camera::Camera(const std::filesystem::path& file) {
  const std::string path = file.string(), text = read_camera_text(file);
  checksum = quire::checksum(text.data(), text.size());
  const auto document = std::make_shared<Document>(Document{{}, file.stem().string()});
  try {
    document->json = Json::parse(text.begin() + static_cast<std::ptrdiff_t>(text.find('{')), text.end());
  } catch (const Json::exception& error) {
    throw InputError(path, 0, fmt::format("the camera's JSON is damaged or truncated ({})", in_quotes(error.what())));
  }
  document_ = document;
  const Key root(path, &document->json);
  const bool is_state = root["m_modelName"].present();
  const std::string model = root[is_state ? "m_modelName" : "name_model"].text();
  if (model.empty())
    root.refuse("this names no sensor model (name_model or m_modelName), so it is no CSM ISD or state");
  if (model != kFrameModel && model != kLineModel)
    root.refuse(fmt::format("the sensor model {} is not supported; quire knows {} and {}", in_quotes(model),
                            kFrameModel, kLineModel));
  if (model == kFrameModel && (root["jitter"].filled() || root["m_lineTimes"].filled()))
    root.refuse("a frame camera with jitter, or a rolling shutter, is not supported");
  (is_state ? read_state : read_isd)(root, model == kLineModel, *this);
  if (sensor.focal_length == 0) root.refuse("the focal length is 0; make the camera file again");
}

}  // namespace quire::csm
