#pragma once

#include "engine/commands/adjust/state.h"

namespace quire {

/// Work::migrate for an adjustment. Values, completed iterations and snooping verdicts stay.
void migrate_adjustment(const AdjustmentRun& run, int format);

}  // namespace quire
