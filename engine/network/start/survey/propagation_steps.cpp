// The ways in which one object gets its values from its neighbours.
#include <complex>

#include "engine/network/start/survey/propagation.h"
#include "engine/network/start/survey/similarity_fit.h"

namespace quire {

Tie Propagation::reduced_tie(std::uint32_t neighbour, std::uint32_t point) const {
  Tie tie = graph_.tie(neighbour, point, frame_, values_);
  tie.reduce();
  if (!frame_.levelled) return tie;
  const Vector3 difference = Vector3(at(point)) - Vector3(at(neighbour));
  if (std::isnan(tie.level)) tie.level = difference.head<2>().norm();
  if (std::isnan(tie.rise)) tie.rise = difference.z();
  tie.reduce();
  return tie;
}

std::vector<Propagation::Neighbour> Propagation::neighbours(std::uint32_t point) const {
  std::vector<Neighbour> around;
  for (const SurveyGraph::Edge& edge : graph_.edges(point)) {
    if (graph_.kind(edge.other) != ObjectKind::point || (!around.empty() && around.back().point == edge.other))
      continue;
    if (has_plan(edge.other) || has_height(edge.other)) around.push_back({edge.other, reduced_tie(edge.other, point)});
  }
  return around;
}

/// An azimuth handed on by a reciprocal sight is preferred to one from coordinates, whose errors would feed back.
void Propagation::orient_sets(std::uint32_t station) {
  for (const std::uint32_t set : graph_.sets(station)) {
    if (complete(set)) continue;
    std::complex<double> handed_on = 0;
    std::complex<double> computed = 0;
    for (const SurveyGraph::Edge& edge : graph_.edges(set)) {
      const double direction = graph_.sighting(edge).observed[0];
      const double azimuth = graph_.tie(station, edge.other, frame_, values_).azimuth;
      const std::complex<double> sight(at(edge.other)[1] - at(station)[1], at(edge.other)[0] - at(station)[0]);
      if (!std::isnan(azimuth)) handed_on += std::polar(1.0, azimuth - direction);
      if (has_plan(station) && has_plan(edge.other)) computed += sight * std::polar(1.0, -direction);
    }
    const std::complex<double> sum = handed_on != 0.0 ? handed_on : computed;
    if (sum != 0.0) assign(set, std::array{std::arg(sum)});
  }
}

/// Polar points, baselines and levelling: the mean over the neighbours.
void Propagation::carry(std::uint32_t point, const std::vector<Neighbour>& around) {
  Vector3 sum = Vector3::Zero();
  Vector3 count = Vector3::Zero();
  for (const auto& [from, tie] : around) {
    const Vector3 step(tie.level * std::sin(tie.azimuth), tie.level * std::cos(tie.azimuth), tie.rise);
    const Vector3 position = Vector3(at(from)) + step;
    for (int axis = 0; axis < 3; ++axis) {
      if (std::isnan(position[axis])) continue;
      sum[axis] += position[axis];
      ++count[axis];
    }
  }
  place(point, sum.cwiseQuotient(count));
}

void Propagation::transform_from_model(std::uint32_t point) {
  for (const SurveyGraph::Edge& edge : graph_.edges(point)) {
    if (graph_.kind(edge.other) != ObjectKind::model || !complete(edge.other)) continue;
    const double* model = at(edge.other);
    const Matrix3 rotation = rotation_from_angles(Vector3(model + 3), graph_.network().objects[edge.other].order);
    place(point, Vector3(model) + model[6] * (rotation * Vector3(graph_.sighting(edge).observed.data())));
    return;
  }
}

void Propagation::station(std::uint32_t point, double strength) {
  for (const std::uint32_t set : graph_.sets(point)) {
    std::vector<Bearing> bearings;
    for (const SurveyGraph::Edge& edge : graph_.edges(set)) {
      if (!has_plan(edge.other)) continue;
      bearings.push_back(
          {Vector3(at(edge.other)), graph_.sighting(edge).observed[0], reduced_tie(edge.other, point).level});
    }
    if (const auto position = locate_station(bearings, strength)) {
      place(point, {position->x(), position->y(), kAbsent});
      return;
    }
  }
}

void Propagation::intersect(std::uint32_t point, const std::vector<Neighbour>& around, double strength) {
  Loci plan;  // Flattened to z = 0.
  Loci space;
  for (const auto& [from, tie] : around) {
    if (!has_plan(from)) continue;
    const Vector3 flat(at(from)[0], at(from)[1], 0);
    const Vector3 ahead(std::sin(tie.azimuth), std::cos(tie.azimuth), 0);
    if (!std::isnan(tie.azimuth)) plan.planes.push_back({flat, {ahead.y(), -ahead.x(), 0}, ahead});
    if (!std::isnan(tie.level)) plan.spheres.push_back({flat, tie.level});
    if (!std::isnan(tie.slope) && has_height(from)) {
      space.spheres.push_back({{flat.x(), flat.y(), at(from)[2] - tie.slope_lift}, tie.slope});
    }
    plan.sigma = space.sigma = std::max(plan.sigma, tie.sigma);
  }
  const Loci::Plane ground{Vector3::Zero(), Vector3::UnitZ()};
  if (has_plan(point)) {
    const Vector3 flat(at(point)[0], at(point)[1], 0);
    space.planes = {{flat, Vector3::UnitX()}, {flat, Vector3::UnitY()}};
  } else {
    space.planes = plan.planes;
    plan.planes.push_back(ground);
    accept(point, intersect_loci(plan, strength), false);
    if (has_plan(point)) return;
  }
  if (space.spheres.empty() || !lacks_height(point)) return;
  if (choices_ == 2) space.planes.push_back(ground);
  accept(point, intersect_loci(space, strength), true);
}

void Propagation::accept(std::uint32_t point, const std::optional<Located>& located, bool with_height) {
  if (!located) return;
  if (located->ambiguous && choices_ == 0) {
    mark_ambiguous(point);
    return;
  }
  if (located->ambiguous) --choices_;
  place(point, {located->position.x(), located->position.y(), with_height ? located->position.z() : kAbsent});
}

void Propagation::fit_model(std::uint32_t model, double strength) {
  std::vector<PointPair> pairs;
  std::size_t whole = 0;
  for (const SurveyGraph::Edge& edge : graph_.edges(model)) {
    if (!has_plan(edge.other) && !has_height(edge.other)) continue;
    pairs.push_back({Vector3(graph_.sighting(edge).observed.data()), Vector3(at(edge.other))});
    whole += pairs.back().to.allFinite() ? 1 : 0;
  }
  // Partial control rests on the guess that the model is roughly level.
  if (pairs.size() < 3 || (whole < 3 && strength > kWeak)) return;
  const SpatialFit fit = fit_in_space(pairs, true);
  if (fit.strength < strength) return;
  Eigen::Matrix<double, 7, 1> values;
  values << fit.similarity(Vector3::Zero()),
      angles_from_rotation(fit.similarity.rotation, graph_.network().objects[model].order), fit.similarity.scale;
  assign(model, {values.data(), 7});
}

}  // namespace quire
