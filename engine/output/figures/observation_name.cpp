#include "engine/output/figures/observation_name.h"

#include "engine/formats/text/words.h"
#include "engine/model/globe.h"
#include "engine/model/measurement_type.h"
#include "engine/model/rotation.h"

namespace quire {

std::string ObservationName::in_words() const {
  const std::string part = component.empty() ? "" : " (" + component + ")";
  if (type == "image") return "point " + in_quotes(to) + " in image " + in_quotes(id) + part;
  const std::string what = type == "control" ? "control point" : "the " + std::string(type) + (to.empty() ? " of" : "");
  return what + " " + in_quotes(id) + (to.empty() ? "" : " to " + in_quotes(to)) + part;
}

ObservationName name_coordinate(std::string_view point, std::uint32_t axis, bool compass, bool surmised) {
  if (surmised) return {"radius", "", point, point};
  return {"control", "", point, point, "", compass ? kCompassNames[axis] : std::string(1, "xyz"[axis])};
}

ObservationName name_observation(const Problem& problem, Tag tag, const Track* track, int row) {
  const Network& network = problem.network;
  if (tag.kind == Tag::ray) {
    const std::string_view image = network.images[track->rays()[tag.index].image].id;
    return {"image", image, track->id(), image, track->id(), row == 0 ? "x" : "y"};
  }
  if (tag.kind == Tag::coordinate) return name_coordinate(track->id(), tag.index, track->compass, track->surmised);
  return name_item(problem, problem.item(tag), row);
}

ObservationName name_item(const Problem& problem, const Item& item, int row) {
  const Network& network = problem.network;
  const Tag tag = item.tag;
  ObservationName name;
  std::uint32_t first = kNone;
  if (tag.kind == Tag::parameter) {
    first = object_of_parameter(network, tag.index);
    const int index = static_cast<int>(tag.index - network.objects[first].first);
    name.type = network.groups[problem.parameter_groups[Problem::parameter_class(network.objects[first].kind, index)]];
    name.component = parameter_name(network, first, index);
    name.unit = parameter_unit(network, first, index);
  } else {
    const Measurement& measurement = item.measurement;
    const MeasurementType& type = measurement_types()[measurement.type];
    first = measurement.objects[0];
    name.type = type.name;
    name.component = type.component(measurement, row);
    if (type.name == "angle") name.component = "from " + network.objects[measurement.objects[2]].id;
    name.unit = type.angular ? radians_per(network.angle_unit) : 1;
    if (measurement.objects.size() > 1 && !is_of_gnss(network.objects[measurement.objects[1]].kind))
      name.to = network.objects[measurement.objects[1]].id;
  }
  name.id = network.objects[first].id;
  if (is_of_image(network.objects[first].kind)) name.image = name.id;
  if (network.is_point(first)) name.point = name.id;
  return name;
}

}  // namespace quire
