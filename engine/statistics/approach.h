// The robust approach to the solution that comes before data snooping. Least squares spreads a gross error over its
// neighbours, and two such errors hide each other. So the network is first adjusted under Cauchy's loss, at a scale for
// each group that shrinks with its median residual. What then still lies far out is rejected together.
#pragma once

#include "engine/statistics/snooping.h"

namespace quire {

inline constexpr Loss kApproachLoss{Loss::Kind::cauchy, 3};

struct ResidualSizes {
  std::vector<double> factors;  ///< By group: what its median residual calls for on its stated sigmas, and 1 at least.
  double vtpv = 0;              ///< By the stated sigmas.
};
ResidualSizes measure_residuals(Runtime& runtime, const Lineariser& lineariser);

/// The rejections that the end of the approach calls for. It spares what least squares tells apart better: the misfits
/// around a known point, where the point itself may be to blame, and those of an image that fits nowhere.
void find_gross_errors(Runtime& runtime, const Lineariser& lineariser,
                       const std::function<void(const Suspect&)>& found);

}  // namespace quire
