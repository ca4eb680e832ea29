#include "engine/formats/georeference/georeference.h"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "engine/formats/georeference/alignment.h"
#include "engine/formats/georeference/location.h"
#include "engine/formats/georeference/placement.h"
#include "engine/formats/id_index.h"
#include "engine/formats/stated_pose.h"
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
  void make_room(std::size_t bytes) override { sink_.make_room(bytes); }

  bool is_taken(std::string_view label) const { return taken_[labels_.find(label)]; }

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

void add_control(const KnownPoint& point, const Similarity& similarity, double image_sigma, Network& network,
                 RecordSink& sink) {
  const bool check = point.check || point.outlier;
  if (point.marks.empty())
    return sink.warn(point.warning("unobserved_control", "it is marked in no image of the model"));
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
  add_known_position(network, "control", point).objects = {
      network.add_object(ObjectKind::point, point.id, record.position)};
}

void add_antenna(const KnownPoint& point, const std::array<double, 3>& lever_arm, Network& network) {
  const Image& image = network.images[point.image];
  Measurement& measurement = add_known_position(network, "position", point);
  measurement.objects = {image.pose};
  if (image.mount != kNone) measurement.objects.push_back(image.mount);
  measurement.constants.insert(measurement.constants.end(), lever_arm.begin(), lever_arm.end());
}

/// Swapped x and y mirror flat control, and a model fits its mirror image when turned over.
void warn_if_upside_down(const Network& network, RecordSink& sink) {
  const auto upward = std::count_if(network.images.begin(), network.images.end(), [&](const Image& image) {
    return StatedPose(network, image.pose).rotation(2, 2) < -0.5;
  });
  if (2 * static_cast<std::size_t>(upward) <= network.images.size()) return;
  sink.warn({"upside_down", "", "",
             "most cameras look upward after georeferencing; if they should not, x and y are swapped"});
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
  KnownPoints control, positions;
  {
    PointDropper dropper(sink);
    const Network model = read(dropper);
    require_free_model(model);
    if (!options.control.empty()) control = read_control(options, model, sink);
    if (!options.positions.empty()) {
      sink.make_room(model.images.size() * 3 * sizeof(KnownPoint));
      positions = read_positions(options, control.system, model, sink);
    }
    for (KnownPoint& point : control.points) locate_in_model(point, model, sink);
    for (KnownPoint& point : positions.points) locate_in_model(point, model, Vector3(options.lever_arm.data()));
  }
  Georeference georeference = place_in_frame(control, positions, sink);
  const Similarity similarity = align_model(control, positions, sink);

  PointMover mover(similarity, control, sink);
  Network network = read(mover);
  network.georeference = std::move(georeference);
  move_objects(network, similarity);
  warn_if_upside_down(network, sink);
  for (KnownPoint& point : control.points) {
    if (mover.is_taken(point.id)) {
      point.id.insert(0, "gcp ");  // No label holds a blank.
      sink.warn(
          point.warning("renamed_control", "the model has a point with the same id as this control point's label"));
    }
    add_control(point, similarity, options.image_sigma.value_or(1), network, sink);
  }
  for (const KnownPoint& point : positions.points) {
    if (!point.outlier) add_antenna(point, options.lever_arm, network);
  }
  return network;
}

}  // namespace quire
