#include "engine/network/start/survey/fans.h"

#include "engine/model/measurements/types.h"

namespace quire {

bool is_horizontal_angle(const Measurement& measurement) {
  const MeasurementType& type = measurement_types()[measurement.type];
  return type.angular && type.point_axes == kHorizontalAxes;
}

std::size_t sighted_objects(const Measurement& measurement) {
  return measurement_types()[measurement.type].name == "direction" ? 2 : measurement.objects.size();
}

std::map<std::uint32_t, std::vector<Fan>> fans_of(const Network& network) {
  std::map<std::uint32_t, std::vector<Fan>> stations;
  std::map<std::uint32_t, std::size_t> of_set;
  const std::uint16_t azimuth = measurement_type("azimuth"), angle = measurement_type("angle");
  for (const std::uint16_t type : {azimuth, measurement_type("direction"), angle}) {
    std::uint32_t next = 0;
    for (const Measurement& entry : network.measurements) {
      const std::uint32_t index = next++;
      if (entry.type != type) continue;
      std::vector<Fan>& fans = stations[entry.objects[0]];
      Fan::Reading reading{entry.objects[1], network.survey.sense() * entry.observed[0], entry.covariance[0], index,
                           entry.cluster != kNone};
      if (type == angle) {
        reading.variance /= 2;
        fans.push_back({.readings = {{entry.objects[2], 0, reading.variance, index, reading.correlated}, reading}});
      } else if (type == azimuth) {
        if (fans.empty()) fans.push_back({kNone, network.survey.north(), true});
        fans[0].readings.push_back(reading);
      } else {
        const auto [place, added] = of_set.try_emplace(entry.objects[2], fans.size());
        if (added) fans.push_back({entry.objects[2], network.parameters_of(entry.objects[2])[0].value});
        fans[place->second].readings.push_back(reading);
      }
    }
  }
  return stations;
}

}  // namespace quire
