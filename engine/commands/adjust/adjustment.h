#pragma once

#include "engine/commands/adjust/state.h"

namespace quire {

/// quire::adjust, with what only tests set.
Summary adjust(const std::filesystem::path& input, const std::filesystem::path& out, const Options& options,
               const TestHooks& hooks);

/// Prepares the problem as an adjustment would, hands it to `use`, and cleans up.
void with_prepared_problem(const std::filesystem::path& input, const Options& options,
                           const std::function<void(const AdjustmentRun&)>& use);

}  // namespace quire
