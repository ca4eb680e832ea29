// The stages of an adjustment. Each goes on from the state, and does nothing once it is done.
#pragma once

#include "engine/commands/adjust/state.h"

namespace quire {

/// Reads the input, finds start values, and cuts the problem into strips on a grid.
void prepare(const AdjustmentRun& run);
/// Returns the state to before `prepare`, but for the record of the solves and the points that were set free.
void discard_problem(const AdjustmentRun& run);

/// Chooses the device, and throws unless memory and disk suffice. Returns whether it cut the grid anew.
bool check_resources(const AdjustmentRun& run);

/// Screens and iterates, through any rounds of snooping and variance components. Returns false if it has set a fixed
/// point free: the problem must then be discarded, and prepared again.
bool solve(const AdjustmentRun& run);
/// After damage, or a change of the grid. The same values give the same factor.
void restore_factor(const AdjustmentRun& run);

/// The objects that --outer and --joint list.
struct Selections {
  Selection outer, joint;
};
Selections read_selections(const AdjustmentRun& run);

/// Computes the statistics, and drafts the tables and the report.
Publication write_results(const AdjustmentRun& run, const Selections& selections);

}  // namespace quire
