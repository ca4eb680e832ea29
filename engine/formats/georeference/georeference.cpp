#include "engine/formats/georeference/georeference.h"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <unordered_map>

#include "engine/formats/georeference/alignment.h"
#include "engine/formats/georeference/location.h"
#include "engine/formats/georeference/placement.h"
#include "engine/formats/id_index.h"
#include "engine/formats/text/words.h"
#include "engine/model/measurement_type.h"
#include "quire/error.h"

namespace quire {
namespace {

[[noreturn]] void refuse_own_datum(const std::string& what) {
  throw InputError(fmt::format(
      "--control and --positions move a free model, but the input has {}; use the project's tables or these options",
      what));
}

void require_free_model(const Network& network) {
  if (network.body != kNone) refuse_own_datum("a rotating body");
  for (const Measurement& measurement : network.measurements) {
    const std::string_view type = measurement_types()[measurement.type].name;
    if (type != "distance") refuse_own_datum(fmt::format("observations of the type {}", type));
  }
  for (const Image& image : network.images) {
    for (const Parameter& parameter : network.parameters_of(image.pose)) {
      if (parameter.sigma >= 0) refuse_own_datum("sigmas for image " + in_quotes(image.id));
    }
  }
}

/// The first reading drops everything.
class PointDropper : public RecordSink {
 public:
  explicit PointDropper(RecordSink& sink) : sink_(sink) {}

  void add(const PointRecord& point) override {
    const auto& [x, y, z] = point.position;
    if (x.sigma >= 0 || y.sigma >= 0 || z.sigma >= 0 || point.role == PointRole::check) {
      refuse_own_datum("the control or check point " + in_quotes(point.id));
    }
  }
  void add(const RayRecord& /*ray*/) override {}
  void warn(const Warning& /*warning*/) override {}
  void make_room(std::size_t bytes) override { sink_.make_room(bytes); }
  const Workers* workers() const override { return sink_.workers(); }
  void expect(std::size_t bytes) override { sink_.expect(bytes); }

 private:
  RecordSink& sink_;
};

/// The second reading moves the points, and notes the labels of control that the model uses as ids.
class PointMover : public RecordSink {
 public:
  PointMover(const Similarity& similarity, const KnownPoints& control, RecordSink& sink)
      : similarity_(similarity), taken_(control.points.size()), sink_(sink) {
    for (const KnownPoint& point : control.points) labels_.add(point.id);
  }

  void add(const PointRecord& point) override {
    note(point.id);
    const auto& [x, y, z] = point.position;
    const Vector3 moved = similarity_({x.value, y.value, z.value});
    sink_.add(PointRecord{point.id, {{{moved.x()}, {moved.y()}, {moved.z()}}}, PointRole::tie, point.line});
  }
  void add(const RayRecord& ray) override {
    note(ray.point);
    sink_.add(ray);
  }
  void warn(const Warning& warning) override { sink_.warn(warning); }
  void leave_out(const Warning& ray) override { sink_.leave_out(ray); }
  void make_room(std::size_t bytes) override { sink_.make_room(bytes); }
  const Workers* workers() const override { return sink_.workers(); }
  void expect(std::size_t bytes) override { sink_.expect(bytes); }

  bool is_taken(std::string_view label) const { return taken_[labels_.find(label)]; }
  bool is_label(std::string_view id) const { return labels_.find(id) != kNone; }

 private:
  void note(std::string_view id) {
    if (const std::uint32_t label = labels_.find(id); label != kNone) taken_[label] = true;
  }

