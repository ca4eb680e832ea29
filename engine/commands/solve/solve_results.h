// From the figures of `quire solve` to its tables, its report and summary.json.
#pragma once

#include "engine/commands/command.h"
#include "engine/commands/solve/linear_problem.h"
#include "engine/commands/solve/matrix_import.h"

namespace quire {

struct SolveOutput {
  struct Suspect {
    static constexpr std::size_t kStoredBytes = 40;

    std::uint64_t row;
    RowFigures figures;
  };

  std::uint64_t next_unknown = 0, next_row = 0;
  std::uint64_t uncontrolled = 0, failing = 0;
  std::vector<Suspect> suspects;  // By falling |w|.

  void fields(auto& visit) { visit(next_unknown, next_row, uncontrolled, failing, suspects); }
};

Publication write_solve_results(Job& job, const LinearProblem& problem, const MatrixFiles& files,
                                Writing<SolveOutput>& writing);

}  // namespace quire
