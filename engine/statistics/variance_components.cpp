#include "engine/statistics/variance_components.h"

namespace quire {
namespace {

// A group that the others explain completely would otherwise shrink its sigmas without end.
double next_factor(const GroupSums& group, double factor) {
  return group.estimable() ? std::clamp(factor * group.sigma0(), 1e-6, 1e6) : factor;
}

}  // namespace

void add_to_groups(const StripFigures& figures, std::span<GroupSums> groups) {
  for (const ObservationFigures& observation : figures.observations) {
    if (observation.verdict.out()) continue;
    GroupSums& group = groups[observation.group];
    group.observations += observation.scalars;
    group.vtpv += observation.square;
    for (const ScalarFigures& scalar : figures.scalars_of(observation)) {
      group.redundancy += scalar.r;
      group.uncontrolled += !std::isnan(scalar.r) && std::isnan(scalar.w);
    }
  }
}

bool abandon_collapsed(std::span<GroupSums> groups, std::span<double> sigma_factors,
                       std::vector<std::uint32_t>& abandoned) {
  const std::size_t before = abandoned.size();
  for (std::uint32_t i = 0; i < groups.size(); ++i) {
    if (groups[i].redundancy >= 1 || groups[i].observations == 0 || sigma_factors[i] >= 1) continue;
    sigma_factors[i] = 1;
    abandoned.push_back(i);
  }
  for (const std::uint32_t i : abandoned) groups[i].vtpv = 0;
  return abandoned.size() > before;
}

double variance_misfit(std::span<const GroupSums> groups, std::span<const double> sigma_factors) {
  double misfit = 0;
  for (std::size_t i = 0; i < groups.size(); ++i) {
    if (!groups[i].estimable()) continue;
    const double change = std::abs(std::log(next_factor(groups[i], sigma_factors[i]) / sigma_factors[i]));
    misfit = std::max(misfit, change - 0.02 / std::sqrt(2 * groups[i].redundancy));
  }
  return misfit;
}

void update_sigma_factors(std::span<const GroupSums> groups, std::span<double> sigma_factors) {
  for (std::size_t i = 0; i < groups.size(); ++i) sigma_factors[i] = next_factor(groups[i], sigma_factors[i]);
}

}  // namespace quire
