#include "engine/formats/project/photo_tables.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/formats/project/vocabulary.h"
#include "engine/formats/resident.h"
#include "engine/formats/text/csv_reader.h"
#include "engine/formats/text/words.h"
#include "engine/model/rotation.h"

namespace quire {
namespace {

std::string new_id(const CsvReader& table, CsvColumn column, IdIndex& ids) {
  if (!ids.add(table.id(column))) table.fail(column, "which an earlier row has already; each id may be listed once");
  if (ids.size() > kMaxImages) table.fail(fmt::format("the table has more rows than the limit of {}", kMaxImages));
  return std::string(table.id(column));
}

std::vector<std::string> parameters_of_all_cameras() {
  std::vector<std::string> names;
  for (const CameraModel& model : camera_models()) {
    for (const std::string_view name : model.parameters) {
      if (std::find(names.begin(), names.end(), name) == names.end()) names.emplace_back(name);
    }
  }
  return names;
}

class CamerasTable {
 public:
  explicit CamerasTable(const std::filesystem::path& file)
      : table_(file, {"camera", "model"},
               with_sigma_columns(names_, {"width", "height", "pixel_size", "r0", "estimate"})) {
    for (const std::string& name : names_) columns_.push_back(table_.parameter_columns(name));
  }

  IdIndex read(Network& network, RecordSink& sink) {
    IdIndex ids;
    while (table_.next()) {
      std::string id = new_id(table_, table_.column("camera"), ids);
      const CameraModel& model = read_model();
      const std::uint32_t object =
          add_resident_object(network, sink, ObjectKind::camera, std::move(id), read_parameters(model));
      network.cameras.push_back({object, std::string(model.name), read_sensor(model)});
      const Sensor& sensor = network.cameras.back().sensor;
      if (model.name.starts_with("brown") && sensor.width > 0 && std::isnan(sensor.pixel_size)) {
        sink.warn({"no_pixel_size", "", "",
                   fmt::format("camera {} has a width but no pixel_size, so its measurements count from the image "
                               "centre, in the unit of c and with y up",
                               in_quotes(network.objects[object].id))});
      }
    }
    table_.report(sink);
    return ids;
  }

 private:
  const CameraModel& read_model() const {
    const CsvColumn column = table_.column("model");
    if (const CameraModel* model = find_camera_model(trim_blanks(table_.text(column)))) return *model;
    std::vector<std::string_view> known;
    for (const CameraModel& model : camera_models()) known.push_back(model.name);
    table_.fail(column, "which is not one of " + join_words(known));
  }

  std::vector<std::string> read_estimate(const CameraModel& model) const {
    const CsvColumn column = table_.column("estimate");
    if (!column.present()) return {model.estimated.begin(), model.estimated.end()};
    std::vector<std::string> names = split_words(lower_case(table_.text(column)), " \t,;\xc2\xa0");
    for (const std::string& name : names) {
      if (name == "all" || name == "none" || std::count(model.parameters.begin(), model.parameters.end(), name) > 0)
        continue;
      table_.fail(fmt::format("estimate names {}, but the parameters of {} are {}", in_quotes(name), model.name,
                              join_words(model.parameters, " ")));
    }
    return names;
  }

  std::vector<Parameter> read_parameters(const CameraModel& model) {
    const std::vector<std::string> estimate = read_estimate(model);
    std::vector<Parameter> parameters(model.parameters.size());
    for (std::size_t i = 0; i < names_.size(); ++i) {
      Parameter read = table_.parameter(columns_[i], 1, 0);
      const auto place = std::find(model.parameters.begin(), model.parameters.end(), names_[i]);
      if (place == model.parameters.end()) {
        if (read.value == 0 && !read.observed()) continue;
        table_.fail(fmt::format("{} is given, but the parameters of {} are {}", names_[i], model.name,
                                join_words(model.parameters, " ")));
      }
      const bool focal = names_[i] == "c" || names_[i] == "f" || names_[i] == "fx" || names_[i] == "fy";
      if (focal && (read.value == 0 || (read.value < 0 && model.name != "bal"))) {
        table_.fail(fmt::format("{} needs a principal distance {} greater than 0", model.name, names_[i]));
      }
      if (std::isnan(read.sigma) && !names_parameter(estimate, names_[i])) read.sigma = 0;
      parameters[place - model.parameters.begin()] = read;
    }
    return parameters;
  }

  Sensor read_sensor(const CameraModel& model) {
    const auto size = [&](const char* name) { return table_.positive_or(table_.column(name), kAbsent); };
    const Sensor sensor{size("width"), size("height"), size("pixel_size"), table_.number_or(table_.column("r0"), 0)};
    if (sensor.pixel_size > 0 && std::isnan(sensor.width + sensor.height)) {
      table_.fail("with a pixel_size, width and height are needed to find the image centre");
    }
    if (sensor.r0 != 0 && !model.name.starts_with("brown"))
      table_.fail(fmt::format("r0 is given, but {} has none", model.name));
    return sensor;
  }

