// A general linear least-squares problem as a job: prepare, solve, refine and assess. `quire solve` and the library's
// Solver differ only in where the observations come from and where the figures go.
#pragma once

#include "engine/commands/solve/assess/strip_assessor.h"
#include "engine/commands/solve/prepare/linear_preparation.h"
#include "engine/model/records.h"

namespace quire {

class LinearProblem {
 public:
  struct Assessing {
    enum class Step : std::uint8_t { strips, reduced, rows, unknowns, done };
    Step step = Step::strips;
    bool with_cofactors = false;
    std::uint64_t next = 0;
    SortedRuns row_runs, unknown_runs;
    double vtpv = 0, redundancy_sum = 0;
    std::uint64_t unobserved = 0, dependent = 0;
    Inflation inflation;

    void fields(auto& visit) {
      visit(step, with_cofactors, next, row_runs, unknown_runs, vtpv, redundancy_sum, unobserved, dependent, inflation);
    }
  };
  struct State {
    LinearPreparation::State preparation;
    ReducedSystem::State system;
    Refinement refinement;
    Assessing assessing;

    void fields(auto& visit) { visit(preparation, system, refinement, assessing); }
  };

  /// For a state that was just loaded, or is fresh.
  LinearProblem(Job& job, State& state) : job_(job), state_(state), preparation_(job, state.preparation, structure_) {
    preparation_.load_structure();
    system_.emplace(job, structure_.grid, job.options().method, state.system);
  }

  /// See Work.
  bool do_without(const std::string& table);

  /// From the state to the figures. `result_bytes` is the disk that the caller will need afterwards.
  void run(const LinearPreparation::Source& source, std::uint64_t result_bytes);

  /// The rest is for after `run`.
  Summary summary() const;
  std::vector<Warning> alerts() const;
  FigureTable<RowFigures> rows() const;
  FigureTable<UnknownFigures> unknowns() const;
  std::vector<double> cofactors(std::span<const UnknownFigures> rows, std::span<const UnknownFigures> columns);
  const Grid& grid() const { return structure_.grid; }

 private:
  StoredEquations equations() const { return {job_.pager(), structure_.grid, state_.preparation.strips}; }
  void assess();
  void assess_strips();
  void assess_reduced();
  void add_unknown(StateSorter& sorter, std::uint64_t column, const UnknownFigures& figures);

  Job& job_;
  State& state_;
  LinearStructure structure_;
  LinearPreparation preparation_;
  std::optional<ReducedSystem> system_;
};

}  // namespace quire
