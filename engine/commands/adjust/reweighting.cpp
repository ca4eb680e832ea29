// The robust approach, and then the rounds of data snooping and variance components.
#include <fmt/format.h>

#include "engine/commands/adjust/rounds.h"
#include "engine/commands/adjust/stages.h"
#include "engine/network/gradient_choice.h"
#include "engine/statistics/approach.h"

namespace quire {
namespace {

using Stage = Reweighting::Stage;

constexpr int kMostRounds = 60, kMostQuickRounds = 40, kMostApproachRounds = 12;
// Snooping waits until the groups' weights are about right, or it would reject a whole group.
constexpr double kRoughlyWeighted = 0.1;
constexpr double kWellWeighted = 1e-4;

std::uint64_t unsoundness(const AdjustmentRun& run) {
  const auto pivots = run.system.pivots();
  return run.state.iteration.motions.defect() + std::count(pivots.begin(), pivots.end(), Pivot::singular);
}

// Real residuals have heavy tails. Each round cuts some off, which lowers sigma0, which makes more fail, with no end.
// So once sigma0 only creeps, the test keeps its scale.
struct TestScale {
  double scale;
  bool kept;
};
TestScale next_test_scale(const AdjustmentRun& run) {
  constexpr int kFreeRounds = 6, kMostFreeRounds = 20;
  constexpr double kCreeping = 0.005;
  const Reweighting& state = run.state.reweighting;
  const double scale = OutlierTest(run.state.iteration.vtpv, run.redundancy(), run.options.alpha).scale;
  const bool creeps =
      state.rounds >= kMostFreeRounds || (state.rounds >= kFreeRounds && scale > (1 - kCreeping) * state.test_scale);
  const bool large = run.redundancy() * run.options.alpha > 1;
  const bool kept = large && state.test_scale > 0 && (state.scale_kept || creeps);
  return {kept ? state.test_scale : scale, kept};
}

void adopt(const TestScale& next, Reweighting& state) { state.test_scale = next.scale, state.scale_kept = next.kept; }

OutlierTest test_of_round(const AdjustmentRun& run, double least_scale) {
  OutlierTest test(run.state.iteration.vtpv, run.redundancy(), run.options.alpha);
  test.scale = std::max(test.scale, least_scale);
  return test;
}

void test_observations(const AdjustmentRun& run, const OutlierTest& test, bool snooping, Snooper& snooper) {
  Reweighting& state = run.state.reweighting;
  if (state.next_strip == 0) {
    state.groups.assign(run.problem.network.groups.size(), {});
    state.largest_w = 0;
    snooper.begin_round();
  }
  const BeforeCheckpoint flush(run.job, [&] { snooper.flush(); });
  const auto examine = [&](const StripFigures& figures, int /*worker*/) {
    add_to_groups(figures, state.groups);
    if (!snooping) return;
    snooper.examine(figures, test);
    for (const ScalarFigures& scalar : figures.scalars) {
      if (scalar.r > 0 && std::abs(scalar.w) > state.largest_w) state.largest_w = std::abs(scalar.w);
    }
  };
  Assessment(run.job, run.problem, run.state.iteration, run.system, Assessment::Depth::observations,
             TestLevels(run.options.alpha, run.options.power))
      .run("testing", state.next_strip, {{}, {}, examine});
}

bool release_fixed_point(const AdjustmentRun& run, const std::optional<FixedPointTest>& test) {
  if (!test || !test->is_to_blame(run.state.reweighting.largest_w, run.state.iteration.vtpv, run.redundancy(),
                                  run.options.alpha))
    return false;
  // Setting the wrong one of two free would gain little, and might leave the datum open.
  if (!test->rival.empty() && !test->is_gross(run.state.iteration.vtpv, run.redundancy())) return false;
  run.state.checks.released.push_back({test->id, test->given, test->found, test->rival, test->compass});
  return true;
}

void report_round(const AdjustmentRun& run, std::uint64_t changes) {
  const Reweighting& state = run.state.reweighting;
  run.job.message(fmt::format("round {}: sigma0 {:.6g}{}{}", state.rounds,
                              std::sqrt(run.state.iteration.vtpv / static_cast<double>(run.redundancy())),
                              state.stage == Stage::snooping ? fmt::format(", {} verdicts changed", changes) : "",
                              state.quick ? ", by the last inverse" : ""));
}

// Only a factor can blame a fixed point, so none may be in doubt, and only a factor shows what a round has harmed.
bool may_go_on_quickly(const AdjustmentRun& run, const std::optional<FixedPointTest>& fixed) {
  const Reweighting& state = run.state.reweighting;
  return !state.was_undone && state.rounds < kMostQuickRounds && run.options.method == Method::cholesky &&
         !(fixed && fixed->is_to_blame(0, run.state.iteration.vtpv, run.redundancy(), run.options.alpha)) &&
         kept_inverse_pays(run.job, run.problem, run.state.iteration);
}

// Snoops by the kept inverse for as long as that finds anything. A round with a factor always follows.
Next snoop_quickly(const AdjustmentRun& run) {
  constexpr double kMostDrift = 0.02;  // Of Σr from the redundancy, for each unknown of the reduced system.
  Reweighting& state = run.state.reweighting;
  if (!run.system.keeps_cofactors() || out_of_solves(run) || run.redundancy() <= 0) {
    state.next_strip = 0;
    return begin_round(run, true);
  }
  Snooper snooper(run.job.pager(), run.problem, state.snooper, true);
  const TestScale scale = next_test_scale(run);
  const OutlierTest test = test_of_round(run, scale.scale);
  test_observations(run, test, true, snooper);
  state.next_strip = 0;
  auto drift = -static_cast<double>(run.redundancy());
  for (const GroupSums& group : state.groups) drift += group.redundancy;
  if (!(std::abs(drift) < kMostDrift * run.problem.grid.unknowns())) return begin_round(run, true);
  const std::uint64_t changes = snooper.decide(test.critical, 0);
  if (changes == 0) return begin_round(run, false);
  adopt(scale, state);  // No sooner, or the next round would take this one for a sign of creeping.
  ++state.rounds;
  report_round(run, changes);
  return begin_round(run, true, state.rounds < kMostQuickRounds);
}

Next begin_snooping(const AdjustmentRun& run) {
  run.state.reweighting.stage = Stage::snooping;
  run.state.iteration.weighting = {{}, std::vector(run.problem.network.groups.size(), 1.0), true};
  return begin_round(run, true);
}

// Snooping tests the residuals of least squares, so the user's own loss comes last.
Next end_rounds(const AdjustmentRun& run, bool settled) {
  Reweighting& state = run.state.reweighting;
  state.settled &= settled;
  if (state.stage == Stage::snooping && run.options.loss.kind != Loss::Kind::squared) {
    state.stage = Stage::weighting;
    state.variances = {};
    run.state.iteration.weighting.loss = run.options.loss;
    return begin_round(run, false);
  }
  state.done = true;
  return Next::go_on;
}

}  // namespace

bool weigh_robustly(const AdjustmentRun& run) {
  constexpr double kSettled = 0.8, kFastestShrinking = 0.05;
  Weighting& weighting = run.state.iteration.weighting;
  Iteration& iteration = run.state.iteration;
  const auto [factors, vtpv] = measure_residuals(run.job, {run.job.pager(), run.problem, iteration.current, weighting});
  if (std::isnan(iteration.vtpv_start) && std::isfinite(vtpv)) iteration.vtpv_start = vtpv;
  bool changed = false;
  for (std::size_t group = 0; group < factors.size(); ++group) {
    const double ratio = factors[group] / weighting.sigma_factors[group];
    changed |= ratio < kSettled || ratio > 1 / (kSettled * kSettled);
    weighting.sigma_factors[group] *= std::max(ratio, kFastestShrinking);
  }
  weighting.loss = kApproachLoss;
  return changed;
}

Next continue_approach(const AdjustmentRun& run) {
  Iteration& iteration = run.state.iteration;
  Reweighting& state = run.state.reweighting;
  if (out_of_solves(run)) return begin_snooping(run);
  if (++state.approach_rounds < kMostApproachRounds && (weigh_robustly(run) || !iteration.converged()))
    return begin_round(run, true);
  if (const Next next = screen_approach(run); next != Next::go_on) return next;
  if (run.system.is_exact()) return reject_gross_errors(run);
  bool any = false;
  find_gross_errors(run.job, {run.job.pager(), run.problem, iteration.current, iteration.weighting},
                    [&](const Suspect& /*gross*/) { any = true; });
  if (!any) return begin_snooping(run);
  state.stage = Stage::weeding;
  return Next::another_round;
}

Next reject_gross_errors(const AdjustmentRun& run) {
  const Iteration& iteration = run.state.iteration;
  Snooper::State& snooper = run.state.reweighting.snooper;
  snooper.unsoundness = unsoundness(run);
  const Lineariser lineariser(run.job.pager(), run.problem, iteration.current, iteration.weighting);
  const std::uint64_t gross = Snooper(run.job.pager(), run.problem, snooper).reject_all([&](const auto& reject) {
    find_gross_errors(run.job, lineariser, reject);
  });
  run.job.message(fmt::format("robust approach: {} rejected", gross));
  return begin_snooping(run);
}

Next reweight(const AdjustmentRun& run) {
  Iteration& iteration = run.state.iteration;
  Reweighting& state = run.state.reweighting;
  const bool snooping = state.stage == Stage::snooping;
  if (state.done || !(snooping || run.options.variance_components)) return Next::go_on;
  run.job.enter(Job::Clock::quality, fmt::format("{} round {}", snooping ? "snooping" : "variance", state.rounds + 1));
  if (state.quick) return snoop_quickly(run);
  restore_factor(run);
  Snooper snooper(run.job.pager(), run.problem, state.snooper);
  if (snooping && snooper.undo_if_harmful(unsoundness(run))) {
    state.was_undone = true;
    return begin_round(run, state.rough);
  }
  if (out_of_solves(run)) {
    iteration.ending = Ending::solve_limit;
    state.done = true;
    state.settled = run.redundancy() <= 0;
    return Next::go_on;
  }
  if (run.redundancy() <= 0 || state.rounds >= kMostRounds)
    return state.rough ? begin_round(run, false) : end_rounds(run, run.redundancy() <= 0);

  run.system.invert();
  if (state.next_strip == 0) adopt(next_test_scale(run), state);
  const OutlierTest test = test_of_round(run, state.test_scale);
  test_observations(run, test, snooping, snooper);
  std::vector<double>& factors = iteration.weighting.sigma_factors;
  const bool collapsed =
      run.options.variance_components && abandon_collapsed(state.groups, factors, state.abandoned_groups);
  const double misfit = collapsed ? 1 : run.options.variance_components ? variance_misfit(state.groups, factors) : 0;
  const bool deciding = snooping && misfit < kRoughlyWeighted;
  const std::optional<FixedPointTest> fixed = deciding ? test_fixed_points(run) : std::nullopt;
  if (release_fixed_point(run, fixed)) return Next::prepare_again;
  state.next_strip = 0;
  ++state.rounds;

  const std::uint64_t changes = deciding ? snooper.decide(test.critical, unsoundness(run)) : 0;
  if (misfit > kWellWeighted) update_sigma_factors(state.groups, factors, state.variances);
  if (changes > 0 || collapsed) state.variances = {};
  report_round(run, changes);
  if (changes > 0 && misfit <= kWellWeighted && !snooper.has_outdated_cofactors() && may_go_on_quickly(run, fixed))
    return begin_round(run, true, true);
  // A large network goes on with rough rounds while anything changes, since a full iteration is several solves.
  const bool rough = changes > (state.scale_kept ? 0 : 10) || misfit > 0.01;
  if (changes > 0 || misfit > kWellWeighted || state.rough) return begin_round(run, rough);
  return end_rounds(run, true);
}

}  // namespace quire
