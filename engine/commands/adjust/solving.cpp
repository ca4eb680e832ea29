// Iteration, and the rounds of data snooping and variance components around it.
#include <fmt/format.h>

#include "engine/commands/adjust/stages.h"
#include "engine/network/linear_solve.h"

namespace quire {
namespace {

constexpr int kMostRounds = 60;
constexpr std::size_t kSolvesPerRound = 100;
// Snooping waits until the groups' weights are about right, or it would reject a whole group.
constexpr double kRoughlyWeighted = 0.1;
constexpr double kWellWeighted = 1e-4;

void iterate_round(const AdjustmentRun& run) {
  Iteration& iteration = run.state.iteration;
  const Reweighting& reweighting = run.state.reweighting;
  IterationPlan plan{
      run.options.max_iterations ? *run.options.max_iterations : reweighting.first_solve + kSolvesPerRound,
      run.options.datum, run.options.quality != Quality::none || run.reweights(), run.reweights() && reweighting.rough};
  // A kept run that its limit had stopped goes on under a higher one.
  if (is_cut_short(iteration.ending) && iteration.history.size() < plan.solve_limit) {
    iteration.reopen();
    run.system.reset();
    run.state.reweighting.done = false;
    run.writing = {};
  }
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

// One round of tests on the finished iteration. Returns whether it must run again.
bool reweight(const AdjustmentRun& run) {
  Iteration& iteration = run.state.iteration;
  Reweighting& state = run.state.reweighting;
  const auto again = [&](bool rough) {
    state.rough = rough;
    state.first_solve = iteration.history.size();
    iteration.reopen();
    iteration.motions.closed &= !run.options.snoop;
    run.system.reset();
    return true;
  };
  run.job.enter(Job::Clock::quality,
                fmt::format("{} round {}", run.options.snoop ? "snooping" : "variance", state.rounds + 1));
  restore_factor(run);
  const auto pivots = run.system.pivots();
  const std::uint64_t soundness =
      iteration.motions.defect() + std::count(pivots.begin(), pivots.end(), Pivot::singular);
  Snooper snooper(run.job.pager(), run.problem, state.snooper);
  if (snooper.undo_if_harmful(soundness)) return again(state.rough);
  const bool out_of_solves =
      run.options.max_iterations && iteration.history.size() >= static_cast<std::size_t>(*run.options.max_iterations);
  if (run.redundancy() <= 0 || out_of_solves || state.rounds >= kMostRounds) {
    if (state.rough && !out_of_solves) return again(false);
    state.settled = run.redundancy() <= 0;
    if (out_of_solves) iteration.ending = Ending::solve_limit;
    state.done = true;
    return false;
  }

  run.system.invert();
  const TestLevels levels(run.options.alpha, run.options.power);
  // Noise-free data must not be tested against its own rounding.
  const double sigma0 = std::max(std::sqrt(iteration.vtpv / static_cast<double>(run.redundancy())), 1e-4);
  if (state.next_strip == 0) {
    state.groups.assign(run.problem.network.groups.size(), {});
    snooper.begin_round();
  }
  {
    const BeforeCheckpoint flush(run.job, [&] { snooper.flush(); });
    const auto examine = [&](const StripFigures& figures, std::size_t /*slot*/) {
      add_to_groups(figures, state.groups);
      if (run.options.snoop) snooper.examine(figures, sigma0, levels.critical);
    };
    Assessment(run.job, run.problem, iteration, run.system, Assessment::Depth::observations, levels)
        .run("testing", state.next_strip, {{}, {}, examine});
  }
  state.next_strip = 0;
  ++state.rounds;

  const double misfit =
      run.options.variance_components ? variance_misfit(state.groups, iteration.weighting.sigma_factors) : 0;
  const std::uint64_t changes =
      run.options.snoop && misfit < kRoughlyWeighted ? snooper.decide(levels.critical, soundness) : 0;
  if (misfit > kWellWeighted) update_sigma_factors(state.groups, iteration.weighting.sigma_factors);
  run.job.message(fmt::format("round {}: sigma0 {:.6g}{}", state.rounds, sigma0,
                              run.options.snoop ? fmt::format(", {} verdicts changed", changes) : ""));
  if (changes > 0 || misfit > kWellWeighted || state.rough) return again(changes > 10 || misfit > 0.01);
  state.done = state.settled = true;
  return false;
}

}  // namespace

void restore_factor(const AdjustmentRun& run) {
  Iteration& iteration = run.state.iteration;
  if (iteration.system.phase >= ReducedSystem::Phase::solved) return;
  const Lineariser lineariser(run.job.pager(), run.problem, iteration.linearised, iteration.weighting);
  solve_linearised(run.job, lineariser, 0, run.system, iteration);
}

void solve(const AdjustmentRun& run) {
  Iteration& iteration = run.state.iteration;
  if (iteration.weighting.sigma_factors.empty()) {
    iteration.current = {start_values(run.problem.network), 0};
    iteration.weighting = {run.options.loss, std::vector(run.problem.network.groups.size(), 1.0), run.options.snoop};
  }
  do {
    iterate_round(run);
  } while (run.reweights() && !run.state.reweighting.done && reweight(run));
}

}  // namespace quire
