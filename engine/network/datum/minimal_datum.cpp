// Chooses the unknowns to hold: a QR factorisation with pivoting of the open motions, in units of each unknown's own
// precision. That picks strong images far apart, which keeps the factorisation well conditioned.
#include "engine/network/datum/free_motions.h"

namespace quire {

void FreeMotions::hold(const Lineariser& lineariser, std::span<const double> diagonal, std::span<Pivot> pivots) {
  const Problem& problem = lineariser.problem();
  const auto lacks_choice = [](const Component& component) { return component.defect > 0 && !component.has_held; };
  if (std::any_of(components.begin(), components.end(), lacks_choice)) {
    struct Candidate {
      std::uint32_t unknown;
      MotionRow row;
    };
    std::vector<std::vector<Candidate>> candidates(components.size());
    const NetworkMotions motions(problem, lineariser.estimate().values);
    for (std::uint32_t object = 0; object < problem.unknowns.places.size(); ++object) {
      const Unknowns::Place& place = problem.unknowns.places[object];
      if (place.component == kNone || !lacks_choice(components[place.component])) continue;
      const MotionMatrix rows = motions.open_of(object, components[place.component]);
      // An object with few observations may be singular itself.
      const double trust = std::pow(std::min(1.0, place.observations / (4.0 * place.count)), 4);
      for (std::uint32_t i = 0, unknown = problem.unknowns.first_unknown(problem.grid, object); i < place.count;
           ++i, ++unknown) {
        candidates[place.component].push_back({unknown, rows.row(i) * trust * std::sqrt(diagonal[unknown])});
      }
    }
    for (std::size_t index = 0; index < components.size(); ++index) {
      Component& component = components[index];
      for (int taken = 0; taken < component.defect && !component.has_held; ++taken) {
        Candidate& best = *std::max_element(
            candidates[index].begin(), candidates[index].end(),
            [](const Candidate& a, const Candidate& b) { return a.row.squaredNorm() < b.row.squaredNorm(); });
        component.held[taken] = best.unknown;
        const auto direction = best.row.normalized().eval();
        best.row.setZero();
        for (Candidate& candidate : candidates[index]) candidate.row -= candidate.row.dot(direction) * direction;
      }
      component.has_held = true;
    }
  }
  for (const Component& component : components) {
    for (int i = 0; i < component.defect; ++i) pivots[component.held[i]] = Pivot::held;
  }
}

}  // namespace quire
