#include "engine/model/motion.h"

#include <algorithm>

#include "engine/model/flown_pose.h"
#include "engine/model/measurements/shape.h"
#include "engine/model/object_sets.h"

namespace quire {

Motions::Motions(const Network& network, std::vector<double> values)
    : network_(network), values_(std::move(values)), guides_(network.objects.size(), kNone) {
  find_guides();
}

void Motions::find_guides() {
  ObjectSets sets(guides_.size());
  std::uint32_t next = 0;
  for (const Measurement& measurement : network_.measurements) {
    const std::uint32_t index = next++;
    const auto& objects = measurement.objects;
    if (objects.size() < 2 || !network_.is_point(objects[0])) continue;
    const ObjectKind other = network_.objects[objects[1]].kind;
    if (other == ObjectKind::shape && !measurement.constants.empty()) guides_[objects[1]] = index;
    if (other != ObjectKind::point) continue;
    const bool from_complete = complete(objects[0]);
    const bool to_complete = complete(objects[1]);
    if (from_complete != to_complete) {
      guides_[sets.root(objects[from_complete ? 1 : 0])] = objects[from_complete ? 0 : 1];
    } else if (!from_complete) {
      const std::uint32_t from = sets.root(objects[0]);
      const std::uint32_t to = sets.root(objects[1]);
      sets.join(from, to);
      guides_[from] = std::min(guides_[from], guides_[to]);
    }
  }
  for (std::uint32_t object = 0; object < guides_.size(); ++object) guides_[object] = guides_[sets.root(object)];
}

FlownPose Motions::flown(std::uint32_t correction) const {
  const std::uint32_t image = image_of_correction(network_, correction);
  return {network_, values_, image, network_.flights[image].middle};
}

Vector3 Motions::position(std::uint32_t object) const {
  return network_.objects[object].kind == ObjectKind::correction ? flown(object).centre : Vector3(values_of(object));
}

Vector3 Motions::offset_of(std::uint32_t object, const Vector3& centre) const {
  Vector3 offset = Vector3(values_of(object)) - centre;
  if (offset.allFinite()) return offset;
  Vector3 guide = Vector3::Zero();
  if (guides_[object] != kNone) guide = Vector3(values_of(guides_[object])) - centre;
  if (std::isnan(offset.x()) || std::isnan(offset.y())) return guide;
  return {offset.x(), offset.y(), guide.z()};
}

MotionMatrix Motions::generators(std::uint32_t object, const Vector3& centre) const {
  const Object& entry = network_.objects[object];
  const double* values = values_of(object);
  MotionMatrix rows = MotionMatrix::Zero(entry.size, kMotions);
  switch (entry.kind) {
    case ObjectKind::model:
      rows(6, 6) = values[6];
      [[fallthrough]];
    case ObjectKind::pose:
      rows.block<3, 3>(3, 3).setIdentity();
      [[fallthrough]];
    case ObjectKind::point:
      rows.topRows<3>() = point_generators(offset_of(object, centre));
      break;
    case ObjectKind::correction:
      rows.topRows<Flight::kPerPower>() = flown(object).generators(centre);
      break;
    case ObjectKind::mount:
      rows.block<3, 1>(0, 6) = Vector3(values);
      break;
    case ObjectKind::orientation:
      rows(0, 5) = -1;  // Azimuths run clockwise.
      break;
    case ObjectKind::shape: {
      if (guides_[object] == kNone) break;
      const Measurement& measurement = network_.measurements[guides_[object]];
      const ShapeFrame frame(measurement.constants);
      const auto at_origin = point_generators(frame.origin - centre);
      for (int motion = 0; motion < kMotions; ++motion) {
        Matrix3 gradient = Matrix3::Zero();
        if (motion >= 3) gradient = motion < 6 ? cross_matrix(Vector3::Unit(motion - 3)) : Matrix3::Identity();
        shape_type(measurement)
            .rates({values, entry.size}, frame.localised(gradient, at_origin.col(motion)), rows.col(motion).data());
      }
      break;
    }
    case ObjectKind::camera:
    case ObjectKind::body:
    case ObjectKind::gnss_bias:
    case ObjectKind::antenna:
      break;
  }
  for (std::uint32_t row = 0; row < entry.size; ++row) {
    if (std::isnan(values[row])) rows.row(row).setZero();
  }
  return rows;
}

MotionMatrix Motions::response(const Measurement& measurement, const Vector3& centre) {
  const bool on_shape = network_.objects[measurement.objects.back()].kind == ObjectKind::shape;
  double* point = values_.data() + network_.objects[measurement.objects[0]].first;
  Vector3 kept = Vector3::Zero();
  if (on_shape) {
    kept = Vector3(point);
    const ShapeFrame frame(measurement.constants);
    const std::uint32_t shape = measurement.objects[1];
    const Vector3 local = frame.local(kept);
    Vector3::Map(point) =
        frame.outer(shape_type(measurement).snap({values_of(shape), network_.objects[shape].size}, local));
  }
  MeasurementResidual linear;
  evaluate_measurement(network_, values_, measurement, linear);
  MotionMatrix sum = MotionMatrix::Zero(static_cast<Eigen::Index>(measurement.observed.size()), kMotions);
  for (std::size_t i = 0; i < measurement.objects.size(); ++i) {
    sum += linear.derivatives[i].lazyProduct(generators(measurement.objects[i], centre));
  }
  if (on_shape) Vector3::Map(point) = kept;
  return sum;
}

void Motions::move(std::uint32_t object, const Similarity& similarity, std::span<double> moved) const {
  const Object& entry = network_.objects[object];
  const double* values = values_of(object);
  const Matrix3& turn = similarity.rotation;
  std::copy_n(values, entry.size, moved.begin());
  switch (entry.kind) {
    case ObjectKind::model:
      moved[6] *= similarity.scale;
      [[fallthrough]];
    case ObjectKind::pose: {
      const Vector3 angles(values + 3);
      Vector3::Map(moved.data() + 3) =
          angles_near(turn * rotation_from_angles(angles, entry.order), angles, entry.order);
      [[fallthrough]];
    }
    case ObjectKind::point:
      Vector3::Map(moved.data()) += similarity.shift(offset_of(object, similarity.centre));
      break;
    case ObjectKind::correction: {
      const FlownPose pose = flown(object);
      const auto change = pose.change_to(turn * pose.object_from_camera, similarity(pose.centre));
      for (int i = 0; i < Flight::kPerPower; ++i) moved[i] += change[i];
      break;
    }
    case ObjectKind::mount:
      Vector3::Map(moved.data()) *= similarity.scale;
      break;
    case ObjectKind::orientation:
      moved[0] -= std::atan2(turn(1, 0) - turn(0, 1), turn(0, 0) + turn(1, 1));
      break;
    case ObjectKind::shape: {
      if (guides_[object] == kNone) break;
      const Measurement& measurement = network_.measurements[guides_[object]];
      const ShapeFrame frame(measurement.constants);
      const LocalMap map = frame.localised(similarity.scale * turn, similarity.shift(frame.origin - similarity.centre));
      shape_type(measurement).move({values, entry.size}, map, moved.data());
      break;
    }
    case ObjectKind::camera:
    case ObjectKind::body:
    case ObjectKind::gnss_bias:
    case ObjectKind::antenna:
      break;
  }
}

}  // namespace quire
