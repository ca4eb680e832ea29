// From the solution of the reduced system to new values for every point, and what they cost.
#pragma once

#include "engine/linear/reduced_system.h"
#include "engine/network/lineariser.h"

namespace quire {

struct StepTotals {
  Cost before, after;
  double energy = 0;     ///< |A·dx|²: the step's size in sigmas, squared.
  double predicted = 0;  ///< The fall in cost that the linear model expects.
  double rounding = 0;   ///< The energy of one unit in the last place of every value.
  std::uint64_t singular_coordinates = 0;
};

struct StepProgress {
  static constexpr std::size_t kStoredBytes = 72;

  std::uint64_t next_strip = 0;
  StepTotals totals;
};

struct StepRules {
  double damping = 0;
  bool move = true;  ///< Without it the points stay, and the totals describe the step that was not taken.
  std::span<const std::uint8_t> adrift;
};

/// Writes the points' pages of `trial`, whose resident values are already stepped.
void take_step(Runtime& runtime, const Lineariser& current, const Lineariser& trial, ReducedSystem& system,
               const StepRules& rules, StepProgress& progress);

}  // namespace quire
