// Tests of the finished solution that need its factor.
#include "engine/commands/adjust/rounds.h"
#include "engine/commands/adjust/stages.h"
#include "engine/output/figures/observation_name.h"
#include "engine/statistics/rivals.h"

namespace quire {
namespace {

// Two explanations are about as likely if their vtpv differ by less than this many variances: odds of 1 to 20.
constexpr double kIndistinct = 6;

Lineariser at_factor(const AdjustmentRun& run) {
  return {run.job.pager(), run.problem, run.state.iteration.linearised, run.state.iteration.weighting};
}

std::string in_words(const Problem& problem, const ScalarName& scalar) {
  if (scalar.tag.kind != Tag::coordinate) return name_observation(problem, scalar.tag, nullptr, scalar.row).in_words();
  return name_coordinate(scalar.point, scalar.tag.index, scalar.compass, scalar.surmised).in_words();
}

}  // namespace

std::optional<FixedPointTest> test_fixed_points(const AdjustmentRun& run) {
  const Lineariser lineariser = at_factor(run);
  return test_fixed_points(run.job, lineariser, run.system, [&](double gain) {
    const double left = std::max(run.state.iteration.vtpv - gain, 0.0);
    return kIndistinct * std::max(1.0, left / static_cast<double>(std::max<std::int64_t>(run.redundancy() - 3, 1)));
  });
}

void diagnose(const AdjustmentRun& run) {
  Checks& checks = run.state.checks;
  if (checks.diagnosed || checks.cause || run.options.method == Method::iterative) return;
  run.job.enter(Job::Clock::quality, "statistics");
  if (run.state.iteration.system.phase >= ReducedSystem::Phase::solved && !run.system.has_factor()) run.system.reset();
  restore_factor(run);
  checks.fixed_point = run.redundancy() > 0 ? test_fixed_points(run) : std::nullopt;
  checks.ambiguities.clear();
  if (run.options.snoop && run.state.reweighting.snooper.rejected.rows > 0) {
    run.system.invert();
    const double scale = OutlierTest(run.state.iteration.vtpv, run.redundancy(), run.options.alpha).scale;
    const Lineariser lineariser = at_factor(run);
    for (const Rivalry& found : find_rivals(run.job, lineariser, run.system, kIndistinct * scale * scale))
      checks.ambiguities.push_back(
          {in_words(run.problem, found.rejected), in_words(run.problem, found.rival), found.w});
  }
  checks.diagnosed = true;
}

}  // namespace quire
