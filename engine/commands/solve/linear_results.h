// What the results of all linear problems share.
#pragma once

#include "engine/model/records.h"
#include "quire/options.h"
#include "quire/summary.h"

namespace quire {

/// If rounding costs more of the 16 digits than this, a result is called ill-conditioned.
inline constexpr double kDoubtfulDigits = 8.5;

/// With the redundancy and sigma0.
Summary linear_summary(std::uint64_t observations, std::uint64_t unknowns, std::uint64_t singularities, double vtpv,
                       const RunOptions& options);

/// What casts doubt on a solution. `dependent` counts the held unknowns whose columns are not zero, and `inflation` is
/// the largest N_ii·Q_ii, which belongs to `weakest`.
std::vector<Warning> linear_alerts(const Summary& summary, Method method, std::uint64_t dependent, double inflation,
                                   const std::string& weakest);

}  // namespace quire
