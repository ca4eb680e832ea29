#include "engine/network/start/survey/clusters.h"

#include <algorithm>
#include <map>

#include "engine/model/measurements/types.h"
#include "engine/model/object_sets.h"
#include "engine/network/start/survey/similarity_fit.h"

namespace quire {
namespace {

/// A way to begin a cluster from one measurement.
struct ClusterSeed {
  SurveyKind survey_kind;
  FrameKind frame;
  int choices;     ///< See Propagation::restart().
  int precedence;  ///< In a free network: a frame that shares more with the user's must come first.
};

constexpr std::array<ClusterSeed, 8> kClusterSeeds = {{
    {SurveyKind::baseline, {true, true, true, true}, 0, 4},
    {SurveyKind::direction, {true, true, true, true}, 0, 4},
    {SurveyKind::direction, {true, true, false, true}, 0, 4},
    {SurveyKind::direction, {false, true, true, true}, 0, 3},
    {SurveyKind::direction, {false, true, false, true}, 0, 3},
    {SurveyKind::model, {false, false, false, true}, 0, 2},
    {SurveyKind::horizontal, {false, true, true, false}, 1, 1},
    {SurveyKind::distance, {false, false, true, false}, 2, 1},
}};

/// For each object, one that stands for all that measurements of these axes connect it with.
std::vector<std::uint32_t> measured_parts(const Network& network, std::uint8_t axes) {
  ObjectSets sets(network.objects.size());
  for (const Measurement& measurement : network.measurements) {
    if ((measurement_types()[measurement.type].point_axes & axes) == 0) continue;
    for (const std::uint32_t object : measurement.objects) sets.join(measurement.objects[0], object);
  }
  std::vector<std::uint32_t> parts(network.objects.size());
  for (std::uint32_t object = 0; object < parts.size(); ++object) parts[object] = sets.root(object);
  return parts;
}

/// Puts one point at z = 0 in each part that has observed heights but no known one.
void seed_heights(const SurveyGraph& graph, Propagation& known) {
  const auto parts = measured_parts(graph.network(), kVerticalAxis);
  std::vector<bool> held(parts.size());
  for (std::uint32_t object = 0; object < parts.size(); ++object) {
    if (graph.kind(object) == ObjectKind::point && known.has_height(object)) held[parts[object]] = true;
  }
  for (const BookedSight& measurement : graph.sightings()) {
    const SurveyKind survey_kind = measurement.kind;
    if (survey_kind != SurveyKind::rise && survey_kind != SurveyKind::zenith && survey_kind != SurveyKind::baseline)
      continue;
    if (held[parts[measurement.objects[0]]]) continue;
    held[parts[measurement.objects[0]]] = true;
    known.place(measurement.objects[0], {kAbsent, kAbsent, 0});
  }
  known.run();
}

class LocalCluster {
 public:
  LocalCluster(const SurveyGraph& graph, Propagation& known) : graph_(graph), known_(known), local_(graph, known) {}

  const std::vector<std::uint32_t>& reached() const { return local_.reached(); }
  std::size_t size() const { return points_.size(); }
  std::size_t known_in_plan() const { return known_in_plan_; }

  void grow(const ClusterSeed& seed, const BookedSight& measurement) {
    frame_ = seed.frame;
    local_.restart(frame_, seed.choices);
    const auto& objects = measurement.objects;
    if (seed.survey_kind == SurveyKind::model) {
      local_.assign(objects[1], std::array<double, 7>{0, 0, 0, 0, 0, 0, 1});
    } else {
      local_.place(objects[0], Vector3::Zero());
    }
    if (seed.survey_kind == SurveyKind::direction) {
      constexpr double kAnyLength = 100;
      const double orientation = frame_.oriented ? *known_.at(objects[2]) : 0;
      const double azimuth = orientation + measurement.observed[0];
      local_.assign(objects[2], std::array{orientation});
      if (!frame_.metric)
        local_.place(objects[1], {kAnyLength * std::sin(azimuth), kAnyLength * std::cos(azimuth), kAbsent});
    }
    if (!frame_.handed) local_.place(objects[1], {measurement.observed[0], 0, frame_.levelled ? kAbsent : 0});
    local_.run();
    collect();
  }

  /// Hands its points to the known ones, if these determine where it lies or `freely`. Returns whether any were new.
  bool attach(bool freely) {
    if (known_in_plan_ == points_.size()) return false;
    SpatialFit best = fit();
    const bool determined = best.strength > Propagation::kWeak;
    if (!determined && !freely) return false;
    if (!frame_.handed && determined) {
      constexpr double kClearly = 10;
      mirror();
      const SpatialFit mirrored = fit();
      if (std::max(best.misfit, mirrored.misfit) <=
          kClearly * std::min(best.misfit, mirrored.misfit) + 1e-3 * extent()) {
        for (const std::uint32_t point : points_) known_.mark_ambiguous(point);
        return false;
      }
      if (mirrored.misfit < best.misfit) {
        best = mirrored;
      } else {
        mirror();
      }
    }
    for (std::size_t i = 0; i < points_.size(); ++i) {
      Vector3 position = best.similarity(pairs_[i].from);
      if (frame_.levelled) position.z() = kAbsent;  // Heights spread by themselves once the plan is known.
      known_.place(points_[i], position);
    }
    known_.run();
    return std::all_of(points_.begin(), points_.end(), [&](std::uint32_t point) { return known_.has_plan(point); });
  }

