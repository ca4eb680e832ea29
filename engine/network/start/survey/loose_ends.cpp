#include "engine/network/start/survey/loose_ends.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "engine/model/measurement_type.h"
#include "engine/network/start/survey/fans.h"

namespace quire {
namespace {

std::uint8_t missing_axes(const Network& network, std::uint32_t point) {
  std::uint8_t missing = 0;
  for (int axis = 0; axis < 3; ++axis) missing |= std::isnan(network.parameters_of(point)[axis].value) ? 1 << axis : 0;
  return missing;
}

// Lines from one station cannot place a point without a length, and nor can one angle at the point itself.
bool are_lone(const Network& network, std::uint32_t point, const std::vector<std::uint32_t>& measurements) {
  std::set<std::uint32_t> neighbours;
  bool only_angles_here = true;
  for (const std::uint32_t index : measurements) {
    const Measurement& entry = network.measurements[index];
    const bool here = entry.objects[0] == point;
    only_angles_here = only_angles_here && here && is_horizontal_angle(entry) && entry.objects.size() > 2;
    if (!here) neighbours.insert(entry.objects[0]);
    for (std::size_t i = 1; here && i < sighted_objects(entry); ++i) neighbours.insert(entry.objects[i]);
  }
  const auto is_point = [&](std::uint32_t object) { return network.objects[object].kind == ObjectKind::point; };
  return std::ranges::all_of(neighbours, is_point) && neighbours.size() <= (only_angles_here ? 2U : 1U);
}

}  // namespace

void find_azimuth_marks(Network& network, std::span<const std::uint32_t> rays_on_points, const Warn& warn) {
  struct Sighted {
    std::uint32_t station;
    std::set<const Fan*> fans;
    bool otherwise = false;
  };
  const auto stations = fans_of(network);
  std::map<std::uint32_t, Sighted> targets;
  for (const auto& [station, fans] : stations) {
    for (const Fan& fan : fans) {
      for (const Fan::Reading& reading : fan.readings) {
        if (network.objects[reading.target].kind != ObjectKind::point) continue;
        if (rays_on_points[reading.target] > 0 || (missing_axes(network, reading.target) & 0b011) == 0) continue;
        Sighted& sighted = targets.try_emplace(reading.target, Sighted{station}).first->second;
        sighted.fans.insert(&fan);
        sighted.otherwise |= sighted.station != station || stations.contains(reading.target);
      }
    }
  }
  for (const Measurement& entry : network.measurements) {
    if (is_horizontal_angle(entry) || (axes_of(entry) & 0b011) == 0) continue;
    for (const std::uint32_t object : entry.objects) targets.erase(object);
  }
  for (const auto& [target, sighted] : targets) {
    if (sighted.otherwise || sighted.fans.size() < 2) continue;
    const std::string id = network.objects[target].id;
    const std::uint32_t mark = network.add_object(ObjectKind::orientation, id, std::array<Parameter, 1>{});
    for (const Fan* fan : sighted.fans) {
      for (const Fan::Reading& reading : fan->readings)
        std::ranges::replace(network.measurements[reading.measurement].objects, target, mark);
    }
    warn({"azimuth_mark", "", id,
          fmt::format("only '{}' sights it, so it serves as an azimuth mark and gets no x and y",
                      network.objects[sighted.station].id)});
  }
}

bool leave_out_lone_observations(Network& network, std::span<const Unstarted> unstarted,
                                 std::span<const std::uint32_t> rays_on_points, const Warn& warn) {
  std::map<std::uint32_t, std::vector<std::uint32_t>> needing;  // By point.
  for (const Unstarted& failure : unstarted) {
    if (network.objects[failure.object].kind == ObjectKind::point && rays_on_points[failure.object] == 0)
      needing[failure.object];
  }
  for (std::uint32_t index = 0; index < network.measurements.size(); ++index) {
    for (const std::uint32_t object : network.measurements[index].objects) {
      const auto found = needing.find(object);
      if (found != needing.end() && (axes_of(network.measurements[index]) & missing_axes(network, object)) != 0)
        found->second.push_back(index);
    }
  }
  std::map<std::uint32_t, std::uint32_t> lone;  // The point, by measurement.
  for (const auto& [point, measurements] : needing) {
    if (!are_lone(network, point, measurements)) continue;
    for (const std::uint32_t index : measurements) lone.emplace(index, point);
  }
  if (lone.empty() || (lone.size() == network.measurements.size() && network.images.empty())) return false;
  std::vector<Measurement> kept;
  for (std::uint32_t index = 0; index < network.measurements.size(); ++index) {
    Measurement& entry = network.measurements[index];
    if (!lone.contains(index)) {
      kept.push_back(std::move(entry));
      continue;
    }
    warn({"lone_observation", "", network.objects[lone[index]].id,
          fmt::format("{}:{}: {} is left out, since too little is observed to place the point; check its id, or add "
                      "observations",
                      file_of(network, entry), entry.line, describe_measurement(network, entry))});
  }
  network.measurements = std::move(kept);
  return true;
}

}  // namespace quire
