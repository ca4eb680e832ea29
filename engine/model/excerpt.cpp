#include "engine/model/excerpt.h"

namespace quire {

Excerpt::Excerpt(const Network& whole) : whole_(whole) {
  network.measurements = whole.measurements.scratch();
  network.groups = whole.groups;
  network.angle_unit = whole.angle_unit;
  network.globe = whole.globe;
  network.survey = whole.survey;
}

std::uint32_t Excerpt::add_object(std::uint32_t object) {
  const auto [entry, added] = numbers_.try_emplace(object, static_cast<std::uint32_t>(source.size()));
  if (!added) return entry->second;
  const auto parameters = whole_.parameters_of(object);
  network.objects.push_back(whole_.objects[object]);
  network.objects.back().first = static_cast<std::uint32_t>(network.parameters.size());
  network.parameters.insert(network.parameters.end(), parameters.begin(), parameters.end());
  if (!whole_.geoid.empty()) network.geoid.push_back(whole_.geoid[object]);
  source.push_back(object);
  return entry->second;
}

void Excerpt::add(Measurement measurement) {
  for (std::uint32_t& object : measurement.objects) object = add_object(object);
  network.measurements.add(std::move(measurement));
}

}  // namespace quire
