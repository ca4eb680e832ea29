#include "engine/formats/project/geocentric.h"

#include "engine/model/rotation.h"

namespace quire {
namespace {

bool images_look_at_origin(const Network& network) {
  constexpr double kLeastDistance = 1e4, kLeastCosine = 0.5;
  double started = 0, looking = 0;
  for (const Image& image : network.images) {
    const std::span<const Parameter> p = network.parameters_of(image.pose);
    const Vector3 centre(p[0].value, p[1].value, p[2].value), angles(p[3].value, p[4].value, p[5].value);
    if (centre.hasNaN() || angles.hasNaN()) continue;
    ++started;
    const Vector3 back = rotation_from_angles(angles, network.objects[image.pose].order).col(2);
    looking += centre.norm() > kLeastDistance && back.dot(centre.normalized()) > kLeastCosine;
  }
  return looking > 0.9 * started;
}

}  // namespace

Globe choose_globe(const Network& network, std::optional<bool> stated, RecordSink& sink) {
  const bool guessed = !stated && network.body == kNone && images_look_at_origin(network);
  if (guessed) {
    sink.warn({"geocentric", "", "",
               "the images look at the origin from afar, so it is taken for a body's centre, and 'up' in points.csv "
               "for the radius. If it is not, write verticals = \"parallel\" in project.toml"});
  }
  return guessed || stated.value_or(network.body != kNone) ? Globe{Globe::Verticals::radial} : Globe{};
}

}  // namespace quire