  std::vector<std::string> names_ = parameters_of_all_cameras();
  CsvReader table_;
  std::vector<ParameterColumns> columns_;
};

/// The columns that images.csv and mounts.csv share.
class PoseColumns {
 public:
  PoseColumns(CsvReader& table, AngleUnit unit, RotationOrder order)
      : table_(table), order_column_(table.column("rotation_order")), radians_(radians_per(unit)), order_(order) {
    for (std::size_t i = 0; i < columns_.size(); ++i) columns_[i] = table.parameter_columns(pose_columns()[i]);
  }

  std::uint32_t add(ObjectKind kind, std::string id, Network& network, RecordSink& sink) {
    const std::uint32_t object = add_resident_object(network, sink, kind, std::move(id), values());
    network.objects[object].order = order();
    return object;
  }

  /// A further row of one frame repeats its pose or leaves it empty.
  void merge_into(std::uint32_t object, Network& network) {
    const auto same = [](double a, double b) { return a == b || (std::isnan(a) && std::isnan(b)); };
    const auto empty = [](const Parameter& parameter) { return std::isnan(parameter.value); };
    const std::array<Parameter, 6> read = values();
    const std::span<Parameter> known = network.parameters_of(object);
    if (std::all_of(known.begin() + 3, known.end(), empty)) network.objects[object].order = order();
    for (std::size_t i = 0; i < read.size(); ++i) {
      if (empty(read[i])) continue;
      if (empty(known[i])) known[i] = read[i];
      if (same(read[i].value, known[i].value) && same(read[i].sigma, known[i].sigma) &&
          (i < 3 || order() == network.objects[object].order)) {
        continue;
      }
      table_.fail(
          fmt::format("{} differs from an earlier row of frame {}; the images of a frame share the rig's pose, so "
                      "repeat it or leave it empty",
                      pose_columns()[i], in_quotes(network.objects[object].id)));
    }
  }

 private:
  std::array<Parameter, 6> values() {
    std::array<Parameter, 6> read;
    for (std::size_t i = 0; i < read.size(); ++i) read[i] = table_.parameter(columns_[i], i < 3 ? 1 : radians_);
    return read;
  }

  RotationOrder order() const { return read_rotation_order(table_, order_column_, order_); }

  CsvReader& table_;
  std::array<ParameterColumns, 6> columns_;
  CsvColumn order_column_;
  double radians_;
  RotationOrder order_;
};

IdIndex read_mounts(const std::filesystem::path& file, RotationOrder order, Network& network, RecordSink& sink) {
  CsvReader table(file, {"mount"}, with_sigma_columns(pose_columns(), {"rotation_order"}));
  PoseColumns pose(table, network.angle_unit, order);
  IdIndex ids;
  while (table.next()) {
    pose.add(ObjectKind::mount, new_id(table, table.column("mount"), ids), network, sink);
    for (const std::string& name : pose_columns()) table.number(table.column(name));  // Nothing computes them.
  }
  table.report(sink);
  return ids;
}

}  // namespace

IdIndex read_photo_tables(const std::filesystem::path& folder, RotationOrder order, Network& network,
                          RecordSink& sink) {
  const auto file = [&](const char* name) { return find_table(folder, name).value_or(folder / name); };
  const IdIndex cameras = CamerasTable(file("cameras.csv")).read(network, sink);
  const auto first_mount = static_cast<std::uint32_t>(network.objects.size());
  const IdIndex mounts =
      find_table(folder, "mounts.csv") ? read_mounts(file("mounts.csv"), order, network, sink) : IdIndex();

  CsvReader table(file("images.csv"), {"image", "camera"},
                  with_sigma_columns(pose_columns(), {"time", "frame", "mount", "rotation_order"}));
  const CsvColumn id = table.column("image"), camera = table.column("camera"), time = table.column("time");
  const CsvColumn frame = table.column("frame"), mount = table.column("mount");
  PoseColumns pose(table, network.angle_unit, order);
  IdIndex images, frames;
  std::vector<std::uint32_t> pose_of_frame;
  while (table.next()) {
    Image image{new_id(table, id, images), cameras.find(table.id(camera))};
    if (image.camera == kNone) table.fail(camera, "which cameras.csv does not list");
    image.time = table.number_or(time);
    if (network.body != kNone && table.empty(time)) {
      table.fail(fmt::format("image {} has no time; with a [body], the column time must give TDB seconds past J2000",
                             in_quotes(image.id)));
    }
    if (!table.empty(mount)) {
      const std::uint32_t number = mounts.find(table.id(mount));
      if (number == kNone) table.fail(mount, "which mounts.csv does not list");
      image.mount = first_mount + number;
    }
    if (table.empty(frame)) {
      image.pose = pose.add(ObjectKind::pose, image.id, network, sink);
    } else if (frames.add(table.id(frame))) {
      image.pose = pose_of_frame.emplace_back(pose.add(ObjectKind::pose, std::string(table.id(frame)), network, sink));
    } else {
      image.pose = pose_of_frame[frames.find(table.id(frame))];
      pose.merge_into(image.pose, network);
    }
    network.images.push_back(std::move(image));
  }
  table.report(sink);
  return images;
}

}  // namespace quire
