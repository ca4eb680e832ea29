#include "engine/network/start/survey/survey_graph.h"

#include <algorithm>
#include <map>
#include <numbers>
#include <numeric>

#include "engine/model/measurements/shape.h"

namespace quire {
namespace {

SurveyKind survey_kind_of(std::string_view type) {
  static const std::map<std::string_view, SurveyKind> survey_kinds = {{"distance", SurveyKind::distance},
                                                                      {"slope_distance", SurveyKind::distance},
                                                                      {"horizontal_distance", SurveyKind::horizontal},
                                                                      {"direction", SurveyKind::direction},
                                                                      {"zenith", SurveyKind::zenith},
                                                                      {"height_difference", SurveyKind::rise},
                                                                      {"baseline", SurveyKind::baseline},
                                                                      {"model_point", SurveyKind::model}};
  for (const ShapeType& shape : shape_types()) {
    if (shape.measurement == type) return SurveyKind::shape;
  }
  const auto found = survey_kinds.find(type);
  return found == survey_kinds.end() ? SurveyKind::other : found->second;
}

BookedSight sighting_of(const Measurement& entry, SurveyKind kind) {
  if (kind == SurveyKind::other) return {{}, kind};
  const bool lifted = kind == SurveyKind::distance || kind == SurveyKind::zenith;
  BookedSight sighting{{entry.objects[0], entry.objects[1], entry.objects.back()},
                       kind,
                       {},
                       std::sqrt(entry.covariance[0]),
                       lifted ? sight_lift(entry) : 0};
  std::ranges::copy(entry.observed, sighting.observed.begin());
  return sighting;
}

std::size_t ends_of(const BookedSight& sighting) {
  return sighting.kind == SurveyKind::other ? 0 : sighting.kind == SurveyKind::direction ? 3 : 2;
}

bool by_other_object(const SurveyGraph::Edge& a, const SurveyGraph::Edge& b) { return a.other < b.other; }

/// The remaining side of a right triangle. Noise can make it imaginary where it is nearly zero.
double other_leg(double hypotenuse, double leg) {
  return std::sqrt(std::max(hypotenuse * hypotenuse - leg * leg, 0.0));
}

}  // namespace

void Tie::reduce() {
  constexpr double kSteepest = 1e-3;
  if (!std::isnan(slope) && !std::isnan(zenith)) {
    const double lift = slope_lift - zenith_lift;
    const double sight = other_leg(slope, lift * std::sin(zenith)) - lift * std::cos(zenith);
    if (std::isnan(level)) level = sight * std::sin(zenith);
    if (std::isnan(rise)) rise = sight * std::cos(zenith) - zenith_lift;
  }
  if (std::isnan(level) && !std::isnan(slope) && !std::isnan(rise)) level = other_leg(slope, rise + slope_lift);
  if (std::isnan(rise) && std::sin(zenith) > kSteepest) rise = level / std::tan(zenith) - zenith_lift;
}

SurveyGraph::SurveyGraph(const Network& network)
    : network_(network), axes_(measured_axes(network)), starts_(network.objects.size() + 1) {
  std::vector<SurveyKind> kinds;
  for (const MeasurementType& type : measurement_types()) kinds.push_back(survey_kind_of(type.name));
  sightings_.reserve(network.measurements.size());
  for (const Measurement& entry : network.measurements) {
    const BookedSight& sighting = sightings_.emplace_back(sighting_of(entry, kinds[entry.type]));
    if (sighting.kind == SurveyKind::direction && starts_[entry.objects[2]] == 0)
      sets_[entry.objects[0]].push_back(entry.objects[2]);
    for (std::size_t i = 0; i < ends_of(sighting); ++i) ++starts_[sighting.objects[i]];
  }
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  edges_.resize(starts_.back());
  for (auto index = static_cast<std::uint32_t>(sightings_.size()); index-- > 0;) {
    const BookedSight& entry = sightings_[index];
    for (std::size_t i = 0; i < ends_of(entry); ++i)
      edges_[--starts_[entry.objects[i]]] = {entry.objects[i == 1 ? 0 : 1], index};
  }
  for (std::size_t object = 0; object < network.objects.size(); ++object) {
    std::stable_sort(edges_.data() + starts_[object], edges_.data() + starts_[object + 1], by_other_object);
  }
}

std::span<const std::uint32_t> SurveyGraph::sets(std::uint32_t station) const {
  const auto found = sets_.find(station);
  if (found == sets_.end()) return {};
  return found->second;
}

Tie SurveyGraph::tie(std::uint32_t neighbour, std::uint32_t point, FrameKind frame,
                     std::span<const double> values) const {
  const auto all = edges(point);
  const auto range = std::equal_range(all.begin(), all.end(), Edge{neighbour, 0}, by_other_object);
  const bool upright = frame.metric && frame.levelled;
  Tie tie;
  for (const Edge& edge : std::span(range.first, range.second)) {
    const BookedSight& entry = sighting(edge);
    const double* observed = entry.observed.data();
    const bool forward = entry.objects[0] == neighbour;
    const double sign = forward ? 1 : -1;
    switch (entry.kind) {
      case SurveyKind::distance:
        if (!frame.metric) break;
        tie.slope = *observed;
        tie.slope_lift = frame.levelled ? sign * entry.lift : 0;
        tie.sigma = std::max<double>(tie.sigma, entry.sigma);
        break;
      case SurveyKind::horizontal:
        if (upright) tie.level = *observed;
        tie.sigma = std::max<double>(tie.sigma, entry.sigma);
        break;
      case SurveyKind::direction:
        if (!std::isnan(tie.azimuth) || !frame.levelled || !frame.handed) break;
        tie.azimuth = *object_values(network_, values, entry.objects[2]) + *observed + (forward ? 0 : std::numbers::pi);
        break;
      case SurveyKind::zenith:
        if (!upright) break;
        tie.zenith = forward ? *observed : std::numbers::pi - *observed;
        tie.zenith_lift = sign * entry.lift;
        break;
      case SurveyKind::rise:
        if (upright) tie.rise = sign * *observed;
        break;
      case SurveyKind::baseline:
        if (frame.oriented) tie.azimuth = std::atan2(sign * observed[0], sign * observed[1]);
        if (!upright) break;
        tie.level = std::hypot(observed[0], observed[1]);
        tie.rise = sign * observed[2];
        break;
      case SurveyKind::model:
      case SurveyKind::shape:
      case SurveyKind::other:
        break;
    }
  }
  return tie;
}

}  // namespace quire
