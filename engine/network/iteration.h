// Gauss-Newton iteration, with Levenberg-Marquardt damping once a step has failed.
//
// It ends with an undamped factor at `linearised` and the result in `current`. The two differ by the last step, which
// was too small to change any derivative, so the statistics need no factorisation of their own. In a large network
// that is the only factor, since conjugate gradients take the steps before it.
#pragma once

#include "engine/network/datum/weak_datum.h"
#include "engine/network/step.h"
#include "engine/network/step_policy.h"

namespace quire {

struct Iteration {
  struct Record {
    static constexpr std::size_t kStoredBytes = 32;

    double vtpv;  ///< After the step, even if it was not kept.
    double damping;
    double step;  ///< In sigmas: no unknown moved by more than this many times its a-priori sd.
    bool accepted;
  };

  enum class Phase : std::uint8_t {
    stepping,
    closing,     ///< What is left is one undamped factorisation, without a step.
    unfactored,  ///< Finished, but the last factor is not that of the result.
    factored,    ///< Finished.
  };

  Estimate current, linearised;
  Weighting weighting;
  FreeMotions motions;
  WeakDatum weak;
  std::vector<std::uint32_t> undetermined_lenses;  ///< Cameras whose focal lengths are held.
  ReducedSystem::State system;
  StepProgress step;

  std::vector<Record> history;  ///< One for each linear solve.
  StepPolicy::State policy;
  bool has_motions = false;        ///< For the current values.
  bool gradients_stalled = false;  ///< Once they have, every step takes a factor.
  Phase phase = Phase::stepping;
  Ending ending = Ending::none;

  double vtpv_start = kAbsent;
  double vtpv = 0;
  double remaining_gain = 0;  ///< How far one more step would lower vtpv, by the last undamped solve.
  std::uint64_t singularities = 0;

  bool converged() const { return is_converged(ending); }
  /// Goes on from the current values, after the weights or the limit have changed.
  void reopen();
  /// Takes no step, and leaves only the factorisation for the statistics.
  void give_up() { phase = Phase::closing, ending = Ending::pointless; }

  void fields(auto& visit) {
    visit(current, linearised, weighting, motions, system, step, history, policy, has_motions);
    if (visit.format() < 3) {
      std::array<bool, 5> flags{};
      visit(flags);
      adopt_flags(flags);
    }
    visit.since(3, phase, ending, weak, undetermined_lenses, gradients_stalled);
    visit(vtpv_start, vtpv, remaining_gain, singularities);
  }

 private:
  void adopt_flags(const std::array<bool, 5>& flags);
};

enum class Precision : std::uint8_t {
  full,
  rough,    ///< Stop as soon as the residuals are good enough to test.
  interim,  ///< As rough, but only the values matter, and more steps will follow.
  quick,    ///< As interim, but the step is solved finely, since its residuals are tested.
};

struct IterationPlan {
  std::size_t solve_limit = 100;  ///< On Iteration::history.
  Datum datum = Datum::inner;
  bool needs_factor = true;
  Precision precision = Precision::full;
  /// Called between steps. It may change the values and the verdicts, and must then reopen the iteration.
  std::function<void()> between_steps;
  /// Called once the values of the next step stand. It may change the weights a little.
  std::function<void()> before_step;
  /// Called before each linear solve; `closing` for the one that only serves the statistics.
  std::function<void(bool closing)> announce;
  std::function<void()> report;  ///< Called when `history` has grown.
};

void iterate(Runtime& runtime, const Problem& problem, ReducedSystem& system, const IterationPlan& plan,
             Iteration& state);

}  // namespace quire
