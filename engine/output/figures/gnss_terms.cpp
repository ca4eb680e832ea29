#include "engine/output/figures/gnss_terms.h"

#include <fmt/format.h>

#include "engine/formats/text/words.h"
#include "engine/output/figures/late_alert.h"

namespace quire {

void doubt_gnss_terms(Outcome& outcome) {
  constexpr std::array kLargestSd = {0.3, 0.3, 0.3, 0.1};
  const Network& network = outcome.problem.network;
  const auto antenna = std::ranges::find(network.objects, ObjectKind::antenna, &Object::kind);
  if (antenna == network.objects.end() || outcome.cofactors == nullptr || outcome.checks.cause) return;
  const auto index = static_cast<std::uint32_t>(antenna - network.objects.begin());
  const Eigen::MatrixXd cofactors = outcome.cofactors->of_object(index);
  std::vector<std::string> loose;
  for (int i = 0; i < 4; ++i) {
    if (std::sqrt(outcome.variance() * cofactors(i, i)) > kLargestSd[i])
      loose.push_back(parameter_name(network, index, i));
  }
  if (loose.empty()) return;
  add_late_alert(
      outcome,
      {"weak_gnss_term", "", "",
       fmt::format("these flights hardly determine {}, so the GNSS terms may be wrong by far more than their sd. "
                   "Take that out of --gnss, or add strips in other directions, heights and speeds",
                   join_words(loose))});
}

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
