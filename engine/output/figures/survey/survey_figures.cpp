#include "engine/output/figures/survey/survey_figures.h"

#include "engine/network/network_bytes.h"
#include "engine/output/figures/point_geometry.h"
#include "quire/error.h"

namespace quire {
namespace {

// So that P9 comes before P10.
auto natural_order(std::string_view id) {
  const std::size_t stem = id.find_last_not_of("0123456789") + 1;
  return std::tuple(id.substr(0, stem), id.size(), id);
}

std::vector<PointPairIds> observed_pairs(const Network& network) {
  std::vector<PointPairIds> pairs;
  for (const Measurement& measurement : network.measurements) {
    for (std::size_t i = 1; i < measurement.objects.size() && is_surveyed(measurement); ++i) {
      const std::uint32_t a = measurement.objects[0], b = measurement.objects[i];
      if (network.objects[b].kind == ObjectKind::point) pairs.push_back({std::min(a, b), std::max(a, b)});
    }
  }
  std::ranges::sort(pairs);
  pairs.erase(std::unique(pairs.begin(), pairs.end()), pairs.end());
  return pairs;
}

}  // namespace

SurveyFigures::SurveyFigures(Runtime& runtime, const Outcome& outcome, const Sinks& sinks) {
  const Network& network = outcome.problem.network;
  const std::vector<double>& values = outcome.iteration.current.values;
  const auto& places = outcome.problem.unknowns.places;
  runtime.budget().make_room(NetworkSize::of(network).result_bytes(), "for the results");
  const auto position_of = [&](std::uint32_t point) { return Vector3(&values[network.objects[point].first]); };

  // Both lists go in the order of the blocks, which is that of the cofactors' pages.
  for (std::uint32_t object = 0; object < places.size(); ++object) {
    if (network.objects[object].kind == ObjectKind::point && places[object].observations > 0)
      points.push_back({object, position_of(object), Vector3::Constant(kAbsent)});
  }
  std::ranges::sort(points, {}, [&](const SurveyPoint& point) { return places[point.object].block; });
  for (SurveyPoint& point : outcome.cofactors != nullptr ? std::span(points) : std::span<SurveyPoint>()) {
    const Matrix3 covariance = outcome.variance() * outcome.cofactors->of_object(point.object);
    const Vector3 idle = idle_compass_axes(outcome.problem, point.object);
    point.sd = idle + in_reported_axes(network, point.position, covariance).diagonal().unaryExpr(&sd_from);
    point.ellipse = PlanEllipse(network, point.position, covariance).without(idle);
  }
  std::ranges::sort(points, {},
                    [&](const SurveyPoint& point) { return natural_order(network.objects[point.object].id); });

  sights = observed_pairs(network);
  if (sights.size() > decltype(lines)::kWhole)
    std::ranges::stable_sort(
        sights, {}, [&](const PointPairIds& pair) { return std::min(places[pair[0]].block, places[pair[1]].block); });
  std::vector<std::uint32_t> scratch(outcome.problem.grid.blocks());
  for (const auto& [from, to] : sights) {
    if (runtime.stop_requested()) throw Cancelled();
    if (outcome.cofactors == nullptr || places[from].count + places[to].count == 0) continue;
    const Vector3 step = position_of(to) - position_of(from);
    const Vector3 level =
        level_axes(network, position_of(from)) * Vector3(step.x(), step.y(), std::isnan(step.z()) ? 0 : step.z());
    const RelativeEllipse line{
        {from, to},
        level.head<2>().norm(),
        PlanEllipse(network, position_of(from),
                    outcome.variance() * outcome.cofactors->of_difference(from, to, scratch))
            .without(idle_compass_axes(outcome.problem, from) + idle_compass_axes(outcome.problem, to))};
    sinks.line(line);
    lines.add(line, std::fmax(line.ellipse.horizontal_95(), line.ellipse.vertical_95()));
  }
  lines.finish();

  if (network.survey.planned) return;
  for_each_misclosure(network, values, [&](const Misclosure& loop) {
    sinks.loop(loop);
    const double scale = loop.kind != Misclosure::levelling ? loop.length : loop.sigma;
    loops[loop.kind].add(loop, loop.size() / (std::isnan(scale) ? 1 : scale));
  });
  for (Shortlist<Misclosure>& list : loops) list.finish();
}

}  // namespace quire
