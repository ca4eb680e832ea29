#include "engine/output/figures/survey/survey_figures.h"

#include "engine/output/figures/point_geometry.h"

namespace quire {
namespace {

// So that P9 comes before P10.
auto natural_order(std::string_view id) {
  const std::size_t stem = id.find_last_not_of("0123456789") + 1;
  return std::tuple(id.substr(0, stem), id.size(), id);
}

// Each pair once. In a large network they come in the order of the blocks, which is that of the cofactors' pages.
void for_each_sight(Runtime& runtime, const Problem& problem, const std::function<void(const SurveySight&)>& visit) {
  const Network& network = problem.network;
  const auto rank = [&](std::uint32_t point) -> std::uint64_t {
    if (SurveyListing::is_whole(network)) return point;
    const std::uint32_t block = problem.unknowns.places[point].block;
    return block != kNone ? block : problem.grid.blocks() + point;
  };
  Table& table = runtime.pager().table("sight-runs");
  table.clear();
  ExternalSorter sorter(runtime.pager(), table, {}, runtime.workers().for_each());
  for (const Measurement& measurement : network.measurements) {
    const std::string_view type = measurement_types()[measurement.type].name;
    for (std::size_t i = 1; i < measurement.objects.size() && is_surveyed(measurement); ++i) {
      const auto [a, b] = std::minmax(measurement.objects[0], measurement.objects[i]);
      if (!network.is_point(a) || !network.is_point(b)) continue;
      sorter.add(std::min(rank(a), rank(b)) << 32 | std::max(rank(a), rank(b)),
                 SurveySight{{a, b}, type.ends_with("distance") || type == "baseline" ? 1U : 0U});
    }
  }
  {
    SortedReader reader(table, sorter.finish());
    for (bool more = reader.next(); more;) {
      runtime.abandon_if_stopped();
      SurveySight sight = reader.as<SurveySight>();
      while ((more = reader.next()) && reader.as<SurveySight>().points == sight.points)
        sight.has_length |= reader.as<SurveySight>().has_length;
      visit(sight);
    }
  }
  table.clear();
}

}  // namespace

void SurveyFigures::find_points(Runtime& runtime, const Outcome& outcome) {
  const Network& network = outcome.problem.network;
  const auto& places = outcome.problem.unknowns.places;
  runtime.budget().make_room(2 * sizeof(std::uint32_t) * places.size(), "for the results");
  std::vector<std::uint32_t> observed;
  for (std::uint32_t object = 0; object < places.size(); ++object) {
    if (network.is_point(object) && places[object].observations > 0) observed.push_back(object);
  }
  std::ranges::stable_sort(observed, {}, [&](std::uint32_t object) { return places[object].block; });
  for (const std::uint32_t object : observed) {
    SurveyPoint point{object, outcome.position_of(object), Vector3::Constant(kAbsent)};
    if (outcome.cofactors != nullptr) {
      const Matrix3 covariance = outcome.variance() * outcome.cofactors->of_object(object);
      const Vector3 idle = idle_compass_axes(outcome.problem, object);
      point.sd = idle + in_reported_axes(network, point.position, covariance).diagonal().unaryExpr(&sd_from);
      point.ellipse = PlanEllipse(network, point.position, covariance).without(idle);
    }
    points.add(point);
    listed_points.add(point, std::fmax(point.ellipse.horizontal_95(), point.ellipse.vertical_95()));
  }
  listed_points.finish();
  const auto by_id = [&](const SurveyPoint& point) { return natural_order(network.objects[point.object].id); };
  std::ranges::sort(points.entries, {}, by_id);
  if (listed_points.is_whole())
    std::ranges::sort(listed_points.entries, {}, [&](const auto& entry) { return by_id(entry.second); });
}

void SurveyFigures::find_lines(Runtime& runtime, const Outcome& outcome, const Sinks& sinks) {
  const Network& network = outcome.problem.network;
  const auto& places = outcome.problem.unknowns.places;
  std::vector<std::uint32_t> scratch(outcome.problem.grid.blocks());
  for_each_sight(runtime, outcome.problem, [&](const SurveySight& sight) {
    sights.add(sight);
    const auto [from, to] = sight.points;
    if (outcome.cofactors == nullptr || places[from].count + places[to].count == 0) return;
    const Vector3 start = outcome.position_of(from), step = outcome.position_of(to) - start;
    const Vector3 level = level_axes(network, start) * Vector3(step.x(), step.y(), std::isnan(step.z()) ? 0 : step.z());
    const RelativeEllipse line{
        sight.points, level.head<2>().norm(),
        PlanEllipse(network, start, outcome.variance() * outcome.cofactors->of_difference(from, to, scratch))
            .without(idle_compass_axes(outcome.problem, from) + idle_compass_axes(outcome.problem, to))};
    sinks.line(line);
    lines.add(line, std::fmax(line.ellipse.horizontal_95(), line.ellipse.vertical_95()));
  });
  lines.finish();
}

SurveyFigures::SurveyFigures(Runtime& runtime, const Outcome& outcome, const Sinks& sinks) {
  find_points(runtime, outcome);
  find_lines(runtime, outcome, sinks);
  if (outcome.problem.network.survey.planned) return;
  for_each_misclosure(runtime, outcome.problem.network, outcome.iteration.current.values, [&](const Misclosure& loop) {
    sinks.loop(loop);
    const double scale = loop.kind != Misclosure::levelling ? loop.length : loop.sigma;
    loops[loop.kind].add(loop, loop.size() / (std::isnan(scale) ? 1 : scale));
  });
  for (Shortlist<Misclosure>& list : loops) list.finish();
}

}  // namespace quire
