#include "engine/formats/georeference/georeferencer.h"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "engine/formats/georeference/alignment.h"
#include "engine/formats/georeference/gnss.h"
#include "engine/formats/georeference/location.h"
#include "engine/formats/georeference/placement.h"
#include "engine/formats/text/words.h"

namespace quire {
namespace {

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

std::unordered_map<std::string, std::uint32_t> point_objects(const Network& network) {
  std::unordered_map<std::string, std::uint32_t> objects;
  for (std::uint32_t index = 0; index < network.objects.size(); ++index) {
    if (network.is_point(index)) objects.emplace(network.objects[index].id, index);
  }
  return objects;
}

bool moves_nothing(const Similarity& similarity) {
  return similarity.scale == 1 && similarity.translation.isZero(0) && similarity.rotation.isIdentity(0);
}

}  // namespace

Georeferencer::Georeferencer(const Network& model, ModelParts parts, KnownPoints control, KnownPoints positions,
                             const ReadOptions& options, RecordSink& sink)
    : parts_(parts),
      control_(std::move(control)),
      positions_(std::move(positions)),
      options_(options),
      sink_(sink),
      similarities_(parts.count) {
  for (const std::vector<KnownPoint>* points : {&control_.points, &control_.ties}) {
    for (const KnownPoint& point : *points) labels_.add(point.id);
  }
  taken_.resize(labels_.size());
  if (control_.points.empty() && positions_.points.empty()) return;
  const Placement placement = place_in_frame(control_, positions_, parts.origin, options.geoid, sink);
  georeference_ = placement.georeference;
  find_flights(positions_, control_, options);
  for (std::uint32_t part = 0; part < parts.count; ++part) place_part(model, part, placement.at_model_origin);
}

// Afterwards KnownPoint::in_model of the control is in the frame.
void Georeferencer::place_part(const Network& model, std::uint32_t part, bool in_place) {
  const auto is_here = [&](std::uint32_t image) { return parts_.part_of(image) == part; };
  KnownPoints control{control_.file}, positions{positions_.file};
  positions.shifted = positions_.shifted;
  std::vector<KnownPoint*> originals;
  for (KnownPoint& point : control_.points) {
    KnownPoint own = point;
    own.in_model.setConstant(kAbsent);
    std::erase_if(own.marks, [&](const ControlMark& mark) { return !is_here(mark.image); });
    if (own.marks.empty() && parts_.count > 1) continue;
    control.points.push_back(std::move(own));
    originals.push_back(&point);
  }
  for (const KnownPoint& point : positions_.points) {
    if (!is_here(point.image)) continue;
    locate_position(positions.points.emplace_back(point), model, Vector3(options_.lever_arm.data()));
  }
  if (control.points.empty() && positions.points.empty()) return;
  locate_control(control, model, options_.image_sigma.value_or(1));
  similarities_[part] = align_model(control, positions, viewing_directions(model, is_here), in_place, sink_);

  for (std::size_t i = 0; i < originals.size(); ++i) {
    KnownPoint& point = *originals[i];
    if (!point.in_model.allFinite()) point.in_model = similarities_[part](control.points[i].in_model);
    auto judged = control.points[i].marks.begin();
    for (ControlMark& mark : point.marks) {
      if (is_here(mark.image)) mark.fault = judged++->fault;
    }
  }
}

void Georeferencer::move_objects(Network& network) const {
  if (std::ranges::all_of(similarities_, moves_nothing)) return;
  std::vector<std::uint32_t> part_of_object(network.objects.size());
  for (std::uint32_t image = 0; image < network.images.size(); ++image) {
    for (const std::uint32_t object : {network.images[image].pose, network.images[image].mount}) {
      if (object != kNone) part_of_object[object] = parts_.part_of(image);
    }
  }
  std::vector<double> values = values_of(network.parameters);
  const Motions motions(network, values);
  for (std::uint32_t index = 0; index < network.objects.size(); ++index) {
    const Object& object = network.objects[index];
    const std::span<double> moved = std::span(values).subspan(object.first, object.size);
    motions.move(index, similarities_[part_of_object[index]], moved);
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

void Georeferencer::give_way(KnownPoint& point) {
  if (!taken_[labels_.find(point.id)]) return;
  while (labels_.find(point.id) != kNone) point.id.insert(0, "gcp ");
  sink_.warn(point.warning("renamed_control", "the model has a point with the same id as this control point's label"));
}

void Georeferencer::send_marks(const KnownPoint& point, Network& network) {
  const std::uint16_t group = network.group(kMarkGroup);
  for (const ControlMark& mark : point.marks) {
    const double sigma = options_.image_sigma.value_or(mark.sigma);
    sink_.add(RayRecord{point.id, mark.image, group, mark.measured, {sigma, sigma}});
  }
}

// `object` is the one that a distance to this point has made, or kNone.
void Georeferencer::add_control(const KnownPoint& point, std::uint32_t object, Network& network) {
  const bool check = point.check;
  const Vector3& intersected = point.in_model;
  if (!intersected.allFinite() && (check || !point.has_height)) {
    return sink_.warn(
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
  sink_.add(record);
  send_marks(point, network);
  if (check) return;
  if (object == kNone) object = network.add_object(ObjectKind::point, point.id, record.position);
  add_known_position(network, "control", point).objects = {object};
}

void Georeferencer::finish(Network& network) {
  network.georeference = std::move(georeference_);
  move_objects(network);
  const auto ends = point_objects(network);
  for (KnownPoint& point : control_.points) {
    give_way(point);
    if (point.marks.empty()) sink_.warn(point.warning("unobserved_control", "it is marked in no image of the model"));
    leave_out_wrong_marks(point, control_.file, network, sink_);
    if (point.marks.empty()) continue;
    const auto end = ends.find(point.id);
    add_control(point, end == ends.end() ? kNone : end->second, network);
  }
  for (KnownPoint& point : control_.ties) {
    give_way(point);
    if (point.marks.size() >= 2) {
      send_marks(point, network);
    } else {
      sink_.warn(point.warning("unusable_control", "it has no position and fewer than two marks, so it is left out"));
    }
  }
  add_positions(positions_, options_, network);
}

}  // namespace quire
