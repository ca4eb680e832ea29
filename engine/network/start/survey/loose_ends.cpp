#include "engine/network/start/survey/loose_ends.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "engine/model/measurements/types.h"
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
  const auto is_point = [&](std::uint32_t object) { return network.is_point(object); };
  return std::ranges::all_of(neighbours, is_point) && neighbours.size() <= (only_angles_here ? 2U : 1U);
}

}  // namespace

void find_azimuth_marks(Network& network, std::span<const std::uint32_t> rays_on_points, const Warn& warn) {
  struct Sighted {
    std::uint32_t station;
    std::uint64_t first_fan;
    bool several_fans = false, otherwise = false;
  };
  std::vector<bool> possible(network.objects.size());
  for (std::uint32_t object = 0; object < possible.size(); ++object) {
    possible[object] = network.is_point(object) && rays_on_points[object] == 0 &&
                       (missing_axes(network, object) & kHorizontalAxes) != 0;
  }
  if (std::ranges::count(possible, true) == 0) return;
  for (const Measurement& entry : network.measurements) {
    if ((axes_of(entry) & kHorizontalAxes) == 0) continue;
    for (const std::uint32_t object :
         std::span(entry.objects).first(is_horizontal_angle(entry) ? 1 : entry.objects.size()))
      possible[object] = false;
  }
  std::map<std::uint32_t, Sighted> targets;
  std::uint64_t angles = network.objects.size();
  for (const Measurement& entry : network.measurements) {
    if (!is_horizontal_angle(entry)) continue;
    // As in fans.h: a station's azimuths, a set, or one angle.
    const std::size_t ends = sighted_objects(entry);
    const std::uint64_t fan = ends == 3 ? angles++ : entry.objects[entry.objects.size() == 2 ? 0 : 2];
    for (const std::uint32_t target : std::span(entry.objects).first(ends)) {
      if (!possible[target]) continue;
      Sighted& sighted = targets.try_emplace(target, Sighted{entry.objects[0], fan}).first->second;
      sighted.several_fans |= sighted.first_fan != fan;
      sighted.otherwise |= sighted.station != entry.objects[0];
    }
  }
  std::map<std::uint32_t, std::uint32_t> marks;  // By point.
  for (const auto& [target, sighted] : targets) {
    if (sighted.otherwise || !sighted.several_fans) continue;
    const std::string id = network.objects[target].id;
    marks[target] = network.add_object(ObjectKind::orientation, id, std::array<Parameter, 1>{});
    warn({"azimuth_mark", "", id,
          fmt::format("only '{}' sights it, so it serves as an azimuth mark and gets no x and y",
                      network.objects[sighted.station].id)});
  }
  if (marks.empty()) return;
  network.measurements.rewrite([&](std::uint32_t /*index*/, Measurement& entry) {
    for (std::uint32_t& object : entry.objects) {
      if (is_horizontal_angle(entry) && marks.contains(object)) object = marks[object];
    }
    return true;
  });
}

bool leave_out_lone_observations(Network& network, std::span<const Unstarted> unstarted,
                                 std::span<const std::uint32_t> rays_on_points, const Warn& warn) {
  std::map<std::uint32_t, std::vector<std::uint32_t>> needing;  // By point.
  for (const Unstarted& failure : unstarted) {
    if (network.is_point(failure.object) && rays_on_points[failure.object] == 0) needing[failure.object];
  }
  if (needing.empty()) return false;
  std::uint32_t next = 0;
  for (const Measurement& entry : network.measurements) {
    const std::uint32_t index = next++;
    for (const std::uint32_t object : entry.objects) {
      const auto found = needing.find(object);
      if (found != needing.end() && (axes_of(entry) & missing_axes(network, object)) != 0)
        found->second.push_back(index);
    }
  }
  std::map<std::uint32_t, std::uint32_t> lone;  // The point, by measurement.
  for (const auto& [point, measurements] : needing) {
    if (!are_lone(network, point, measurements)) continue;
    for (const std::uint32_t index : measurements) lone.emplace(index, point);
  }
  if (lone.empty() || (lone.size() == network.measurements.size() && network.images.empty())) return false;
  network.measurements.rewrite([&](std::uint32_t index, const Measurement& entry) {
    if (!lone.contains(index)) return true;
    warn({"lone_observation", "", network.objects[lone[index]].id,
          fmt::format("{}:{}: {} is left out, since too little is observed to place the point; check its id, or add "
                      "observations",
                      file_of(network, entry), entry.line, describe_measurement(network, entry))});
    return false;
  });
  return true;
}

}  // namespace quire
