// The rounds of an adjustment, from the start values to the solution.
#include <fmt/format.h>

#include "engine/commands/adjust/rounds.h"
#include "engine/commands/adjust/stages.h"
#include "engine/network/linear_solve.h"
#include "engine/network/start/survey/sigmas.h"

namespace quire {
namespace {

bool is_approaching(const AdjustmentRun& run) {
  return run.state.reweighting.stage == Reweighting::Stage::approach && !run.state.reweighting.done;
}

bool is_weeding(const AdjustmentRun& run) { return run.state.reweighting.stage == Reweighting::Stage::weeding; }

IterationPlan plan_round(const AdjustmentRun& run) {
  // A round that only leads to the next is not worth creeping for.
  constexpr std::size_t kSolvesPerRound = 100, kSolvesPerRoughRound = 15, kSolvesPerApproachRound = 6;
  const Reweighting& reweighting = run.state.reweighting;
  IterationPlan plan;
  plan.datum = run.options.datum;
  const bool interim = is_approaching(run) || reweighting.quick, rough = run.reweights() && reweighting.rough;
  plan.precision = reweighting.quick ? Precision::quick
                   : interim         ? Precision::interim
                   : rough           ? Precision::rough
                                     : Precision::full;
  plan.needs_factor = !interim && (run.options.quality != Quality::none || run.reweights());
  const std::size_t in_all = run.options.max_iterations.value_or(reweighting.first_solve + kSolvesPerRound);
  const bool short_round = interim || (rough && reweighting.rounds > 0);
  const std::size_t own = reweighting.first_solve + (interim ? kSolvesPerApproachRound : kSolvesPerRoughRound);
  plan.solve_limit = short_round ? std::min(in_all, own) : in_all;
  return plan;
}

void iterate_round(const AdjustmentRun& run) {
  Iteration& iteration = run.state.iteration;
  IterationPlan plan = plan_round(run);
  // A kept run that its limit had stopped goes on under a higher one.
  if (is_cut_short(iteration.ending) && !is_weeding(run) && iteration.history.size() < plan.solve_limit) {
    iteration.reopen();
    run.system.reset();
    run.state.reweighting.done = run.state.checks.diagnosed = false;
    run.state.reweighting.settled = true;
    run.writing = {};
  }
  plan.between_steps = [&] { screen_if_stalled(run); };
  plan.before_step = [&] { follow_centring(run.problem.network, iteration.current.values); };
  plan.announce = [&](bool closing) {
    if (closing) run.job.enter(Job::Clock::quality, "statistics");
    if (!closing) run.job.enter(Job::Clock::iterate, fmt::format("iteration {}", iteration.history.size() + 1));
    run.job.milestone();
  };
  plan.report = [&] {
    const Iteration::Record& record = iteration.history.back();
    run.job.message(fmt::format("iteration {}: vtpv {:.9g}{}{}", iteration.history.size(), record.vtpv,
                                record.accepted ? "" : ", step rejected",
                                record.damping > 0 ? fmt::format(", damping {:.1e}", record.damping) : ""));
  };
  iterate(run.job, run.problem, run.system, plan, iteration);
}

void set_start_values(const AdjustmentRun& run) {
  Iteration& iteration = run.state.iteration;
  iteration.current = {start_values(run.problem.network), 0};
  iteration.weighting = {run.options.loss, std::vector(run.problem.network.groups.size(), 1.0), run.options.snoop};
  run.state.reweighting.stage = run.options.snoop ? Reweighting::Stage::approach : Reweighting::Stage::weighting;
  run.state.reweighting.first_solve = iteration.history.size();
}

Next after_round(const AdjustmentRun& run) {
  if (is_approaching(run)) return continue_approach(run);
  if (is_weeding(run)) return reject_gross_errors(run);
  const Next next = screen_solution(run);
  return next != Next::go_on ? next : reweight(run);
}

}  // namespace

bool out_of_solves(const AdjustmentRun& run) {
  return run.options.max_iterations &&
         run.state.iteration.history.size() >= static_cast<std::size_t>(*run.options.max_iterations);
}

Next begin_round(const AdjustmentRun& run, bool rough, bool quick) {
  Iteration& iteration = run.state.iteration;
  run.state.reweighting.rough = rough;
  run.state.reweighting.quick = quick;
  run.state.reweighting.first_solve = iteration.history.size();
  run.state.checks.diagnosed = false;
  iteration.reopen();
  iteration.motions.closed &= !run.options.snoop;
  quick ? run.system.reset_keeping_cofactors() : run.system.reset();
  run.writing = {};
  return Next::another_round;
}

void restore_factor(const AdjustmentRun& run) {
  Iteration& iteration = run.state.iteration;
  if (iteration.system.phase == ReducedSystem::Phase::inverted) return;
  const Lineariser lineariser(run.job.pager(), run.problem, iteration.linearised, iteration.weighting);
  solve_linearised(run.job, lineariser, 0, Precision::full, run.system, iteration);
  complete_solve(run.job, lineariser, run.system, iteration);
}

bool solve(const AdjustmentRun& run) {
  if (run.state.iteration.weighting.sigma_factors.empty()) set_start_values(run);
  if (screen_start_values(run) == Next::prepare_again) return false;
  Next next = Next::another_round;
  while (next == Next::another_round) {
    iterate_round(run);
    next = after_round(run);
  }
  if (next == Next::prepare_again) return false;
  diagnose(run);
  return true;
}

}  // namespace quire
