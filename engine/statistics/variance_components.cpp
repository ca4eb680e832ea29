#include "engine/statistics/variance_components.h"

namespace quire {
namespace {

// A group that the others explain completely would otherwise shrink its sigmas without end.
double next_factor(const GroupSums& group, double factor) {
  return group.estimable() ? std::clamp(factor * group.sigma0(), 1e-6, 1e6) : factor;
}

constexpr Eigen::Index kRemembered = 3;
using Rounds = Eigen::Map<const Eigen::Array<double, Eigen::Dynamic, kRemembered>>;  // A row for each group.

// The step in the logarithms from the last round. It goes to the mix of the three rounds whose change would be least.
Eigen::ArrayXd extrapolated_step(const Rounds& logs, const Rounds& changes, const Eigen::ArrayXd& weights) {
  constexpr double kSlow = 0.5, kLongestStep = 0.4, kParallel = 1e-6;
  const auto dot = [&](const Eigen::ArrayXd& u, const Eigen::ArrayXd& v) { return (weights * u * v).sum(); };
  Eigen::ArrayXd plain = changes.col(2);
  const Eigen::ArrayXd before = changes.col(1), a = plain - before, b = before - changes.col(0);
  const bool has_begun = !(logs.col(2) - logs.col(1)).isApprox(before, 1e-6);
  if (!has_begun && dot(plain, plain) < kSlow * kSlow * dot(before, before)) return plain;
  // The least squares of plain − α·a − β·b.
  const double aa = dot(a, a), ab = dot(a, b), bb = dot(b, b), determinant = aa * bb - ab * ab;
  const double beta = determinant > kParallel * aa * bb ? (aa * dot(b, plain) - ab * dot(a, plain)) / determinant : 0;
  const double alpha = (dot(a, plain) - beta * ab) / aa;
  Eigen::ArrayXd further = -alpha * (logs.col(2) - logs.col(1) + a) - beta * (logs.col(1) - logs.col(0) + b);
  further *= weights.sign();
  further *= kLongestStep / std::max(further.abs().maxCoeff(), kLongestStep);
  return dot(plain + further, plain) > 0 ? plain + further : plain;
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

void update_sigma_factors(std::span<const GroupSums> groups, std::span<double> sigma_factors,
                          VarianceHistory& history) {
  // A long step might take a group with less to where it has no redundancy, and is abandoned.
  constexpr double kAmpleRedundancy = 10;
  const auto count = static_cast<Eigen::Index>(groups.size());
  for (std::vector<double>* list : {&history.logs, &history.changes}) {
    if (std::ssize(*list) == kRemembered * count) list->erase(list->begin(), list->begin() + count);
  }
  Eigen::ArrayXd weights(count);
  for (Eigen::Index i = 0; i < count; ++i) {
    const double before = std::exchange(sigma_factors[i], next_factor(groups[i], sigma_factors[i]));
    history.logs.push_back(std::log(before));
    history.changes.push_back(std::log(sigma_factors[i] / before));
    weights[i] = groups[i].estimable() && groups[i].redundancy > kAmpleRedundancy ? groups[i].redundancy : 0;
  }
  if (std::ssize(history.logs) < kRemembered * count) return;
  const Rounds logs(history.logs.data(), count, kRemembered);
  const Eigen::ArrayXd step = extrapolated_step(logs, Rounds(history.changes.data(), count, kRemembered), weights);
  for (Eigen::Index i = 0; i < count; ++i) {
    if (weights[i] > 0) sigma_factors[i] = std::clamp(std::exp(logs(i, kRemembered - 1) + step[i]), 1e-6, 1e6);
  }
}

}  // namespace quire
