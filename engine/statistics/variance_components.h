// Variance components by Förstner's iteration: each group's sigmas are multiplied by √(vtpv / redundancy) of the group,
// until that is 1 for all.
#pragma once

#include "engine/statistics/assessment.h"

namespace quire {

struct GroupSums {
  static constexpr std::size_t kStoredBytes = 32;

  std::uint64_t observations = 0;  ///< Scalar, in use.
  std::uint64_t uncontrolled = 0;
  double vtpv = 0;
  double redundancy = 0;

  /// With less than one degree of freedom there is nothing to estimate from.
  bool estimable() const { return redundancy >= 1 && vtpv > 0; }
  double sigma0() const { return std::sqrt(vtpv / redundancy); }
  /// The sd of the group's sigma factor. NaN unless it is estimable.
  double sd_of_factor(double factor) const { return estimable() ? factor / std::sqrt(2 * redundancy) : kAbsent; }
};

/// `groups` has an entry for each of Network::groups.
void add_to_groups(const StripFigures& figures, std::span<GroupSums> groups);

/// A group can shrink its sigmas until it has no redundancy left to estimate them from. It then gets its stated sigmas
/// back, and joins `abandoned`. Returns whether one did. Those in `abandoned` are made to look not estimable.
bool abandon_collapsed(std::span<GroupSums> groups, std::span<double> sigma_factors,
                       std::vector<std::uint32_t>& abandoned);

/// The largest relative change that the sums call for, less what is far below its own uncertainty.
double variance_misfit(std::span<const GroupSums> groups, std::span<const double> sigma_factors);

/// The last few rounds on the same observations, each with a value for every group.
struct VarianceHistory {
  std::vector<double> logs;     ///< Of the factors.
  std::vector<double> changes;  ///< To these, as Förstner's iteration called for.

  void fields(auto& visit) { visit(logs, changes); }
};

/// Where two groups can stand in for each other, each round gains only a little. The history then tells where the
/// rounds are heading (Anderson, Iterative procedures for nonlinear integral equations).
void update_sigma_factors(std::span<const GroupSums> groups, std::span<double> sigma_factors, VarianceHistory& history);

}  // namespace quire
