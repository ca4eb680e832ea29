#include "engine/network/start/survey/plain_survey.h"

#include <algorithm>
#include <numbers>

#include "engine/model/measurement_type.h"

namespace quire {
namespace {

// A long set stays by itself, so that a wrong reading in it turns no other.
bool is_joinable(const Network& network, const Fan& fan) {
  return fan.orientation == kNone || fan.readings.size() <= 2 ||
         std::ranges::any_of(fan.readings,
                             [&](const Fan::Reading& reading) { return !network.is_point(reading.target); });
}

}  // namespace

bool PlainSurvey::is_needed(const Network& network) {
  const auto is_rewritten = [](const Measurement& entry) {
    const std::string_view type = measurement_types()[entry.type].name;
    return type == "angle" || type == "azimuth" || type == "plumb" || type == "coordinate";
  };
  if (std::ranges::any_of(network.measurements, is_rewritten)) return true;
  return std::ranges::any_of(fans_of(network), [&](const auto& station) {
    const auto joinable = [&](const Fan& fan) { return is_joinable(network, fan); };
    return network.survey.sense() < 0 || (station.second.size() > 1 && std::ranges::any_of(station.second, joinable));
  });
}

PlainSurvey::PlainSurvey(const Network& original) : original_(original) {
  network.objects = original.objects;
  network.parameters = original.parameters;
  network.measurements = original.measurements.scratch();
  for (const auto& [station, fans] : fans_of(original)) add_station(station, fans);
  std::uint32_t next = 0;
  for (const Measurement& entry : original.measurements) {
    const std::uint32_t index = next++;
    const std::string_view type = measurement_types()[entry.type].name;
    if (type == "plumb") {
      add("direction", {entry.objects[0], entry.objects[1], add_set(0)}, 0, index);
      add("horizontal_distance", entry.objects, 0, index);
      add("zenith", entry.objects, entry.constants[2] > 0 ? 0 : std::numbers::pi, index).constants = entry.constants;
    } else if (!is_horizontal_angle(entry)) {
      network.measurements.add(entry), source.push_back(index);
    }
    if (type != "coordinate") continue;
    double& value = network.parameters_of(entry.objects[0])[static_cast<int>(entry.constants[0])].value;
    if (std::isnan(value)) value = entry.observed[0];
  }
}

Measurement& PlainSurvey::add(std::string_view type, std::vector<std::uint32_t> objects, double observed,
                              std::uint32_t from) {
  source.push_back(from);
  return network.measurements.add({measurement_type(type), 0, 0, std::move(objects), {observed}, {0}});
}

std::uint32_t PlainSurvey::add_set(double zero) {
  return network.add_object(ObjectKind::orientation, "", std::array{Parameter{zero}});
}

void PlainSurvey::add_station(std::uint32_t station, const std::vector<Fan>& fans) {
  std::multimap<std::uint32_t, std::pair<std::size_t, double>> sights;  // By target: a fan, and its reading.
  for (std::size_t i = 0; i < fans.size(); ++i) {
    if (!is_joinable(original_, fans[i])) continue;
    for (const Fan::Reading& reading : fans[i].readings) sights.insert({reading.target, {i, reading.turn}});
  }
  std::vector<bool> taken(fans.size());
  for (std::size_t first = 0; first < fans.size(); ++first) {
    if (taken[first]) continue;
    taken[first] = true;
    std::vector<std::pair<const Fan*, double>> joined = {{&fans[first], 0}};  // With the turn to each one's zero.
    for (std::size_t next = 0; next < joined.size() && is_joinable(original_, fans[first]); ++next) {
      const auto [fan, offset] = joined[next];
      for (const Fan::Reading& reading : fan->readings) {
        const auto [begin, end] = sights.equal_range(reading.target);
        for (auto sight = begin; sight != end; ++sight) {
          const auto [other, turn] = sight->second;
          if (!taken[other]) joined.emplace_back(&fans[other], offset + reading.turn - turn);
          taken[other] = true;
        }
        sights.erase(begin, end);
      }
    }
    add_joined(station, joined);
  }
}

void PlainSurvey::add_joined(std::uint32_t station, const std::vector<std::pair<const Fan*, double>>& joined) {
  const std::uint32_t set = add_set(kAbsent);
  for (const auto& [fan, offset] : joined) {
    double& zero = network.parameters_of(set)[0].value;
    if (std::isnan(zero)) zero = fan->zero - offset;
    if (fan->orientation != kNone) followers_.push_back({fan->orientation, set, offset});
    for (const Fan::Reading& reading : fan->readings) {
      if (network.is_point(reading.target)) {
        add("direction", {station, reading.target, set}, offset + reading.turn, reading.measurement);
      } else {
        followers_.push_back({reading.target, set, offset + reading.turn});
      }
    }
  }
}

void PlainSurvey::hand_back(Network& original) const {
  for (std::size_t i = 0; i < original.parameters.size(); ++i)
    original.parameters[i].value = network.parameters[i].value;
  for (const Follower& follower : followers_) {
    double& value = original.parameters_of(follower.object)[0].value;
    if (std::isnan(value)) value = network.parameters_of(follower.set)[0].value + follower.turn;
  }
}

}  // namespace quire
