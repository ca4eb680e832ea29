// Whether a step is worth trying without a factor, and how exact it must be. The choice rests on the grid's figures and
// the memory ceiling, never on timings or threads, so that every run takes the same steps.
#pragma once

#include "engine/network/iteration.h"

namespace quire {

inline constexpr double kUsualGradientSteps = 100;

bool gradients_pay(Runtime& runtime, const Grid& grid);

/// Whether a step without a factor, and tests with the last inverse, would be much quicker than a new inverse.
bool kept_inverse_pays(Runtime& runtime, const Problem& problem, const Iteration& state);

/// Nothing if the step should come from a factor.
std::optional<GradientPlan> plan_gradients(Runtime& runtime, const Lineariser& lineariser, Method method,
                                           Precision precision, const Iteration& state);

}  // namespace quire
