#include "engine/commands/adjust/migration.h"

namespace quire {

void migrate_adjustment(const AdjustmentRun& /*run*/, int /*format*/) {}

}  // namespace quire
