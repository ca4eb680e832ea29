// The parts of the stage `solve`. An adjustment is a series of rounds: an iteration, and a decision about the next.
#pragma once

#include "engine/commands/adjust/state.h"

namespace quire {

enum class Next : std::uint8_t {
  go_on,          ///< There was nothing to change.
  another_round,  ///< The iteration has been reopened.
  prepare_again,  ///< A fixed point was set free, which changes the unknowns.
};

/// Reopens the iteration after weights, verdicts or values have changed. See Reweighting for the two flags.
Next begin_round(const AdjustmentRun& run, bool rough, bool quick = false);
bool out_of_solves(const AdjustmentRun& run);

Next screen_start_values(const AdjustmentRun& run);
/// When the iteration is slow, or has ended with a poor fit.
void screen_if_stalled(const AdjustmentRun& run);
Next screen_solution(const AdjustmentRun& run);
/// At the end of the robust approach.
Next screen_approach(const AdjustmentRun& run);

/// Sets the weights of the robust approach for the present values. Returns whether they changed much.
bool weigh_robustly(const AdjustmentRun& run);
Next continue_approach(const AdjustmentRun& run);
/// Ends the robust approach.
Next reject_gross_errors(const AdjustmentRun& run);
/// One round of data snooping and variance components on the finished iteration.
Next reweight(const AdjustmentRun& run);

std::optional<FixedPointTest> test_fixed_points(const AdjustmentRun& run);
/// What the verdict needs to know, and only the factor can tell.
void diagnose(const AdjustmentRun& run);

}  // namespace quire
