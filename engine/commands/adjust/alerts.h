#pragma once

#include "engine/commands/adjust/state.h"

namespace quire {

/// Once the tallies are complete: the self-check, the alerts, and the counts of all warnings.
void add_alerts(const AdjustmentRun& run, Outcome& outcome);

}  // namespace quire
