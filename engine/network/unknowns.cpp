#include "engine/network/unknowns.h"

#include <Eigen/LU>
#include <algorithm>
#include <bit>

#include "engine/model/camera_model.h"
#include "engine/model/globe.h"
#include "engine/model/measurement_type.h"
#include "engine/model/measurements/shape.h"
#include "engine/model/measurements/types.h"
#include "engine/model/rotation.h"
#include "engine/network/zoom.h"
#include "quire/error.h"
#include "storage/announce.h"

namespace quire {
namespace {

constexpr std::uint32_t kSeveralPoses = kNone - 1;

Vector3 angles_of(const Object& object, std::span<const double> values) { return Vector3(&values[object.first + 3]); }

std::vector<double> body_conditioning(const Network& network) {
  double earliest = std::numeric_limits<double>::infinity();
  double latest = -earliest;
  for (const Image& image : network.images)
    earliest = std::min(earliest, image.time), latest = std::max(latest, image.time);
  std::vector<bool> varies;
  for (const Parameter& parameter : network.parameters_of(network.body)) varies.push_back(!parameter.fixed());
  if (network.images.empty()) earliest = latest = 0;
  return network.rotation.conditioning_basis((earliest + latest) / 2, latest - earliest, varies);
}

bool meridian_is_open(const Network& network) {
  const std::vector<double> response = network.rotation.response_to_turn_about_z();
  bool open = false;
  for (std::size_t i = 0; i < response.size(); ++i) {
    open |= response[i] != 0 && std::isnan(network.parameters_of(network.body)[i].sigma);
  }
  return open && std::any_of(network.images.begin(), network.images.end(), [&](const Image& image) {
           const auto pose = network.parameters_of(image.pose);
           return std::any_of(pose.begin(), pose.end(), [](const Parameter& p) { return !std::isnan(p.sigma); });
         });
}

}  // namespace

void Unknowns::choose(const Network& network, std::span<const std::uint32_t> rays_per_image,
                      std::span<const std::uint32_t> rays_on_points) {
  places.assign(network.objects.size(), {});
  std::vector<std::uint8_t> axes = measured_axes(network);
  std::vector<std::uint32_t> only_pose(network.objects.size(), kNone);
  for (std::uint32_t index = 0; index < network.images.size(); ++index) {
    const Image& image = network.images[index];
    const std::uint32_t camera = network.cameras[image.camera].object;
    only_pose[camera] = only_pose[camera] == kNone || only_pose[camera] == image.pose ? image.pose : kSeveralPoses;
    for (const std::uint32_t object : {image.pose, image.mount, camera, network.body}) {
      if (object != kNone) places[object].observations += rays_per_image[index];
    }
  }
  std::vector<std::uint32_t> first_set(network.objects.size(), kNone);  // By station.
  for (const Measurement& measurement : network.measurements) {
    for (const std::uint32_t object : measurement.objects) ++places[object].observations;
    if (const std::uint32_t last = measurement.objects.back(); network.objects[last].kind == ObjectKind::orientation)
      first_set[measurement.objects[0]] = std::min(first_set[measurement.objects[0]], last);
  }

  for (std::uint32_t object = 0; object < places.size(); ++object) {
    const ObjectKind kind = network.objects[object].kind;
    const auto parameters = network.parameters_of(object);
    if (parameters.size() > kMaxObjectSize)
      throw InputError("at most 64 coefficients of a rotation model can be estimated");
    Place& place = places[object];
    if (kind == ObjectKind::camera && only_pose[object] == kNone) continue;
    bool started = true;
    for (std::size_t i = 0; i < parameters.size(); ++i) {
      // A coordinate that nothing depends on, such as x in a levelling network, is no unknown.
      const bool used = kind != ObjectKind::point || (rays_on_points[object] > 0) || (axes[object] >> i & 1) != 0 ||
                        (network.globe.present() && !network.objects[object].compass && axes[object] != 0) ||
                        parameters[i].observed();
      if (used && !parameters[i].fixed()) place.free |= std::uint64_t{1} << i;
      started &= !used || !std::isnan(parameters[i].value);
    }
    if (kind == ObjectKind::point) place.observations += rays_on_points[object];
    if (!started) place.free = 0;
    place.count = static_cast<std::uint8_t>(std::popcount(place.free));
    place.turns = has_angles(kind) && std::all_of(&parameters[3], &parameters[3] + 3,
                                                  [](const Parameter& p) { return std::isnan(p.sigma); });
  }
  give_nodes(network, first_set, only_pose);
  if (network.body == kNone) return;
  body_basis = body_conditioning(network);
  meridian_turns = meridian_is_open(network);
}

// Unknowns that are observed together share a node, which makes the graph much smaller. A station's orientation comes
// before its coordinates, so that a singularity shows in those.
void Unknowns::give_nodes(const Network& network, std::span<const std::uint32_t> first_set,
                          std::span<const std::uint32_t> only_pose) {
  node_widths.clear();
  const auto append = [&](Place& place, std::uint32_t node) {
    if (node == node_widths.size()) node_widths.push_back(0);
    place.block = node;
    place.column = node_widths[node];
    node_widths[node] += place.count;
  };
  const auto new_node = [&] { return static_cast<std::uint32_t>(node_widths.size()); };
  for (std::uint32_t object = 0; object < places.size(); ++object) {
    const ObjectKind kind = network.objects[object].kind;
    if (places[object].count == 0 || kind == ObjectKind::camera || kind == ObjectKind::orientation) continue;
    const std::uint32_t node = new_node(), set = first_set[object];
    if (set != kNone && places[set].count > 0 && places[set].block == kNone) append(places[set], node);
    append(places[object], node);
  }
  for (std::uint32_t object = 0; object < places.size(); ++object) {
    Place& place = places[object];
    if (network.objects[object].kind == ObjectKind::orientation && place.count > 0 && place.block == kNone)
      append(place, new_node());
  }
  for (const Camera& camera : network.cameras) {
    Place& place = places[camera.object];
    if (place.count == 0) continue;
    const std::uint32_t pose = only_pose[camera.object];
    const bool own = pose != kSeveralPoses && places[pose].block != kNone && node_widths[places[pose].block] <= 32;
    append(place, own ? places[pose].block : new_node());
  }
}

bool Unknowns::joins(const Network& network, std::uint32_t object) const {
  const ObjectKind kind = network.objects[object].kind;
  return places[object].block != kNone && kind != ObjectKind::camera && !is_of_gnss(kind) &&
         (kind != ObjectKind::body || meridian_turns);
}

std::vector<std::array<std::uint32_t, 2>> Unknowns::movers_by_block() const {
  announce_memory(2 * sizeof(std::uint32_t) * component_of_block.size(), "for the datum");
  std::vector<std::array<std::uint32_t, 2>> movers(component_of_block.size(), {kNone, kNone});
  for (std::uint32_t object = 0; object < places.size(); ++object) {
    if (places[object].component != kNone) movers[places[object].block][places[object].column > 0 ? 1 : 0] = object;
  }
  return movers;
}

Eigen::MatrixXd Unknowns::parameter_basis(const Network& network, std::span<const double> values,
                                          std::uint32_t index) const {
  const Object& object = network.objects[index];
  const Place& place = places[index];
  Eigen::MatrixXd all = Eigen::MatrixXd::Identity(object.size, object.size);
  if (object.kind == ObjectKind::body) std::copy(body_basis.begin(), body_basis.end(), all.data());
  if (object.compass) all = compass_at(network.globe, Vector3(&values[object.first])).transpose();
  if (place.turns) {
    const Matrix3 axes = angle_axes(angles_of(object, values), object.order);
    all.block<3, 3>(3, 3) = std::abs(axes.determinant()) > 1e-9 ? Matrix3(axes.inverse()) : Matrix3::Constant(kAbsent);
  }
  Eigen::MatrixXd basis(object.size, place.count);
  for (std::uint32_t i = 0, column = 0; i < object.size; ++i) {
    if ((place.free >> i & 1) != 0) basis.col(column++) = all.col(i);
  }
  return basis;
}

Eigen::MatrixXd Unknowns::in_unknowns(const Network& network, std::span<const double> values, std::uint32_t index,
                                      Eigen::MatrixXd rows) const {
  const Object& object = network.objects[index];
  const Place& place = places[index];
  // The body's only motion is in the prime meridian, whose column of the basis is the identity's.
  if (has_angles(object.kind) && !place.turns) {
    Matrix3 axes = angle_axes(angles_of(object, values), object.order);
    if (std::abs(axes.determinant()) < 1e-9) axes = angle_axes(angles_of(object, values).array() + 1e-8, object.order);
    const Matrix3 inverse = axes.inverse();
    for (Eigen::Index column = 0; column < rows.cols(); ++column) {
      rows.block<3, 1>(3, column) = inverse * Vector3(rows.block<3, 1>(3, column));
    }
  }
  if (object.compass) rows = compass_at(network.globe, Vector3(&values[object.first])).lazyProduct(rows).eval();
  for (std::uint32_t i = 0, row = 0; i < object.size; ++i) {
    if ((place.free >> i & 1) != 0) rows.row(row++) = rows.row(i);
  }
  return rows.topRows(place.count);
}

std::vector<double> Unknowns::stepped(const Network& network, const Grid& grid, std::vector<double> values,
                                      std::span<const double> step) const {
  for (const Image& image : network.images) bend_zoom_step(network, *this, grid, image, step, values);
  for (std::uint32_t index = 0; index < places.size(); ++index) {
    const Place& place = places[index];
    if (place.block == kNone) continue;
    const Object& object = network.objects[index];
    std::array<double, kMaxObjectSize> change{};
    const double* next = &step[first_unknown(grid, index)];
    for (std::uint32_t i = 0; i < object.size; ++i) {
      if ((place.free >> i & 1) == 0) continue;
      if (object.kind == ObjectKind::body) {
        for (std::uint32_t j = 0; j < object.size; ++j) change[j] += body_basis[i * object.size + j] * *next;
      } else {
        change[i] = *next;
      }
      ++next;
    }
    if (place.turns) {
      const Vector3 before = angles_of(object, values);
      const Matrix3 turned = rotation_from_vector(Vector3(&change[3])) * rotation_from_angles(before, object.order);
      Eigen::Map<Vector3>{&change[3]} = angles_near(turned, before, object.order) - before;
    }
    if (object.compass) {
      const Vector3 before(&values[object.first]);
      Vector3::Map(change.data()) = moved_by_compass(network.globe, before, Vector3(change.data())) - before;
    }
    for (std::uint32_t i = 0; i < object.size; ++i) values[object.first + i] += change[i];
  }
  return values;
}

std::vector<double> start_values(const Network& network) {
  announce_memory(sizeof(double) * network.parameters.size(), "for the unknowns of this network");
  return values_of(network.parameters);
}

std::uint32_t object_of_parameter(const Network& network, std::uint32_t parameter) {
  return std::partition_point(network.objects.begin(), network.objects.end(),
                              [parameter](const Object& object) { return object.first + object.size <= parameter; }) -
         network.objects.begin();
}

std::string parameter_name(const Network& network, std::uint32_t object, int index) {
  switch (network.objects[object].kind) {
    case ObjectKind::camera: {
      const auto camera = std::partition_point(network.cameras.begin(), network.cameras.end(),
                                               [object](const Camera& other) { return other.object < object; });
      return std::string(find_camera_model(camera->model)->parameters[index]);
    }
    case ObjectKind::orientation:
      return "orientation";
    case ObjectKind::gnss_bias:
      return std::string(index < 3 ? "shift_" : "drift_") + kCompassNames[index % 3];
    case ObjectKind::antenna:
      return index < 3 ? std::string("lever_") + kModelParameters[index] : "time_offset";
    case ObjectKind::correction:
      return correction_name(index);
    case ObjectKind::body:
      return network.rotation.estimated[index].name();
    case ObjectKind::shape:
      for (const Measurement& measurement : network.measurements) {
        if (std::count(measurement.objects.begin(), measurement.objects.end(), object) > 0) {
          return shape_type(measurement).parameter_name(index);
        }
      }
      return std::to_string(index);
    default:
      return network.objects[object].compass ? kCompassNames[index] : kModelParameters[index];
  }
}

double parameter_unit(const Network& network, std::uint32_t object, int index) {
  const ObjectKind kind = network.objects[object].kind;
  const bool angular = kind == ObjectKind::orientation || is_turning(kind, index);
  return angular ? radians_per(network.angle_unit) : 1;
}

}  // namespace quire
