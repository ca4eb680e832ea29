#include "engine/network/step_policy.h"

#include <algorithm>
#include <cmath>

namespace quire {
namespace {

constexpr double kFirstDamping = 1e-4;
constexpr double kLeastDamping = 1e-9;
constexpr double kMostDamping = 1e12;

}  // namespace

// What rounding alone can do to the cost.
double StepPolicy::noise(const TriedStep& step) const {
  constexpr double kSummingError = 1e-14;
  return 4 * std::sqrt(step.cost * step.floor / rows_) + step.floor + kSummingError * step.cost;
}

// A long step can lower the cost and still wreck a few weak cameras, which no later step would mend. So it must keep a
// share of its promise. A short one need only do no harm.
bool StepPolicy::gains_enough(const TriedStep& step) const {
  constexpr double kLongStep = 0.01;  // Of the cost.
  constexpr double kUndampedShare = 0.5, kDampedShare = 0.1;
  if (!(step.predicted > kLongStep * step.cost + noise(step))) return step.gain > -noise(step);
  return step.gain > (state_.damping <= kRestraintOnly ? kUndampedShare : kDampedShare) * step.predicted;
}

// A large network spreads the energy of a step over many unknowns, and its iterations are dear, so its tolerance is
// wider.
double StepPolicy::negligible_share(double rows, bool rough) {
  constexpr double kRoughEnergy = 0.05, kFinest = 1e-14, kCoarsest = 1e-7;
  constexpr double kPerRowSquared = 1e-20;
  return rough ? kRoughEnergy : std::clamp(kPerRowSquared * rows * rows, kFinest, kCoarsest);
}

// Small, and as the linear model predicted.
bool StepPolicy::is_negligible(const TriedStep& step) const {
  constexpr double kRoughSurprise = 1e-4;  // Of the cost.
  const double tolerance = negligible_share(rows_, rough_) * step.cost + step.floor;
  const double surprise = std::abs(step.gain - step.predicted);
  return step.energy <= tolerance && surprise <= (rough_ ? kRoughSurprise * step.cost : tolerance) + noise(step);
}

// It gains next to nothing, though neither damping nor quadratic convergence has shortened it.
bool StepPolicy::is_slow(const TriedStep& step) const {
  constexpr double kSlightGain = 1e-6, kLightDamping = 1e-2, kLinearConvergence = 0.02;
  return std::abs(step.gain) < kSlightGain * step.cost && state_.damping < kLightDamping &&
         step.energy > kLinearConvergence * state_.last_energy;
}

bool StepPolicy::has_nothing_to_gain(const TriedStep& step) const {
  constexpr double kNoGain = 1e-9, kHeavyDamping = 1;
  return step.predicted < kNoGain * step.cost && state_.damping < kHeavyDamping;
}

bool StepPolicy::is_at_minimum(const TriedStep& step) {
  constexpr double kFourthDigitOfSigma0 = 1e-4;
  return step.energy <= kFourthDigitOfSigma0 * step.cost + step.floor;
}

Ending StepPolicy::ending_after(const TriedStep& step, bool accepted) const {
  // A small network can afford to go on for longer.
  constexpr double kSmallNetworkRows = 2e4;
  const int patience = rows_ > kSmallNetworkRows ? 1 : 20;
  if (step.partial) return step.last_allowed ? Ending::solve_limit : Ending::none;
  if (accepted && state_.damping == 0 && is_negligible(step)) return Ending::negligible_step;
  if (state_.slow_steps >= patience) return Ending::slow_gain;
  if (!accepted && has_nothing_to_gain(step)) return Ending::nothing_to_gain;
  if (step.last_allowed) return Ending::solve_limit;
  return state_.damping > kMostDamping ? Ending::damping_exhausted : Ending::none;
}

bool StepPolicy::needs_restraint(const TriedStep& step) const {
  return state_.damping == kRestraintOnly || (state_.damping == 0 && step.overzooms);
}

void StepPolicy::relax_damping(const TriedStep& step) {
  constexpr double kWellPredicted = 0.75;
  const bool negligible = is_negligible(step);
  const bool restrain = needs_restraint(step) && !negligible;
  const double ratio = step.gain / step.predicted;
  state_.damping *= negligible ? 0 : ratio > kWellPredicted ? 0.1 : std::max(1.0 / 3, 1 - std::pow(2 * ratio - 1, 3));
  if (state_.damping < kLeastDamping) state_.damping = restrain ? kRestraintOnly : 0;
  state_.damping_growth = 4;
}

void StepPolicy::raise_damping(const TriedStep& step) {
  if (state_.damping > kRestraintOnly) {
    state_.damping *= state_.damping_growth;
  } else {
    state_.damping = state_.damping == 0 && step.overzooms ? kRestraintOnly : kFirstDamping;
  }
  state_.damping_growth *= 2;
}

StepPolicy::Judgement StepPolicy::judge(const TriedStep& step) {
  const bool accepted = gains_enough(step) && step.keeps_focal_lengths;
  if (accepted) state_.slow_steps = is_slow(step) ? state_.slow_steps + 1 : 0;
  const Ending ending = ending_after(step, accepted);
  accepted ? relax_damping(step) : raise_damping(step);
  if (accepted) state_.last_energy = step.energy;
  return {accepted, ending};
}

}  // namespace quire
