// Whether the machine can do the job, asked before the hours are spent.
#include "engine/commands/adjust/needs.h"
#include "engine/commands/adjust/stages.h"
#include "quire/error.h"

namespace quire {

bool check_resources(const AdjustmentRun& run) {
  run.job.choose_device(run.options.method == Method::iterative ? 0 : kUsualFactorisations * run.problem.grid.flops);
  const int threads = run.job.workers().size();
  MemoryBudget& budget = run.job.budget();
  const std::size_t loaded =
      run.state.iteration.system.right.empty() ? 0 : ReducedSystem::state_bytes(run.problem.grid);
  const auto held = [&] {
    return budget.limit() - budget.available() - loaded +
           run.job.backend().workspace_bytes(threads, run.problem.grid.largest_page_bytes());
  };
  const auto fits = [&] {
    return held() + least_working_bytes(run.problem, run.options.method, threads) <= budget.limit();
  };
  budget.require(0, "for this network");
  // A lower ceiling than the grid was cut for costs the factorisation in progress, but no completed iteration. Before
  // the first factorisation, a new cut for any other ceiling costs nothing.
  const bool begun =
      run.state.iteration.system.phase > ReducedSystem::Phase::accumulating || !run.state.iteration.history.empty();
  const bool cut_anew = !begun || !fits();
  if (cut_anew) {
    run.problem.grid.cut(budget.limit(), run.job.tuning());
    if (begun) run.system.reset();
  }
  if (!fits()) {
    throw MachineError(
        run.job.allowance().refusal("for this network", least_memory(run.problem, run.options, held(), run.job)));
  }
  const DiskNeeds disk = disk_needs(run.problem, run.options, budget.available());
  run.job.require_disk(disk.work - std::min(disk.work, run.job.pager().store().disk_bytes()),
                       run.writing.progress.begun ? 0 : disk.results);
  return cut_anew;
}

}  // namespace quire
