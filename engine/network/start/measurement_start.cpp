#include "engine/network/start/measurement_start.h"

#include "engine/model/measurements/shape.h"
#include "engine/network/start/survey/clusters.h"
#include "engine/network/start/survey/gaps.h"
#include "engine/network/start/survey/on_ellipsoid.h"
#include "engine/network/start/survey/plain_survey.h"

namespace quire {
namespace {

/// By shape: the constants of its measurements.
using ShapeFrames = std::map<std::uint32_t, std::vector<double>>;

/// Fits a shape to those of its points that are known, if they are enough.
void fit_shape(const SurveyGraph& graph, std::uint32_t shape, Propagation& known, ShapeFrames& frames) {
  const Network& network = graph.network();
  std::vector<WeightedPoint> points;
  for (const SurveyGraph::Edge& edge : graph.edges(shape)) {
    const Vector3 position(known.at(edge.other));
    if (position.allFinite()) points.push_back({position, 1 / network.measurements[edge.measurement].covariance[0]});
  }
  const Measurement first = network.measurements[graph.edges(shape)[0].measurement];
  const ShapeType& type = shape_type(first);
  const std::size_t size = network.objects[shape].size;
  if (points.size() * type.equations < size) return;
  frames[shape] = type.fit(points, {known.at(shape), size}).constants();
}

/// Gives the points of a surface that are known in plan their heights. Returns whether there were any.
bool drop_onto_surface(const SurveyGraph& graph, std::uint32_t shape, const ShapeFrames& frames, Propagation& known) {
  constexpr double kSteepest = 0.1;  // The z of the normal; a wall says nothing about heights.
  bool dropped = false;
  MeasurementResidual linear;
  for (const SurveyGraph::Edge& edge : graph.edges(shape)) {
    Measurement measurement = graph.network().measurements[edge.measurement];
    if (frames.contains(shape)) measurement.constants = frames.at(shape);
    if (measurement.observed.size() != 1 || !known.has_plan(edge.other) || known.has_height(edge.other)) continue;
    double& height = known.at(edge.other)[2];
    height = 0;
    evaluate_measurement(graph.network(), known.values(), measurement, linear);
    const double by_height = linear.derivatives[0](0, 2);
    height = kAbsent;
    if (std::abs(by_height) < kSteepest) continue;
    known.place(edge.other, {kAbsent, kAbsent, -linear.residual[0] / by_height});
    dropped |= known.has_height(edge.other);
  }
  return dropped;
}

std::string unoriented_cause(const Object& set) {
  return "the direction set '" + set.id +
         "' cannot be oriented, as its station or all its targets lack start values; give them in points.csv";
}

std::string unstarted_cause(const Object& object, std::uint32_t index, const Propagation& known) {
  const std::string id = " '" + object.id + "' ";
  if (object.kind == ObjectKind::orientation) return unoriented_cause(object);
  if (object.kind == ObjectKind::model) {
    return "model" + id +
           "has no three points with start values that are off a line; give more in points.csv, or its transformation "
           "in models.csv";
  }
  if (object.kind == ObjectKind::shape) {
    return "shape" + id + "has too few points with start values; give more in points.csv";
  }
  if (known.ambiguous(index)) {
    return "the distances to point" + id + "fit two mirror positions; give approximate coordinates in points.csv";
  }
  const bool plan = known.lacks_plan(index);
  const std::string missing = plan ? (known.lacks_height(index) ? "x, y and z" : "x and y") : "z";
  return "the observations do not lead from known points to " + missing + " of point '" + object.id +
         "'; check its id, or give approximate coordinates in points.csv";
}

std::vector<Unstarted> start_plain(Network& network, Seeding seeding, ShapeFrames& frames) {
  const SurveyGraph graph(network);
  Propagation known(graph);
  std::vector<std::uint32_t> shapes;
  for (std::uint32_t object = 0; object < network.objects.size(); ++object) {
    if (graph.kind(object) == ObjectKind::shape && !graph.edges(object).empty()) shapes.push_back(object);
  }
  for (bool dropped = true; dropped;) {
    known.run();
    attach_clusters(graph, known, seeding);
    dropped = false;
    for (const std::uint32_t shape : shapes) {
      fit_shape(graph, shape, known, frames);
      if (known.complete(shape)) dropped |= drop_onto_surface(graph, shape, frames, known);
    }
  }
  for (std::size_t i = 0; i < network.parameters.size(); ++i) network.parameters[i].value = known.values()[i];

  std::vector<Unstarted> unstarted;
  for (std::uint32_t object = 0; object < network.objects.size(); ++object) {
    if (graph.edges(object).empty() || known.complete(object)) continue;
    unstarted.push_back(
        {object, graph.edges(object)[0].measurement, unstarted_cause(network.objects[object], object, known)});
  }
  return unstarted;
}

std::vector<Unstarted> start_whole(Network& network, Seeding seeding, ShapeFrames& frames) {
  if (!PlainSurvey::is_needed(network)) return start_plain(network, seeding, frames);
  PlainSurvey plain(network);
  std::vector<Unstarted> unstarted = start_plain(plain.network, seeding, frames);
  plain.hand_back(network);
  // A set without an orientation has a station or targets without values, and those are named.
  std::erase_if(unstarted, [&](const Unstarted& entry) { return entry.object >= network.objects.size(); });
  for (Unstarted& entry : unstarted) entry.measurement = plain.source[entry.measurement];
  return unstarted;
}

std::vector<Unstarted> start_gaps(Network& network, Seeding seeding, ShapeFrames& frames) {
  std::vector<Unstarted> unstarted;
  {
    Excerpt part(network);
    const std::vector<std::uint32_t> taken = take_gaps(network, part);
    ShapeFrames own_frames;
    unstarted = start_whole(part.network, seeding, own_frames);
    for (auto& [shape, frame] : own_frames) frames[part.source[shape]] = std::move(frame);
    for (std::uint32_t object = 0; object < part.source.size(); ++object)
      std::ranges::copy(part.network.parameters_of(object), network.parameters_of(part.source[object]).begin());
    for (Unstarted& entry : unstarted)
      entry.object = part.source[entry.object], entry.measurement = taken[entry.measurement];
  }
  start_orientations(network);
  // At the edge of the excerpt, a set may have had too few of its readings.
  std::erase_if(unstarted,
                [&](const Unstarted& entry) { return network.objects[entry.object].kind == ObjectKind::orientation; });
  return unstarted;
}

std::optional<Unstarted> find_unoriented(const Network& network) {
  std::uint32_t index = 0;
  for (const Measurement& measurement : network.measurements) {
    for (const std::uint32_t object : measurement.objects) {
      const Object& set = network.objects[object];
      if (set.kind == ObjectKind::orientation && std::isnan(network.parameters[set.first].value))
        return Unstarted{object, index, unoriented_cause(set)};
    }
    ++index;
  }
  return std::nullopt;
}

}  // namespace

std::vector<Unstarted> start_measurements(Network& network, Seeding seeding) {
  if (network.globe.is_ellipsoid()) return start_on_ellipsoid(network);
  ShapeFrames frames;
  std::vector<Unstarted> unstarted = (is_small_survey(network) ? start_whole : start_gaps)(network, seeding, frames);
  if (!frames.empty()) {
    network.measurements.rewrite([&](std::uint32_t /*index*/, Measurement& measurement) {
      if (const auto frame = frames.find(measurement.objects.back()); frame != frames.end())
        measurement.constants = frame->second;
      return true;
    });
  }
  if (const auto set = unstarted.empty() ? find_unoriented(network) : std::nullopt) unstarted.push_back(*set);
  return unstarted;
}

std::size_t start_value_bytes(const Network& network) {
  constexpr std::size_t kPerMeasurement = 1000;
  return is_small_survey(network) ? kPerMeasurement * network.measurements.size()
                                  : 2 * sizeof(double) * network.parameters.size();
}

}  // namespace quire
