// Iteration, and the rounds of data snooping and variance components around it.
#include <fmt/core.h>

#include "engine/adjust/linear_solve.h"
#include "engine/pipeline/adjustment.h"

namespace quire {
namespace {

constexpr int kMostRounds = 60;
constexpr std::size_t kSolvesPerRound = 100;
// Snooping waits until the groups' weights are about right, or it would reject a whole group.
constexpr double kRoughlyWeighted = 0.1;
constexpr double kWellWeighted = 1e-4;

}  // namespace

std::int64_t Adjustment::redundancy() const {
  const Snooper::State& snooper = state_.reweighting.snooper;
  return static_cast<std::int64_t>(problem_.counts.observations - snooper.rejected_rows) -
         static_cast<std::int64_t>(problem_.counts.unknowns - 3 * snooper.rejected_points) +
         static_cast<std::int64_t>(state_.iteration.motions.defect() + state_.iteration.singularities);
}

void Adjustment::solve() {
  Iteration& iteration = state_.iteration;
  if (iteration.weighting.sigma_factors.empty()) {
    iteration.current = {start_values(problem_.network), 0};
    iteration.weighting = {options_.loss, std::vector(problem_.network.groups.size(), 1.0), options_.snoop};
  }
  do {
    iterate_round();
  } while (reweights() && !state_.reweighting.done && reweight());
}

void Adjustment::iterate_round() {
  Iteration& iteration = state_.iteration;
  const AdjustmentState::Reweighting& reweighting = state_.reweighting;
  IterationPlan plan{options_.max_iterations ? *options_.max_iterations : reweighting.first_solve + kSolvesPerRound,
                     options_.datum, options_.quality != Quality::none || reweights(),
                     reweights() && reweighting.rough};
  // A kept run that its limit had stopped goes on under a higher one.
  if (iteration.stopped_by_limit && iteration.history.size() < plan.solve_limit) {
    iteration.reopen();
    system_->reset();
    state_.reweighting.done = false;
    state_.output = {};
  }
  plan.announce = [&](bool closing) {
    if (closing) job_.enter(Job::Clock::quality, "statistics");
    if (!closing) job_.enter(Job::Clock::iterate, fmt::format("iteration {}", iteration.history.size() + 1));
    job_.milestone();
  };
  plan.report = [&] {
    const Iteration::Record& record = iteration.history.back();
    job_.message(fmt::format("iteration {}: vtpv {:.9g}{}{}", iteration.history.size(), record.vtpv,
                             record.accepted ? "" : ", step rejected",
                             record.damping > 0 ? fmt::format(", damping {:.1e}", record.damping) : ""));
  };
  iterate(job_, problem_, *system_, plan, iteration);
}

// After damage, or a change of the grid. The same values give the same factor.
void Adjustment::restore_factor() {
  Iteration& iteration = state_.iteration;
  if (iteration.system.phase >= ReducedSystem::Phase::solved) return;
  const Lineariser lineariser(job_.pager(), problem_, iteration.linearised, iteration.weighting);
  solve_linearised(job_, lineariser, 0, *system_, iteration);
}

// One round of tests on the finished iteration. Returns whether it must run again.
bool Adjustment::reweight() {
  Iteration& iteration = state_.iteration;
  AdjustmentState::Reweighting& state = state_.reweighting;
  const auto again = [&](bool rough) {
    state.rough = rough;
    state.first_solve = iteration.history.size();
    iteration.reopen();
    iteration.motions.closed &= !options_.snoop;
    system_->reset();
    return true;
  };
  job_.enter(Job::Clock::quality,
             fmt::format("{} round {}", options_.snoop ? "snooping" : "variance", state.rounds + 1));
  restore_factor();
  const auto pivots = system_->pivots();
  const std::uint64_t soundness =
      iteration.motions.defect() + std::count(pivots.begin(), pivots.end(), Pivot::singular);
  Snooper snooper(job_.pager(), problem_, state.snooper);
  if (snooper.undo_if_harmful(soundness)) return again(state.rough);
  const bool out_of_solves =
      options_.max_iterations && iteration.history.size() >= static_cast<std::size_t>(*options_.max_iterations);
  if (redundancy() <= 0 || out_of_solves || state.rounds >= kMostRounds) {
    if (state.rough && !out_of_solves) return again(false);
    state.settled = redundancy() <= 0;
    iteration.stopped_by_limit = out_of_solves;
    iteration.converged &= !out_of_solves;
    state.done = true;
    return false;
  }

  system_->invert();
  const TestLevels levels(options_.alpha, options_.power);
  // Noise-free data must not be tested against its own rounding.
  const double sigma0 = std::max(std::sqrt(iteration.vtpv / static_cast<double>(redundancy())), 1e-4);
  if (state.next_strip == 0) {
    state.groups.assign(problem_.network.groups.size(), {});
    snooper.begin_round();
  }
  {
    const BeforeCheckpoint flush(job_, [&] { snooper.flush(); });
    const auto examine = [&](const StripFigures& figures, std::size_t /*slot*/) {
      add_to_groups(figures, state.groups);
      if (options_.snoop) snooper.examine(figures, sigma0, levels.critical);
    };
    Assessment(job_, problem_, iteration, *system_, Assessment::Depth::observations, levels)
        .run("testing", state.next_strip, {{}, {}, examine});
  }
  state.next_strip = 0;
  ++state.rounds;

  const double misfit =
      options_.variance_components ? variance_misfit(state.groups, iteration.weighting.sigma_factors) : 0;
  const std::uint64_t changes =
      options_.snoop && misfit < kRoughlyWeighted ? snooper.decide(levels.critical, soundness) : 0;
  if (misfit > kWellWeighted) update_sigma_factors(state.groups, iteration.weighting.sigma_factors);
  job_.message(fmt::format("round {}: sigma0 {:.6g}{}", state.rounds, sigma0,
                           options_.snoop ? fmt::format(", {} verdicts changed", changes) : ""));
  if (changes > 0 || misfit > kWellWeighted || state.rough) return again(changes > 10 || misfit > 0.01);
  state.done = state.settled = true;
  return false;
}

}  // namespace quire
