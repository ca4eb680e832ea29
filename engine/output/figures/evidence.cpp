#include "engine/output/figures/evidence.h"

#include <fmt/format.h>

#include "engine/output/figures/observation_name.h"

namespace quire {
namespace {

class Witness {
 public:
  Witness(const StripFigures& figures, const Problem& problem, const GrossLimits& limits, Evidence& evidence)
      : figures_(figures), problem_(problem), limits_(limits), evidence_(evidence) {}

  void add_point(const PointFigures& point) {
    bool contradicted = false, gross_ray = false;
    for (const ObservationFigures& observation : figures_.observations_of(point)) {
      const bool gross = add_observation(observation, point.track);
      (observation.tag.kind == Tag::coordinate ? contradicted : gross_ray) |= gross;
    }
    const Track& track = *point.track;
    if (track.surmised) return;
    if (gross_ray && point.rays == 0 && (track.is_control() || track.tied()) &&
        evidence_.unseen_control.size() < Evidence::kMostNamed) {
      double& largest = evidence_.unseen_control[std::string(track.id())];
      for (const ObservationFigures& ray : figures_.observations_of(point).first(track.ray_count)) {
        for (const ScalarFigures& scalar : figures_.scalars_of(ray)) largest = std::fmax(largest, std::abs(scalar.w));
      }
    }
    const bool fixed = track.has_sigma && (track.sigma(0) == 0 || track.sigma(1) == 0 || track.sigma(2) == 0);
    if (track.tied() && fixed && track.role != PointRole::check) ++evidence_.known[track.object].all;
    if (!track.is_control()) return;
    ++evidence_.control.all;
    evidence_.control.contradicted += contradicted;
  }

  void add_item(const ObservationFigures& observation, const Measurement& measurement) {
    const bool gross = add_observation(observation, nullptr);
    const auto count = [](Evidence::Counted& counted, bool contradicted) {
      ++counted.all, counted.contradicted += contradicted;
    };
    if (observation.tag.kind == Tag::parameter)
      return count(evidence_.known[object_of_parameter(problem_.network, observation.tag.index)], gross);
    if (is_known_position(measurement)) return count(evidence_.known[measurement.objects[0]], gross);
    for (const std::uint32_t object : measurement.objects)
      count(evidence_.measured[object], gross && observation.verdict.out());
  }

 private:
  // Returns whether it is grossly wrong.
  bool add_observation(const ObservationFigures& observation, const Track* track) {
    const auto scalars = figures_.scalars_of(observation);
    double largest = 0;
    int row = 0;
    for (std::size_t i = 0; i < scalars.size(); ++i) {
      // Without r, the residual in sigmas is a bound from below.
      const double w = std::isnan(scalars[i].r) && std::isnan(scalars[i].w)
                           ? scalars[i].v / scalars[i].sigma
                           : scalars[i].unweighted_w(observation.weight);
      if (std::abs(w) > largest) largest = std::abs(w), row = static_cast<int>(i);
    }
    const bool ray = observation.tag.kind == Tag::ray;
    if (observation.verdict.out()) {
      if (!ray && (track == nullptr || !track->surmised)) name_rejection(observation, track, row);
      return largest > limits_.rejected;
    }
    Evidence::Worst& worst = ray ? evidence_.worst_ray : evidence_.worst_other;
    if (largest > worst.w) {
      const ObservationName name = name_observation(problem_, observation.tag, track, row);
      const double r = std::isnan(scalars[row].r) ? 1 : std::clamp(scalars[row].r, kLeastControl, 1.0);
      worst = {largest, largest * std::sqrt((1 - r) / r), name.in_words(),
               fmt::format("{:.3g}", std::abs(scalars[row].v) / r / name.unit)};
    }
    return largest > limits_.in_use;
  }

  void name_rejection(const ObservationFigures& observation, const Track* track, int row) {
    ObservationName name = name_observation(problem_, observation.tag, track, row);
    const bool known = observation.tag.kind != Tag::measurement ||
                       is_known_position(problem_.network.measurements[observation.tag.index]);
    const std::string misfit = fmt::format("{}{}by {:.4g}", name.component, name.component.empty() ? "" : " ",
                                           std::abs(figures_.scalars_of(observation)[row].v) / name.unit);
    name.component.clear();
    auto& list = known ? evidence_.rejected_known : evidence_.rejected_measurements;
    if (list.size() >= Evidence::kMostNamed && !list.contains(name.in_words()))
      return void(++evidence_.unnamed_rejections);
    std::string& text = list[name.in_words()];
    text += (text.empty() ? "" : ", ") + misfit;
  }

  const StripFigures& figures_;
  const Problem& problem_;
  const GrossLimits& limits_;
  Evidence& evidence_;
};

}  // namespace

GrossLimits::GrossLimits(double vtpv, std::int64_t redundancy) {
  constexpr double kChance = 1e-7, kChanceOfAny = 1e-3;
  constexpr double kLeastW = 5;            // Whatever sigma0 is, an error must be gross by the stated sigmas too.
  constexpr double kLeastWWhenBlind = 20;  // Where they alone decide, they may well be too small.
  const OutlierTest test(vtpv, redundancy,
                         std::min(kChance, kChanceOfAny / static_cast<double>(std::max<std::int64_t>(redundancy, 1))));
  const double least = test.stated ? kLeastWWhenBlind : kLeastW;
  in_use = std::max(test.scale * test.critical, least);
  rejected = std::max(test.scale * std::min(test.critical_outside, kLeastWWhenBlind), least);
}

void add_evidence(const StripFigures& figures, std::span<const Item> items, const Problem& problem,
                  const GrossLimits& limits, std::span<const View> views, Evidence& evidence) {
  Witness witness(figures, problem, limits, evidence);
  for (const PointFigures& point : figures.points) {
    witness.add_point(point);
    for (std::uint32_t i = 0; i < point.track->ray_count && !views.empty() && point.has_position; ++i) {
      const std::uint32_t image = point.track->rays()[i].image;
      evidence.behind[image] +=
          !figures.observations_of(point)[i].verdict.out() && views[image].is_behind(point.position);
    }
  }
  for (std::size_t i = 0; i < items.size(); ++i) witness.add_item(figures.observations[i], items[i].measurement);
}

}  // namespace quire
