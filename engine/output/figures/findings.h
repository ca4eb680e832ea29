// The findings of an adjustment, beyond its alerts and its fit.
#pragma once

#include "engine/output/figures/outcome.h"

namespace quire {

/// Errors that make the result wrong, and the one thing that explains each.
void add_blame(const Outcome& outcome, std::vector<Finding>& findings);
/// All of them, those of add_blame first.
std::vector<Finding> findings_of(const Outcome& outcome);

/// By the options, or else by the input.
std::optional<SdScale> asked_sd(const Outcome& outcome);

}  // namespace quire