  Similarity similarity_;
  IdIndex labels_;
  std::vector<bool> taken_;
  RecordSink& sink_;
};

void move_objects(Network& network, const Similarity& similarity) {
  std::vector<double> values;
  values.reserve(network.parameters.size());
  for (const Parameter& parameter : network.parameters) values.push_back(parameter.value);
  const Motions motions(network, values);
  for (std::uint32_t index = 0; index < network.objects.size(); ++index) {
    const Object& object = network.objects[index];
    const std::span<double> moved = std::span(values).subspan(object.first, object.size);
    motions.move(index, similarity, moved);
    if (object.kind == ObjectKind::pose) {
      for (double& angle : moved.subspan(3)) angle = wrap_angle(angle);
    }
    // Half a pose or point means nothing in the new axes.
    if (std::isnan(std::accumulate(moved.begin(), moved.end(), 0.0))) std::fill(moved.begin(), moved.end(), kAbsent);
  }
  // A fixed or observed offset of a mount is in metres already, like a distance.
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (std::isnan(network.parameters[i].sigma)) network.parameters[i].value = values[i];
  }
}

Measurement& add_known_position(Network& network, std::string_view type, const KnownPoint& point) {
  Measurement& measurement = network.measurements.emplace_back();
  measurement.type = measurement_type(type);
  measurement.group = network.group(type);
  measurement.line = point.line;
  const int rows = point.has_height ? 3 : 2;
  measurement.covariance.resize(rows * rows);
  for (int row = 0; row < rows; ++row) {
    measurement.observed.push_back(point.axes.row(row).dot(point.position));
    measurement.covariance[row * (rows + 1)] = point.sigma[row] * point.sigma[row];
  }
  measurement.constants.assign(point.axes.data(), point.axes.data() + 9);
  return measurement;
}

void leave_out_wrong_marks(KnownPoint& point, const std::string& file, const Network& network, RecordSink& sink) {
  std::erase_if(point.marks, [&](const ControlMark& mark) {
    if (mark.fault.empty()) return false;
    const std::string& image = network.images[mark.image].id;
    const Warning warning{"wrong_mark", image, point.id,
                          fmt::format("{}:{}: the mark of {} in {} is left out, since {}", file, mark.line,
                                      in_quotes(point.id), in_quotes(image), mark.fault)};
    sink.leave_out(warning);
    sink.warn(warning);
    return true;
  });
}

/// `object` is the one that a distance to this point has made, or kNone.
void add_control(const KnownPoint& point, std::uint32_t object, const Similarity& similarity, double image_sigma,
                 Network& network, RecordSink& sink) {
  const bool check = point.check;
  const Vector3 intersected = similarity(point.in_model);
  if (!intersected.allFinite() && (check || !point.has_height)) {
    return sink.warn(
        point.warning("unusable_control", "its marks do not intersect, so it is left out; mark it in more images"));
  }
  Vector3 position = check || !intersected.allFinite() ? point.position : intersected;
  if (check && !point.has_height) {
    // Its vertical leans against the frame's, so x and y are taken at the height where the point is.
    const Vector3 up = point.axes.row(2);
    position += up * up.dot(intersected - position);
    position.z() = kAbsent;
  }
  const PointRecord record{
      point.id, {{{position.x()}, {position.y()}, {position.z()}}}, check ? PointRole::check : PointRole::tie};
  sink.add(record);
  const std::uint16_t group = network.group("control_mark");
  for (const ControlMark& mark : point.marks) {
    sink.add(RayRecord{point.id, mark.image, group, mark.measured, {image_sigma, image_sigma}});
  }
  if (check) return;
  if (object == kNone) object = network.add_object(ObjectKind::point, point.id, record.position);
  add_known_position(network, "control", point).objects = {object};
}

void add_antenna(const KnownPoint& point, const std::array<double, 3>& lever_arm, Network& network) {
  const Image& image = network.images[point.image];
  Measurement& measurement = add_known_position(network, "position", point);
  measurement.objects = {image.pose};
  if (image.mount != kNone) measurement.objects.push_back(image.mount);
  measurement.constants.insert(measurement.constants.end(), lever_arm.begin(), lever_arm.end());
}

std::unordered_map<std::string, std::uint32_t> point_objects(const Network& network) {
  std::unordered_map<std::string, std::uint32_t> objects;
  for (std::uint32_t index = 0; index < network.objects.size(); ++index) {
    if (network.objects[index].kind == ObjectKind::point) objects.emplace(network.objects[index].id, index);
  }
  return objects;
}

}  // namespace

void check_georeference_options(const ReadOptions& options) {
  for (const auto& sigmas : {options.control_sigma, options.position_sigma}) {
    for (const double sigma : sigmas.value_or(std::array{1.0, 1.0})) {
      if (!(sigma >= 1e-9 && sigma <= 1e9))
        throw InputError("--control-sigma and --position-sigma must be greater than 0");
    }
  }
  const Vector3 lever(options.lever_arm.data());
  if (!lever.allFinite()) throw InputError("--lever-arm must be three numbers");
  if (options.control.empty() && (options.control_sigma || !options.check_points.empty())) {
    throw InputError("--control-sigma and --check need --control");
  }
  if (options.positions.empty() && (options.position_sigma || !options.crs.empty() || !lever.isZero(0))) {
    throw InputError("--position-sigma, --crs and --lever-arm need --positions");
  }
}

Network read_georeferenced(const std::function<Network(RecordSink&)>& read, const ReadOptions& options,
                           RecordSink& sink) {
  const double image_sigma = options.image_sigma.value_or(1);
  KnownPoints control, positions;
  std::vector<Vector3> views;
  {
    PointDropper dropper(sink);
    const Network model = read(dropper);
    require_free_model(model);
    if (!options.control.empty()) control = read_control(options, model, sink);
    if (!options.positions.empty()) {
      sink.make_room(model.images.size() * 3 * sizeof(KnownPoint));
      positions = read_positions(options, control.system, model, sink);
    }
    locate_control(control, model, image_sigma);
    for (KnownPoint& point : positions.points) locate_position(point, model, Vector3(options.lever_arm.data()));
    views = viewing_directions(model);
  }
  Georeference georeference = place_in_frame(control, positions, sink);
  const Similarity similarity = align_model(control, positions, views, sink);

  PointMover mover(similarity, control, sink);
  Network network = read(mover);
  network.georeference = std::move(georeference);
  move_objects(network, similarity);
  const auto ends = point_objects(network);
  for (KnownPoint& point : control.points) {
    if (mover.is_taken(point.id)) {
      while (mover.is_label(point.id)) point.id.insert(0, "gcp ");
      sink.warn(
          point.warning("renamed_control", "the model has a point with the same id as this control point's label"));
    }
    if (point.marks.empty()) sink.warn(point.warning("unobserved_control", "it is marked in no image of the model"));
    leave_out_wrong_marks(point, control.file, network, sink);
    if (point.marks.empty()) continue;
    const auto end = ends.find(point.id);
    add_control(point, end == ends.end() ? kNone : end->second, similarity, image_sigma, network, sink);
  }
  for (const KnownPoint& point : positions.points) add_antenna(point, options.lever_arm, network);
  return network;
}

}  // namespace quire
