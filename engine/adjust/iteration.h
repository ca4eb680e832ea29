// Gauss-Newton iteration, with Levenberg-Marquardt damping once a step has failed.
//
// It ends with an undamped factor at `linearised` and the result in `current`. The two differ by the last step, which
// was too small to change any derivative, so the statistics need no factorisation of their own.
#pragma once

#include "engine/adjust/datum/free_motions.h"
#include "engine/adjust/step.h"

namespace quire {

struct Iteration {
  struct Record {
    double vtpv;  ///< After the step, even if it was not kept.
    double damping;
    double step;  ///< In sigmas: no unknown moved by more than this many times its a-priori sd.
    bool accepted;
  };

  Estimate current, linearised;
  Weighting weighting;
  FreeMotions motions;
  ReducedSystem::State system;
  StepProgress step;

  std::vector<Record> history;  ///< One for each linear solve.
  double damping = 0;
  double damping_growth = 2;
  double last_energy = 0;
  int slow_steps = 0;
  bool has_motions = false;  ///< For the current values.
  bool closing = false;      ///< What is left is one undamped factorisation, without a step.
  bool finished = false;
  bool converged = false;
  bool stopped_by_limit = false;
  bool factored_at_result = false;

  double vtpv_start = kAbsent;
  double vtpv = 0;
  double remaining_gain = 0;  ///< How far one more step would lower vtpv, by the last undamped solve.
  std::uint64_t singularities = 0;

  /// Goes on from the current values, after the weights or the limit have changed.
  void reopen();

  void fields(auto& visit) {
    visit(current, linearised, weighting, motions, system, step, history, damping, damping_growth, last_energy,
          slow_steps, has_motions, closing, finished, converged, stopped_by_limit, factored_at_result, vtpv_start, vtpv,
          remaining_gain, singularities);
  }
};

struct IterationPlan {
  std::size_t solve_limit = 100;  ///< On Iteration::history.
  Datum datum = Datum::inner;
  bool needs_factor = true;
  bool rough = false;  ///< Stop as soon as the residuals are good enough to test.
  /// Called before each linear solve; `closing` for the one that only serves the statistics.
  std::function<void(bool closing)> announce;
  std::function<void()> report;  ///< Called when `history` has grown.
};

void iterate(Runtime& runtime, const Problem& problem, ReducedSystem& system, const IterationPlan& plan,
             Iteration& state);

}  // namespace quire
