#include "engine/statistics/neighbourhoods.h"

namespace quire {

Neighbourhoods::Neighbourhoods(const Problem& problem, MemoryBudget& budget) : problem_(problem) {
  const std::size_t objects = problem.network.objects.size() + 1, direct = problem.network.images.empty() ? 0 : objects;
  const std::size_t components = problem.unknowns.components + 1;
  budget.make_room(sizeof(Worst) * (objects + direct + components), "for data snooping");
  of_objects_.resize(objects), of_direct_.resize(direct), of_components_.resize(components);
}

bool Neighbourhoods::observes_pose(const Suspect& suspect, std::uint32_t object) const {
  if (suspect.strip < problem_.track_strips || object >= problem_.network.objects.size() || of_direct_.empty())
    return false;
  const ObjectKind kind = problem_.network.objects[object].kind;
  return kind == ObjectKind::pose || kind == ObjectKind::correction;
}

void Neighbourhoods::enter(const Suspect& suspect, std::uint64_t number) {
  const auto enter_at = [&](Worst& worst) {
    worst.second = std::max(worst.second, std::min(worst.test, suspect.test));
    if (suspect.test > worst.test) worst = {suspect.test, worst.second, suspect.redundancy, number};
  };
  enter_at(of_components_[component_of(suspect)]);
  for (const std::uint32_t object : suspect.objects) {
    if (object == kNone) continue;
    enter_at(of_objects_[object]);
    if (observes_pose(suspect, object)) enter_at(of_direct_[object]);
  }
}

bool Neighbourhoods::stands_alone(Suspect& suspect, std::uint64_t number, double critical) const {
  constexpr double kSlightCorrelation = 0.1;
  // `correlation` bounds that of the two test values.
  const auto stands_beside = [&](const Worst& worst, double correlation) {
    correlation = std::min(correlation, 1.0);
    // Through a well-observed object, only a much worse neighbour is a reason to wait. Else a round would take just one
    // of an image's borderline failures.
    const double explained = correlation * (correlation < kSlightCorrelation ? worst.test - suspect.test : worst.test);
    if (worst.suspect != number && suspect.test - explained <= critical) return false;
    if (correlation == 1)
      suspect.ambiguous |= suspect.test * suspect.test - worst.second * worst.second < kIndistinguishable;
    return true;
  };
  const auto leverage_by_redundancy = [](double r) { return std::max(1 - r, 0.0) / std::max(r, 1e-9); };
  return std::ranges::all_of(suspect.objects, [&](std::uint32_t object) {
    if (object == kNone) return true;
    if (object == problem_.network.objects.size()) return stands_beside(of_objects_[object], 1);
    // Like observations each have the unknowns' share of them. But an image's many rays do not thin out what its
    // position and its angles have in common.
    const Unknowns::Place& place = problem_.unknowns.places[object];
    const double shared = 2.0 * place.count / (place.observations * std::max(suspect.redundancy, 0.1F));
    return stands_beside(of_objects_[object], shared) &&
           (!observes_pose(suspect, object) ||
            stands_beside(of_direct_[object], std::sqrt(leverage_by_redundancy(suspect.redundancy) *
                                                        leverage_by_redundancy(of_direct_[object].redundancy))));
  });
}

}  // namespace quire
