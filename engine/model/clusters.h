// Correlations between measurements: how they become clusters, and a cluster's covariance and its factor.
#pragma once

#include <Eigen/Core>
#include <functional>
#include <optional>

#include "engine/model/network.h"

namespace quire {

using DenseRows = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

/// One of a measurement's scalars.
struct ScalarIndex {
  std::uint32_t measurement = kNone;
  std::uint32_t row = 0;

  auto operator<=>(const ScalarIndex&) const = default;
};

struct Correlation {
  ScalarIndex first, second;
  double value = 0;
  std::uint64_t line = 0;
};

inline double sigma_of(const Measurement& measurement, std::size_t row) {
  return std::sqrt(measurement.covariance[row * (measurement.observed.size() + 1)]);
}

/// Makes a cluster of each set of measurements that the correlations join. None may be in a cluster yet. If a
/// covariance is not positive definite, it returns a correlation of the first measurement that makes it so.
std::optional<Correlation> form_clusters(MeasurementList& measurements, std::span<const Correlation> correlations,
                                         const std::function<void(std::size_t bytes)>& make_room);

/// Lays a cluster's correlations, a matrix over the scalars of its members, into them. `number` names it.
void join_cluster(std::span<Measurement> members, std::uint32_t number, const DenseRows& correlations);

/// The correlations among the scalars of some members of one cluster, in the order given.
DenseRows correlations_among(std::span<const Measurement* const> members);

/// Continues the Cholesky factor in the lower triangle of `matrix` through the rows from `first` to `end`, as if only
/// those and the first `basis` rows were there. Returns the first row without a positive pivot, or `end`.
Eigen::Index factor_rows(DenseRows& matrix, Eigen::Index basis, Eigen::Index first, Eigen::Index end);

}  // namespace quire
