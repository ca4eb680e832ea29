#include "engine/output/figures/gnss_terms.h"

namespace quire {

std::vector<GnssTerm> estimated_gnss_terms(const Outcome& outcome, std::span<const double> sd) {
  const Network& network = outcome.problem.network;
  std::map<std::uint32_t, std::string_view> first_images;
  for (const Measurement& measurement : network.measurements) {
    for (const std::uint32_t object : measurement.objects) {
      if (is_of_gnss(network.objects[object].kind))
        first_images.try_emplace(object, network.objects[measurement.objects[0]].id);
    }
  }
  std::vector<GnssTerm> terms;
  for (const auto& [index, image] : first_images) {
    const Object& object = network.objects[index];
    const Unknowns::Place& place = outcome.problem.unknowns.places[index];
    const bool of_flight = object.kind == ObjectKind::gnss_bias;
    for (std::uint32_t nth = 0; nth < place.count; ++nth) {
      const int i = place.parameter_of(nth);
      terms.push_back({of_flight ? std::string_view(object.id) : "", of_flight ? image : "", place.observations,
                       parameter_name(network, index, i), outcome.iteration.current.values[object.first + i],
                       sd[object.first + i],
                       i < 3       ? "m"
                       : of_flight ? "m/s"
                                   : "s"});
    }
  }
  return terms;
}

}  // namespace quire
