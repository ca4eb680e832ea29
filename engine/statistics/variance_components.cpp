#include "engine/statistics/variance_components.h"

#include <Eigen/QR>

namespace quire {
namespace {

// A group that the others explain completely would otherwise shrink its sigmas without end.
double next_factor(const GroupSums& group, double factor) {
  return group.estimable() ? std::clamp(factor * group.sigma0(), 1e-6, 1e6) : factor;
}

constexpr Eigen::Index kRemembered = 3;

// The mix of the rounds, one in each column, whose change would be least. Returns its step from the last of them.
Eigen::VectorXd extrapolate(const Eigen::MatrixXd& logs, const Eigen::MatrixXd& changes,
                            const Eigen::VectorXd& weights) {
  constexpr double kSlow = 0.5, kLongestStep = 0.4, kDependent = 1e-3;
  const Eigen::Index last = logs.cols() - 1;
  const Eigen::MatrixXd weighted = weights.asDiagonal() * changes;
  const Eigen::MatrixXd moves = logs.rightCols(last) - logs.leftCols(last);
  const bool extrapolated = !moves.col(last - 1).isApprox(changes.col(last - 1), 1e-6);
  if (!extrapolated && weighted.col(last).norm() < kSlow * weighted.col(last - 1).norm()) return changes.col(last);
  Eigen::MatrixXd differences = weighted.rightCols(last) - weighted.leftCols(last);
  const Eigen::VectorXd scales = differences.colwise().norm().cwiseMax(1e-300).cwiseInverse();
  Eigen::ColPivHouseholderQR<Eigen::MatrixXd> fit(differences * scales.asDiagonal());
  const Eigen::VectorXd mix = scales.cwiseProduct(fit.setThreshold(kDependent).solve(weighted.col(last)));
  Eigen::VectorXd further = -(moves + changes.rightCols(last) - changes.leftCols(last)) * mix;
  further = (weights.array() > 0).select(further, 0);
  further *= kLongestStep / std::max(further.cwiseAbs().maxCoeff(), kLongestStep);
  const Eigen::VectorXd step = changes.col(last) + further;
  return weights.cwiseProduct(step).dot(weighted.col(last)) > 0 ? step : changes.col(last);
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
  Eigen::VectorXd weights(count);
  for (Eigen::Index i = 0; i < count; ++i) {
    const double before = std::exchange(sigma_factors[i], next_factor(groups[i], sigma_factors[i]));
    history.logs.push_back(std::log(before));
    history.changes.push_back(std::log(sigma_factors[i] / before));
    weights[i] = groups[i].estimable() && groups[i].redundancy > kAmpleRedundancy ? std::sqrt(groups[i].redundancy) : 0;
  }
  const Eigen::Index rounds = std::ssize(history.logs) / count;
  if (rounds < kRemembered) return;
  const auto logs = Eigen::MatrixXd::Map(history.logs.data(), count, rounds);
  const Eigen::VectorXd step = extrapolate(logs, Eigen::MatrixXd::Map(history.changes.data(), count, rounds), weights);
  for (Eigen::Index i = 0; i < count; ++i) {
    if (weights[i] > 0) sigma_factors[i] = std::clamp(std::exp(logs(i, rounds - 1) + step[i]), 1e-6, 1e6);
  }
}

}  // namespace quire
