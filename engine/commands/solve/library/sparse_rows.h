// Checks a caller's sparse rows, and turns them into records.
#pragma once

#include "engine/commands/solve/prepare/linear_preparation.h"
#include "quire/solver.h"

namespace quire {

/// The sink gets nothing unless all rows are right.
void join_sparse_rows(const Solver::Rows& rows, std::uint64_t first_row, std::uint32_t unknowns,
                      const LinearPreparation::Sink& sink);

}  // namespace quire
