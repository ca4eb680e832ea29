// The order of work. The geometry of each step is in propagation_steps.cpp.
#include "engine/network/start/survey/propagation.h"

#include <algorithm>

#include "engine/model/measurements/types.h"

namespace quire {

Propagation::Propagation(const SurveyGraph& graph) : graph_(graph), marks_(graph.network().objects.size()) {
  values_ = values_of(graph.network().parameters);
  // Starting beside the known values, and not in the order of the ids, keeps the paths of errors short.
  for (std::uint32_t object = 0; object < marks_.size(); ++object) {
    const double* values = at(object);
    const auto given = [](double value) { return !std::isnan(value); };
    if (std::none_of(values, values + graph.network().objects[object].size, given)) continue;
    wake(object);
    for (const SurveyGraph::Edge& edge : graph.edges(object)) wake(edge.other);
  }
}

Propagation::Propagation(const SurveyGraph& graph, const Propagation& outer)
    : graph_(graph), outer_(&outer), values_(outer.values_.size(), kAbsent), marks_(outer.marks_.size()) {}

void Propagation::restart(FrameKind frame, int choices) {
  for (const std::uint32_t object : reached_) {
    std::fill_n(at(object), graph_.network().objects[object].size, kAbsent);
    marks_[object] = {};
  }
  reached_.clear();
  frame_ = frame;
  choices_ = choices;
}

bool Propagation::lacks_plan(std::uint32_t point) const {
  return (graph_.axes(point) & kHorizontalAxes) != 0 && !has_plan(point);
}

bool Propagation::lacks_height(std::uint32_t point) const {
  return (graph_.axes(point) & kVerticalAxis) != 0 && !has_height(point);
}

bool Propagation::complete(std::uint32_t object) const {
  if (graph_.kind(object) == ObjectKind::point) return !lacks_plan(object) && !lacks_height(object);
  return std::none_of(at(object), at(object) + graph_.network().objects[object].size,
                      [](double value) { return std::isnan(value); });
}

bool Propagation::open(const BookedSight& sighting) const {
  return std::ranges::any_of(sighting.objects, [&](std::uint32_t object) {
    return graph_.kind(object) == ObjectKind::point ? lacks_plan(object) : !complete(object);
  });
}

bool Propagation::settled(std::uint32_t object) const {
  if (graph_.kind(object) != ObjectKind::point && graph_.kind(object) != ObjectKind::model) return true;
  const auto sets = graph_.sets(object);
  return complete(object) && std::all_of(sets.begin(), sets.end(), [&](std::uint32_t set) { return complete(set); });
}

void Propagation::wake(std::uint32_t object, std::size_t queue) {
  if (((marks_[object].queued >> queue) & 1) != 0 || settled(object)) return;
  marks_[object].queued |= 1U << queue;
  queues_[queue].push_back(object);
}

void Propagation::assign(std::uint32_t object, std::span<const double> values) {
  bool gained = false;
  for (std::size_t i = 0; i < values.size(); ++i) {
    const bool unused = graph_.kind(object) == ObjectKind::point && ((graph_.axes(object) >> i) & 1) == 0;
    if (unused || !std::isnan(at(object)[i]) || !std::isfinite(values[i])) continue;
    at(object)[i] = values[i];
    gained = true;
  }
  if (!gained) return;
  if (!marks_[object].reached) reached_.push_back(object);
  marks_[object].reached = true;
  marks_[object].ambiguous = false;
  wake(object);
  for (const SurveyGraph::Edge& edge : graph_.edges(object)) {
    const BookedSight& sighting = graph_.sighting(edge);
    if (outer_ != nullptr && !outer_->open(sighting)) continue;
    wake(sighting.objects[0]);
    wake(sighting.objects[1]);
  }
}

void Propagation::run() {
  while (true) {
    std::size_t queue = 0;
    while (queue < queues_.size() && queues_[queue].empty()) ++queue;
    if (queue == queues_.size()) return;
    const std::uint32_t object = queues_[queue].front();
    queues_[queue].pop_front();
    marks_[object].queued &= ~(1U << queue);
    if (!settled(object)) attempt(object, kStrengths[queue]);
    if (queue + 1 < queues_.size() && !complete(object)) wake(object, queue + 1);
  }
}

void Propagation::attempt(std::uint32_t object, double strength) {
  if (graph_.kind(object) == ObjectKind::model) {
    if (frame_.handed) fit_model(object, strength);
    return;
  }
  const bool directions = frame_.levelled && frame_.handed;
  if (directions) orient_sets(object);
  if (complete(object)) return;
  const std::vector<Neighbour> around = neighbours(object);
  const std::array<bool, 2> before = {has_plan(object), has_height(object)};
  carry(object, around);
  if (!complete(object)) transform_from_model(object);
  // A new coordinate changes the ties, and has queued the point again.
  if (before == std::array{has_plan(object), has_height(object)}) intersect(object, around, strength);
  if (directions && lacks_plan(object)) station(object, strength);
  if (directions && has_plan(object)) orient_sets(object);
}

}  // namespace quire
