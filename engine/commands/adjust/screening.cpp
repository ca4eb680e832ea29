// When an adjustment screens, and what it does about the result.
#include <fmt/format.h>

#include "engine/commands/adjust/rounds.h"
#include "engine/formats/text/words.h"

namespace quire {
namespace {

constexpr int kMostScreenings = 5;

// The inner datum keeps close to the start values, so it must not see those that were wrong.
void replace_start_values(const AdjustmentRun& run, std::span<const std::uint32_t> points) {
  Network& network = run.problem.network;
  for (const std::uint32_t point : points) {
    // Sigmas east, north and up refer to all three coordinates.
    const auto is_known = [](const Parameter& coordinate) { return coordinate.sigma >= 0; };
    if (network.objects[point].compass && std::ranges::any_of(network.parameters_of(point), is_known)) continue;
    const double* mended = &run.state.iteration.current.values[network.objects[point].first];
    for (Parameter& coordinate : network.parameters_of(point)) {
      if (!is_known(coordinate)) coordinate.value = *mended;
      ++mended;
    }
    run.problem_stored = false;
  }
}

ScreeningResult screen_now(const AdjustmentRun& run) {
  Iteration& iteration = run.state.iteration;
  Checks& checks = run.state.checks;
  run.job.enter(Job::Clock::iterate, "screening");
  ScreeningResult result =
      screen({run.job, run.problem, iteration.current, iteration.weighting, run.state.reweighting.snooper.rejected,
              run.remarks, checks.screenings == 0, run.options.snoop || run.options.loss.kind != Loss::Kind::squared,
              run.options.snoop});
  if (std::isnan(iteration.vtpv_start) && std::isfinite(result.vtpv_given)) iteration.vtpv_start = result.vtpv_given;
  replace_start_values(run, result.restarted);
  checks.usual_miss = result.usual_miss;
  ++checks.screenings;
  checks.screened_at = iteration.history.size();
  if (result.changes == 0) return result;
  run.job.message(fmt::format("screening: {} mended or left out", counted(result.changes, "value")));
  iteration.motions.closed = false;
  return result;
}

// Where known values are in doubt, a plain iteration is bound to go astray, and that is no fault of the start values.
bool may_screen_again(const AdjustmentRun& run) {
  const Checks& checks = run.state.checks;
  return checks.screenings < kMostScreenings && checks.doubts.empty() && !checks.cause && !out_of_solves(run) &&
         run.problem.counts.rays > 0 && checks.screened_at < run.state.iteration.history.size();
}

bool release_fixed_points(const AdjustmentRun& run, std::span<const Doubt> doubts) {
  const std::size_t before = run.state.checks.released.size();
  for (const Doubt& doubt : doubts) {
    if (doubt.fixed) run.state.checks.released.push_back({doubt.what.point, doubt.given, doubt.found});
  }
  return run.state.checks.released.size() > before;
}

}  // namespace

Next screen_start_values(const AdjustmentRun& run) {
  Checks& checks = run.state.checks;
  if (checks.screenings > 0 || run.options.max_iterations == 0) return Next::go_on;
  ScreeningResult result = screen_now(run);
  checks.cause = std::move(result.cause);
  if (checks.cause) {
    run.job.warning(checks.cause->message);
    run.state.iteration.give_up();
    run.state.reweighting = {.done = true};
  } else if (!run.options.snoop) {
    checks.doubts = std::move(result.doubts);
  } else if (release_fixed_points(run, result.doubts)) {
    return Next::prepare_again;
  } else {
    weigh_robustly(run);
  }
  return Next::go_on;
}

void screen_if_stalled(const AdjustmentRun& run) {
  constexpr std::size_t kUsualSolves = 12;
  Iteration& iteration = run.state.iteration;
  if (run.options.snoop || iteration.history.size() < 2 * run.state.checks.screened_at + kUsualSolves) return;
  if (may_screen_again(run) && screen_now(run).changes > 0) iteration.reopen();
}

Next screen_solution(const AdjustmentRun& run) {
  constexpr double kPoorSigma0 = 3;
  const Iteration& iteration = run.state.iteration;
  const bool poor = !iteration.converged() || iteration.vtpv > kPoorSigma0 * kPoorSigma0 * run.redundancy();
  // Points that were left out on the strength of rough start values get a second look as well.
  const bool left_out = run.state.reweighting.snooper.rejected.points > 0;
  if (run.options.snoop || run.state.reweighting.rounds > 0 || !(poor || left_out) || !may_screen_again(run))
    return Next::go_on;
  return screen_now(run).changes > 0 ? begin_round(run, run.state.reweighting.rough) : Next::go_on;
}

Next screen_approach(const AdjustmentRun& run) {
  if (!may_screen_again(run)) return Next::go_on;
  const ScreeningResult result = screen_now(run);
  // Until the images have settled, any point may seem wrong.
  if (result.changes == 0 && release_fixed_points(run, result.doubts)) return Next::prepare_again;
  return result.changes > 0 ? begin_round(run, true) : Next::go_on;
}

}  // namespace quire
