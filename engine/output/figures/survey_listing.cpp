#include "engine/output/figures/survey_listing.h"

namespace quire {

bool is_surveyed(const Measurement& measurement) {
  const std::string_view name = measurement_types()[measurement.type].name;
  return !name.ends_with("_point") && name != "control" && name != "position";
}

bool is_survey(const Network& network) {
  const std::uint16_t distance = measurement_type("distance");
  return std::ranges::any_of(network.measurements, [&](const Measurement& measurement) {
    return is_surveyed(measurement) && (network.images.empty() || measurement.type != distance);
  });
}

void SurveyListing::add(const StripFigures& figures, std::span<const Item> items, const Network& network) {
  if (items.empty()) return;
  for (std::size_t i = 0; i < items.size(); ++i) {
    const ObservationFigures& observation = figures.observations[i];
    if (observation.tag.kind != Tag::measurement || !is_surveyed(items[i].measurement)) continue;
    std::uint32_t row = 0;
    for (const ScalarFigures& scalar : figures.scalars_of(observation)) {
      const double w = scalar.unweighted_w(observation.weight);
      const double size = network.survey.planned ? 1 - scalar.r : std::abs(std::isnan(w) ? scalar.v / scalar.sigma : w);
      rows.push_back({observation.tag.index, row++, observation.verdict.out(), std::fmax(size, 0), scalar.v,
                      scalar.sigma, scalar.r, w, scalar.mdb, scalar.shift});
    }
  }
  if (is_whole(network)) return;
  std::ranges::stable_sort(rows, std::greater(), &Row::size);
  rows.resize(std::min(rows.size(), kWorstListed));
}

}  // namespace quire
