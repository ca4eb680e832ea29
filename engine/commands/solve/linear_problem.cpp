#include "engine/commands/solve/linear_problem.h"

#include <fmt/format.h>

#include "engine/commands/solve/assess/cofactor_lookup.h"
#include "engine/commands/solve/linear_results.h"
#include "quire/error.h"

namespace quire {
namespace {

constexpr const char* kRowRuns = "figures-row-runs";
constexpr const char* kUnknownRuns = "figures-unknown-runs";

}  // namespace

bool LinearProblem::do_without(const std::string& table) {
  state_.assessing = {};
  if (!ReducedSystem::owns(table)) return table.starts_with("figures");
  system_->reset();
  state_.refinement = {};
  return true;
}

void LinearProblem::run(const LinearPreparation::Source& source, std::uint64_t result_bytes) {
  preparation_.run(source);
  const Grid& grid = structure_.grid;
  const bool with_cofactors = job_.options().quality != Quality::none;
  job_.choose_device((with_cofactors ? 3 : 1) * grid.flops);
  if (state_.system.phase == ReducedSystem::Phase::empty) {
    const std::uint64_t pages =
        grid.factor_bytes() + grid.normal_bytes() + 64 * (state_.preparation.rows + source.columns);
    job_.require_disk_for_pages(pages, result_bytes);
  }
  job_.enter(Job::Clock::iterate, "solution");
  system_->solve(equations(), 0);
  refine_solution(job_, grid, equations(), *system_, state_.system, state_.refinement);
  job_.enter(with_cofactors ? Job::Clock::quality : Job::Clock::write, "statistics");
  job_.milestone();
  if (with_cofactors) system_->invert();
  if (with_cofactors != state_.assessing.with_cofactors) state_.assessing = {Assessing::Step::strips, with_cofactors};
  assess();
  if (!std::isfinite(state_.assessing.vtpv))
    throw InputError("the solution overflows; scale the columns and the right side to sizes nearer 1");
}

void LinearProblem::assess() {
  Assessing& assessing = state_.assessing;
  const auto take = [&](Assessing::Step step, const std::function<void()>& action) {
    if (assessing.step != step) return;
    action();
    assessing.step = static_cast<Assessing::Step>(static_cast<int>(step) + 1);
    assessing.next = 0;
  };
  Pager& pager = job_.pager();
  take(Assessing::Step::strips, [&] { assess_strips(); });
  take(Assessing::Step::reduced, [&] { assess_reduced(); });
  take(Assessing::Step::rows,
       [&] { rows().fill(job_, pager.table(kRowRuns), assessing.row_runs, state_.preparation.rows); });
  take(Assessing::Step::unknowns,
       [&] { unknowns().fill(job_, pager.table(kUnknownRuns), assessing.unknown_runs, state_.preparation.columns); });
}

void LinearProblem::add_unknown(StateSorter& sorter, std::uint64_t column, const UnknownFigures& figures) {
  sorter.add(column, figures);
  state_.assessing.unobserved += figures.status == UnknownFigures::Status::unobserved ? 1 : 0;
  state_.assessing.dependent += figures.status == UnknownFigures::Status::dependent ? 1 : 0;
}

void LinearProblem::assess_strips() {
  Assessing& assessing = state_.assessing;
  const StoredEquations source = equations();
  StripPass pass(job_, structure_.grid, source, 200 * source.most_rows(), StripPass::Depth::shallow);
  StateSorter row_sorter(job_, kRowRuns, assessing.row_runs);
  StateSorter unknown_sorter(job_, kUnknownRuns, assessing.unknown_runs);
  std::vector<AssessedStrip> slots(pass.slots());
  std::vector assessors(job_.workers().size(),
                        StripAssessor(structure_.grid, source, *system_, assessing.with_cofactors));
  const auto collect = [&](const AssessedStrip& strip) {
    for (const auto& [row, figures] : strip.rows) row_sorter.add(row, figures);
    for (const auto& [column, figures] : strip.unknowns) add_unknown(unknown_sorter, column, figures);
    assessing.vtpv += strip.vtpv;
    assessing.redundancy_sum += strip.redundancy_sum;
    assessing.inflation.add(strip.inflation);
  };
  const auto each = [&](StripWork& work, std::size_t slot, int worker) {
    assessors[worker].assess(work, pass.scratch(worker), slots[slot]);
  };
  const auto combine = [&](std::span<StripWork> batch) { std::for_each_n(slots.begin(), batch.size(), collect); };
  pass.run("rows", assessing.next, {each, combine});
  row_sorter.close();
  unknown_sorter.close();
}

void LinearProblem::assess_reduced() {
  Assessing& assessing = state_.assessing;
  const Grid& grid = structure_.grid;
  StateSorter sorter(job_, kUnknownRuns, assessing.unknown_runs);
  BlockColumns::Cursor cofactors(system_->cofactors(), BlockColumns::Cursor::Access::read);
  while (assessing.next < grid.blocks()) {
    const std::uint32_t block = assessing.next;
    for (std::uint32_t unknown = grid.first_unknown[block]; unknown < grid.first_unknown[block + 1]; ++unknown) {
      const double diagonal = state_.system.diagonal[unknown];
      UnknownFigures figures{
          system_->solution()[unknown], {ScalarFigures::kMissing}, UnknownFigures::kReduced, unknown};
      if (assessing.with_cofactors) figures.cofactors[0] = reduced_cofactor(grid, cofactors, block, unknown);
      if (system_->pivots()[unknown] != Pivot::regular)
        figures.status = diagonal > 0 ? UnknownFigures::Status::dependent : UnknownFigures::Status::unobserved;
      assessing.inflation.add({diagonal * figures.cofactor(), structure_.columns[unknown]});
      add_unknown(sorter, structure_.columns[unknown], figures);
    }
    if (++assessing.next % kRecordsPerCommit == 0) job_.commit_point();
  }
  sorter.close();
}

FigureTable<RowFigures> LinearProblem::rows() const {
  return FigureTable<RowFigures>(job_.pager().table("figures-rows"));
}

FigureTable<UnknownFigures> LinearProblem::unknowns() const {
  return FigureTable<UnknownFigures>(job_.pager().table("figures-unknowns"));
}

std::vector<double> LinearProblem::cofactors(std::span<const UnknownFigures> rows,
                                             std::span<const UnknownFigures> columns) {
  return cofactors_between(job_, structure_.grid, equations(), *system_, rows, columns);
}

Summary LinearProblem::summary() const {
  const Assessing& assessing = state_.assessing;
  Summary summary = linear_summary(state_.preparation.rows, state_.preparation.columns,
                                   assessing.unobserved + assessing.dependent, assessing.vtpv, job_.options());
  summary.vtpv_start = state_.preparation.vtpv_start;
  summary.factor_bytes = structure_.grid.factor_bytes();
  if (assessing.with_cofactors) {
    summary.redundancy_sum = assessing.redundancy_sum;
    summary.self_check_passed = redundancy_adds_up(assessing.redundancy_sum, summary.redundancy);
  }
  return summary;
}

std::vector<Warning> LinearProblem::alerts() const {
  const Assessing& assessing = state_.assessing;
  const Method method = job_.options().method;
  const auto [inflation, unknown] = assessing.with_cofactors ? system_->worst_pivot() : system_->probe_inflation();
  Inflation worst = assessing.inflation;
  worst.add({inflation, structure_.columns[unknown]});
  return linear_alerts(summary(), method, assessing.dependent, worst.factor,
                       fmt::format("unknown {}", worst.column + 1));
}

}  // namespace quire
