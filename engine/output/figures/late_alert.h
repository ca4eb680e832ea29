#pragma once

#include "engine/output/figures/outcome.h"

namespace quire {

/// For an alert that comes after the warnings have been counted.
inline void add_late_alert(Outcome& outcome, Warning alert) {
  ++outcome.warnings[alert.kind];
  ++outcome.summary.warnings;
  outcome.alerts.push_back(std::move(alert));
}

}  // namespace quire
