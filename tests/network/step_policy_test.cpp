// The step policy alone, on made-up numbers.
#include "engine/network/step_policy.h"

#include <doctest/doctest.h>

#include <cmath>
#include <utility>

namespace quire::test {
namespace {

constexpr double kSmallNetwork = 1e3, kLargeNetwork = 1e6;
constexpr TriedStep kGoodStep{.cost = 1000, .gain = 500, .predicted = 500, .energy = 500};
constexpr TriedStep kHarmfulStep{.cost = 1000, .gain = -10, .predicted = 500, .energy = 500};
constexpr TriedStep kTinyStep{.cost = 1000, .gain = 1e-13, .predicted = 1e-13, .energy = 1e-13};

TEST_CASE("steps are undamped until one fails, and again once they are well predicted") {
  StepPolicy::State state;
  StepPolicy policy(kSmallNetwork, false, state);
  CHECK(policy.judge(kGoodStep).accepted);
  CHECK(state.damping == 0);
  CHECK_FALSE(policy.judge(kHarmfulStep).accepted);
  const double first = state.damping;
  CHECK(first > 0);
  policy.judge(kHarmfulStep);
  CHECK(state.damping > first);
  for (int step = 0; step < 10; ++step) CHECK(policy.judge(kGoodStep).ending == Ending::none);
  CHECK(state.damping == 0);
}

TEST_CASE("a long step must keep its promise, and the focal lengths") {
  const auto is_accepted = [](double damping, double gain, bool keeps_focal_lengths) {
    StepPolicy::State state{.damping = damping};
    TriedStep step = kGoodStep;
    step.gain = gain;
    step.keeps_focal_lengths = keeps_focal_lengths;
    return StepPolicy(kSmallNetwork, false, state).judge(step).accepted;
  };
  CHECK_FALSE(is_accepted(0, 100, true));
  CHECK(is_accepted(1e-3, 100, true));
  CHECK_FALSE(is_accepted(0, 500, false));
  CHECK_FALSE(is_accepted(0, std::nan(""), true));
}

TEST_CASE("only a whole, undamped step shows convergence") {
  StepPolicy::State state{.damping = 1};
  StepPolicy policy(kSmallNetwork, false, state);
  CHECK(policy.judge(kTinyStep).ending == Ending::none);
  TriedStep partial = kTinyStep;
  partial.partial = true;
  CHECK(policy.judge(partial).ending == Ending::none);
  CHECK(policy.judge(kTinyStep).ending == Ending::negligible_step);
}

TEST_CASE("linear convergence ends a large network at once, and a small one after twenty steps") {
  for (const auto& [rows, expected] : {std::pair(kLargeNetwork, 1), std::pair(kSmallNetwork, 20)}) {
    StepPolicy::State state;
    StepPolicy policy(rows, false, state);
    int steps = 0;
    Ending ending = Ending::none;
    for (; ending == Ending::none && steps < 100; ++steps)
      ending = policy.judge({.cost = 1000, .gain = 1e-4, .predicted = 1e-3, .energy = 1e-3}).ending;
    CHECK(ending == Ending::slow_gain);
    CHECK(steps == expected);
  }
}

TEST_CASE("failing steps are convergence only if the linear model promises nothing") {
  StepPolicy::State state;
  StepPolicy policy(kSmallNetwork, false, state);
  CHECK(policy.judge({.cost = 1000, .gain = -1e-3, .predicted = 1e-8, .energy = 1e-8}).ending ==
        Ending::nothing_to_gain);
  TriedStep last = kHarmfulStep;
  last.last_allowed = true;
  CHECK(policy.judge(last).ending == Ending::solve_limit);
  Ending ending = Ending::none;
  for (int step = 0; ending == Ending::none && step < 100; ++step) ending = policy.judge(kHarmfulStep).ending;
  CHECK(ending == Ending::damping_exhausted);
  CHECK_FALSE(is_converged(ending));
  CHECK_FALSE(is_converged(Ending::solve_limit));
  CHECK_FALSE(is_converged(Ending::pointless));
}

TEST_CASE("a step that zooms too far is restrained before it is damped") {
  StepPolicy::State state;
  TriedStep step = kHarmfulStep;
  step.overzooms = true;
  StepPolicy(kSmallNetwork, false, state).judge(step);
  CHECK(state.damping == StepPolicy::kRestraintOnly);
}

}  // namespace
}  // namespace quire::test
