#pragma once

#include "engine/statistics/targets.h"

namespace quire {

/// The selected objects' unknowns that have an sd, in the user's order.
std::vector<Target> joint_targets(Runtime& runtime, const Assessment& assessment, const ReducedSystem& system,
                                  const Selection& selection);

/// Gives `column` the joint cofactors, a column at a time from the diagonal down, going on from `next_column`. They
/// come from the inverse Cholesky factor, fᵀ·L⁻ᵀ·L⁻¹·g, in batches of columns, so the matrix is never held whole.
void joint_cofactors(Runtime& runtime, const Assessment& assessment, ReducedSystem& system,
                     std::span<const Target> targets, std::uint64_t& next_column,
                     const std::function<void(std::size_t index, std::span<const double> column)>& column);

}  // namespace quire
