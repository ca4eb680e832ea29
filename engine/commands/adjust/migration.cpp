#include "engine/commands/adjust/migration.h"

namespace quire {

void migrate_adjustment(const AdjustmentRun& run, int format) {
  AdjustmentState& state = run.state;
  // Its measurements were resident. Their indices stay, and so do its strips and their verdicts.
  if (format < 4 && state.preparation.step > Preparation::Step::link) run.problem.network.measurements.close();
  // Its suspects had three neighbours, not four, so a round of testing that has begun begins again.
  if (format < 4) state.reweighting.next_strip = 0;
  if (format < 3 && !state.iteration.weighting.sigma_factors.empty()) {
    // An iteration that has begun is past the screening of its start values, and past the robust approach. Its weak
    // motions are found in its next linear solve.
    state.checks.screenings = 1;
    state.reweighting.stage = run.options.snoop ? Reweighting::Stage::snooping : Reweighting::Stage::weighting;
    state.iteration.weak.examined = state.iteration.system.phase > ReducedSystem::Phase::accumulating;
  }
}

}  // namespace quire
