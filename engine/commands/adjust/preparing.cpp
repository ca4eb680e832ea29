// From the input to a Problem.
#include "engine/commands/adjust/stages.h"
#include "quire/error.h"

namespace quire {

void prepare(const AdjustmentRun& run) {
  using Step = Preparation::Step;
  const PreparationContext context{run.job, run.problem, run.state.preparation, run.remarks};
  const auto take = [&](Step step, Job::Clock clock, const std::function<void()>& action) {
    if (run.state.preparation.step != step) return;
    run.job.enter(clock, clock == Job::Clock::import ? "import" : "analysis");
    action();
    run.state.preparation.step = static_cast<Step>(static_cast<int>(step) + 1);
    run.job.milestone();
  };
  take(Step::read, Job::Clock::import, [&] {
    const FileSource source(run.input, run.options.read);
    run.job.require_disk_for_pages(2 * source.bytes(), 0);  // Sorting takes about twice the text's size.
    read_records(context, source);
  });
  take(Step::gather, Job::Clock::import, [&] { gather_tracks(context, run.input.points_file.string()); });
  take(Step::start, Job::Clock::import, [&] { start_objects(context, run.input.path); });
  take(Step::link, Job::Clock::analyse, [&] { link_unknowns(context); });
  take(Step::sort, Job::Clock::analyse, [&] { sort_tracks(context); });
  take(Step::pack, Job::Clock::analyse, [&] { pack_strips(context); });
  if (run.problem.counts.observations == 0)
    throw InputError(run.input.path.string(), 0, "there are no observations to adjust");
}

}  // namespace quire
