// One blunder raises the test values of all that share an object with it. This keeps the worst suspect of each object,
// and tells which others would still fail without it.
#pragma once

#include "engine/statistics/snooping.h"

namespace quire {

class Neighbourhoods {
 public:
  Neighbourhoods(const Problem& problem, MemoryBudget& budget);

  /// Each suspect of the round has a number of its own, from 1. All are entered before the rest is asked.
  void enter(const Suspect& suspect, std::uint64_t number);

  bool is_worst_of_component(const Suspect& suspect, std::uint64_t number) const {
    return of_components_[component_of(suspect)].suspect == number;
  }
  /// Whether no worse neighbour can explain its failure. It becomes ambiguous if the next worst is about as likely.
  bool stands_alone(Suspect& suspect, std::uint64_t number, double critical) const;

 private:
  struct Worst {
    float test = 0, second = 0, redundancy = 1;
    std::uint64_t suspect = 0;
  };

  std::uint32_t component_of(const Suspect& suspect) const {
    return std::min(suspect.component, problem_.unknowns.components);
  }
  bool observes_pose(const Suspect& suspect, std::uint32_t object) const;

  const Problem& problem_;
  std::vector<Worst> of_objects_;     // And last the control.
  std::vector<Worst> of_direct_;      // By object, of those that observe a pose directly.
  std::vector<Worst> of_components_;  // And last none.
};

}  // namespace quire