 private:
  void collect() {
    points_.clear();
    pairs_.clear();
    known_in_plan_ = 0;
    const double scale = frame_.metric ? 1 : scale_from_distances();
    scale_open_ = std::isnan(scale);
    for (const std::uint32_t object : local_.reached()) {
      if (graph_.kind(object) != ObjectKind::point || !local_.has_plan(object)) continue;
      Vector3 position = (scale_open_ ? 1 : scale) * Vector3(local_.at(object));
      if (frame_.levelled) position.z() = 0;
      if (!position.allFinite()) continue;
      points_.push_back(object);
      pairs_.push_back({position, Vector3(known_.at(object))});
      known_in_plan_ += known_.has_plan(object) ? 1 : 0;
    }
  }

  /// Absent if no distance joins two of its points.
  double scale_from_distances() const {
    double observed = 0;
    double computed = 0;
    for (const std::uint32_t point : local_.reached()) {
      if (graph_.kind(point) != ObjectKind::point) continue;
      for (const SurveyGraph::Edge& edge : graph_.edges(point)) {
        if (graph_.kind(edge.other) != ObjectKind::point) continue;
        Tie tie = graph_.tie(edge.other, point, {}, known_.values());
        tie.reduce();
        const Vector3 difference = Vector3(local_.at(point)) - Vector3(local_.at(edge.other));
        const double length = frame_.levelled ? difference.head<2>().norm() : difference.norm();
        const double reduced = frame_.levelled ? tie.level : std::hypot(tie.level, tie.rise);
        const double measured = std::isnan(reduced) ? tie.slope : reduced;
        if (std::isnan(length + measured)) continue;
        observed += measured;
        computed += length;
      }
    }
    return computed > 0 ? observed / computed : kAbsent;
  }

  SpatialFit fit() const {
    std::vector<PointPair> common;
    for (const PointPair& pair : pairs_) {
      const bool plan = pair.to.head<2>().allFinite();
      if (plan || (!frame_.levelled && !std::isnan(pair.to.z()))) common.push_back(pair);
    }
    if (!frame_.levelled) return fit_in_space(common, scale_open_);
    const bool rigid = frame_.oriented && !scale_open_;
    SpatialFit plan{fit_in_plan(common, !frame_.oriented, scale_open_)};
    for (const PointPair& pair : common) {
      if (rigid || pair.from != common[0].from) plan.strength = 1;
      plan.misfit = std::hypot(plan.misfit, (plan.similarity(pair.from) - pair.to).head<2>().norm());
    }
    return plan;
  }

  void mirror() {
    for (PointPair& pair : pairs_) pair.from.y() = -pair.from.y();
  }

  double extent() const {
    double largest = 0;
    for (const PointPair& pair : pairs_) largest = std::max(largest, pair.from.norm());
    return largest;
  }

  const SurveyGraph& graph_;
  Propagation& known_;
  Propagation local_;
  FrameKind frame_;
  std::vector<std::uint32_t> points_;
  std::vector<PointPair> pairs_;  ///< Of each point: local, and known.
  std::size_t known_in_plan_ = 0;
  bool scale_open_ = false;
};

struct FreeCandidate {
  std::pair<int, std::size_t> rank;  ///< Precedence, then size.
  const ClusterSeed* seed = nullptr;
  const BookedSight* measurement = nullptr;
};

/// Attaches every determined cluster, or else the best free one of each part. Returns whether any point was new.
bool attach_round(const SurveyGraph& graph, Propagation& known, const std::vector<std::uint32_t>& parts,
                  Seeding seeding) {
  std::vector<std::uint32_t> known_in_part(parts.size());
  bool lacking = false;
  for (std::uint32_t object = 0; object < parts.size(); ++object) {
    if (graph.kind(object) != ObjectKind::point) continue;
    known_in_part[parts[object]] += known.has_plan(object) ? 1 : 0;
    lacking |= known.lacks_plan(object);
  }
  if (!lacking) return false;

  LocalCluster cluster(graph, known);
  std::map<std::uint32_t, FreeCandidate> candidates;
  bool attached = false;
  for (const ClusterSeed& seed : kClusterSeeds) {
    std::vector<bool> covered(parts.size());
    for (const BookedSight& measurement : graph.sightings()) {
      const auto& objects = measurement.objects;
      if (measurement.kind != seed.survey_kind || !known.open(measurement)) continue;
      if (std::all_of(objects.begin(), objects.end(), [&](std::uint32_t object) { return covered[object]; })) continue;
      if (seed.survey_kind == SurveyKind::direction) {
        if (known.complete(objects[2]) != seed.frame.oriented) continue;
        // A set is tried once, but for a base without scale, which takes a target that is a station too.
        if (seed.frame.metric ? covered[objects[2]] : graph.sets(objects[1]).empty()) continue;
      }
      cluster.grow(seed, measurement);
      for (const std::uint32_t object : cluster.reached()) covered[object] = true;
      if (cluster.attach(false)) {
        attached = true;
      } else if (seeding == Seeding::free && cluster.size() > std::max<std::size_t>(cluster.known_in_plan(), 1) &&
                 cluster.known_in_plan() == known_in_part[parts[objects[0]]]) {
        FreeCandidate& best = candidates[parts[objects[0]]];
        const std::pair rank(seed.precedence, cluster.size());
        if (rank > best.rank) best = {rank, &seed, &measurement};
      }
    }
  }
  if (attached) return true;
  for (const auto& [part, candidate] : candidates) {
    cluster.grow(*candidate.seed, *candidate.measurement);
    attached |= cluster.attach(true);
  }
  return attached;
}

}  // namespace

void attach_clusters(const SurveyGraph& graph, Propagation& known, Seeding seeding) {
  if (seeding == Seeding::free) seed_heights(graph, known);
  const auto parts = measured_parts(graph.network(), kHorizontalAxes);
  while (attach_round(graph, known, parts, seeding)) {
  }
}

}  // namespace quire
