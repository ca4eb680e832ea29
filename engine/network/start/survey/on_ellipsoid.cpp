#include "engine/network/start/survey/on_ellipsoid.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <utility>

#include "engine/model/globe.h"
#include "engine/model/measurements/types.h"
#include "engine/model/object_sets.h"
#include "engine/network/start/survey/gaps.h"

namespace quire {
namespace {

Vector3 given_position(const Network& network, std::uint32_t point) {
  const auto p = network.parameters_of(point);
  return {p[0].value, p[1].value, p[2].value};
}

void set_position(Network& network, std::uint32_t point, const Vector3& position) {
  for (int axis = 0; axis < 3; ++axis) network.parameters_of(point)[axis].value = position[axis];
}

// In the plane, x and y are along the axes at `origin`, and z is the height.
void start_in_plane(Network& network, const Vector3& origin) {
  const ReferenceEllipsoid ellipsoid = plumb_ellipsoid(network.globe);
  const Matrix3 axes = compass_at(network.globe, origin);
  Excerpt part(network);
  take_gaps(network, part);
  Network& flat = part.network;
  flat.globe = {};
  for (std::uint32_t object = 0; object < flat.objects.size(); ++object) {
    if (!flat.is_point(object)) continue;
    const Vector3 position = given_position(flat, object), local = axes * (position - origin);
    set_position(flat, object, {local.x(), local.y(), ellipsoid.geodetic(position).height});
  }
  flat.measurements.rewrite([&](std::uint32_t /*index*/, Measurement& measurement) {
    const std::string_view name = measurement_types()[measurement.type].name;
    if (name == "baseline") Vector3::Map(measurement.observed.data()) = axes * Vector3(measurement.observed.data());
    if (name == "ellipsoid_distance") measurement.type = measurement_type("horizontal_distance");
    return true;
  });
  start_measurements(flat, Seeding::none);
  const double usual_height = ellipsoid.geodetic(origin).height;
  for (std::uint32_t object = 0; object < part.source.size(); ++object) {
    if (!flat.is_point(object) || !given_position(network, part.source[object]).hasNaN()) continue;
    const Vector3 local = given_position(flat, object);
    Geodetic place = ellipsoid.geodetic(origin + axes.topRows<2>().transpose() * local.head<2>());
    place.height = std::isnan(local.z()) ? usual_height : local.z();
    set_position(network, part.source[object], ellipsoid.geocentric(place));
  }
}

// What is known and what is observed in one part of a network.
struct Anchors {
  std::array<int, 3> held{};  // East, north and up.
  std::uint8_t unknown = 0;
  bool oriented = false, scaled = false, photographed = false;
  std::uint32_t levelled = kNone;  // A measurement that depends on the vertical.

  const char* lack() const {
    const int in_plan = held[0] + held[1];
    if ((unknown & kVerticalAxis) != 0 && held[2] == 0) return "a height";
    if ((unknown & kHorizontalAxes) == 0) return nullptr;
    if (held[0] == 0 || held[1] == 0) return "a position east and north";
    if (!oriented && in_plan < 3) return "an orientation, from an azimuth, a baseline or a second station";
    return !scaled && in_plan < (oriented ? 3 : 4) ? "a scale, from a distance or a second station" : nullptr;
  }
};

}  // namespace

std::vector<Unstarted> start_on_ellipsoid(Network& network) {
  std::optional<Vector3> origin;
  bool missing = false;
  for (std::uint32_t object = 0; object < network.objects.size(); ++object) {
    if (!network.is_point(object)) continue;
    missing |= given_position(network, object).hasNaN();
    if (!origin && !given_position(network, object).hasNaN()) origin = given_position(network, object);
  }
  if (missing && origin) start_in_plane(network, *origin);
  start_orientations(network);

  std::vector<Unstarted> unstarted;
  std::vector<bool> named(network.objects.size());
  std::uint32_t next = 0;
  for (const Measurement& measurement : network.measurements) {
    const std::uint32_t index = next++;
    for (const std::uint32_t object : measurement.objects) {
      if (named[object] || !std::isnan(network.parameters_of(object)[0].value)) continue;
      named[object] = true;
      unstarted.push_back({object, index,
                           fmt::format("the observations do not lead from known points to {} '{}'; check its id, or "
                                       "give approximate coordinates in points.csv",
                                       kind_name(network.objects[object].kind), network.objects[object].id)});
    }
  }
  return unstarted;
}

std::optional<Unstarted> find_drifting_part(const Network& network, std::span<const std::uint32_t> rays_on_points) {
  ObjectSets sets(network.objects.size());
  for (const Measurement& measurement : network.measurements) {
    for (const std::uint32_t object : measurement.objects) sets.join(measurement.objects[0], object);
  }
  std::map<std::uint32_t, Anchors> parts;
  std::uint32_t next = 0;
  for (const Measurement& measurement : network.measurements) {
    const std::uint32_t index = next++;
    const std::string_view name = measurement_types()[measurement.type].name;
    Anchors& part = parts[sets.root(measurement.objects[0])];
    part.unknown |= axes_of(measurement);
    part.oriented |= name == "baseline" || name.ends_with("azimuth");
    part.scaled |= name == "baseline" || name == "chord" || name.ends_with("distance");
    for (int axis = 0; axis < 3 && measurement.objects.size() == 1; ++axis)
      part.held[axis] += axes_of(measurement) >> axis & 1;
    if (name != "baseline" && name != "distance" && measurement.objects.size() > 1)
      part.levelled = std::min(part.levelled, index);
  }
  for (std::uint32_t object = 0; object < network.objects.size(); ++object) {
    const auto part = parts.find(sets.root(object));
    if (part == parts.end()) continue;
    const bool point = network.is_point(object);
    part->second.photographed |= rays_on_points[object] > 0;
    part->second.oriented |= !point && network.parameters_of(object)[0].sigma >= 0;
    for (int axis = 0; axis < 3 && point; ++axis)
      part->second.held[axis] += network.parameters_of(object)[axis].sigma >= 0;
  }
  for (const auto& [root, part] : parts) {
    if (part.levelled == kNone || part.photographed || part.lack() == nullptr) continue;
    return Unstarted{root, part.levelled,
                     fmt::format("the network of station '{}' lacks {}. On an ellipsoid only baselines can form a free "
                                 "network; hold a station, or give it sigmas",
                                 network.objects[root].id, part.lack())};
  }
  return std::nullopt;
}

}  // namespace quire
