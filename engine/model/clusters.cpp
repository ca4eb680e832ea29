#include "engine/model/clusters.h"

#include <map>

#include "engine/model/object_sets.h"

namespace quire {
namespace {

// The member whose rows the covariance cannot take, or kNone.
std::uint32_t first_indefinite(const Network& network, std::span<const std::uint32_t> members) {
  DenseRows matrix = correlations_among(network, members);
  Eigen::Index row = factor_rows(matrix, 0, 0, matrix.rows());
  for (const std::uint32_t member : members) {
    row -= static_cast<Eigen::Index>(network.measurements[member].observed.size());
    if (row < 0) return member;
  }
  return kNone;
}

}  // namespace

Eigen::Index factor_rows(DenseRows& matrix, Eigen::Index basis, Eigen::Index first, Eigen::Index end) {
  constexpr double kLeastPivot = 1e-12;
  for (Eigen::Index i = first; i < end; ++i) {
    matrix.row(i).segment(basis, first - basis).setZero();
    Eigen::Index start = 0;  // Leading zeros stay, which makes a band cheap.
    while (start < i && matrix(i, start) == 0) ++start;
    for (Eigen::Index j = start; j <= i; ++j) {
      if (j >= basis && j < first) continue;
      const double rest =
          matrix(i, j) - matrix.row(i).segment(start, j - start).dot(matrix.row(j).segment(start, j - start));
      if (j == i && !(rest > kLeastPivot)) return i;
      matrix(i, j) = j == i ? std::sqrt(rest) : rest / matrix(j, j);
    }
  }
  return end;
}

DenseRows correlations_among(const Network& network, std::span<const std::uint32_t> members) {
  std::vector<ScalarIndex> scalars;
  for (const std::uint32_t member : members) {
    for (std::uint32_t row = 0; row < network.measurements[member].observed.size(); ++row)
      scalars.push_back({member, row});
  }
  DenseRows matrix(scalars.size(), scalars.size());
  for (Eigen::Index i = 0; i < matrix.rows(); ++i) {
    const Measurement& a = network.measurements[scalars[i].measurement];
    for (Eigen::Index j = 0; j <= i; ++j) {
      const Measurement& b = network.measurements[scalars[j].measurement];
      const std::size_t row = scalars[i].row, column = scalars[j].row;
      if (&a == &b) {
        matrix(i, j) = a.covariance[row * a.observed.size() + column] / (sigma_of(a, row) * sigma_of(a, column));
      } else {
        const Cluster& cluster = network.clusters[a.cluster];
        matrix(i, j) = cluster.correlations[(a.cluster_row + row) * cluster.rows + b.cluster_row + column];
      }
      matrix(j, i) = matrix(i, j);
    }
  }
  return matrix;
}

std::optional<Correlation> form_clusters(Network& network, std::span<const Correlation> correlations,
                                         const std::function<void(std::size_t)>& make_room) {
  if (correlations.empty()) return std::nullopt;
  std::vector<Measurement>& measurements = network.measurements;
  ObjectSets sets(measurements.size());
  std::map<std::uint32_t, const Correlation*> latest;  // Of each measurement that has one.
  for (const Correlation& entry : correlations) {
    if (entry.value == 0) continue;
    sets.join(entry.first.measurement, entry.second.measurement);
    latest.try_emplace(std::min(entry.first, entry.second).measurement, &entry);
    latest[std::max(entry.first, entry.second).measurement] = &entry;
  }
  std::map<std::uint32_t, std::vector<std::uint32_t>> by_root;
  for (const auto& [member, entry] : latest) by_root[sets.root(member)].push_back(member);
  for (const auto& [root, members] : by_root) {
    if (members.size() < 2) continue;
    Cluster& cluster = network.clusters.emplace_back();
    for (const std::uint32_t member : members) {
      measurements[member].cluster = static_cast<std::uint32_t>(network.clusters.size() - 1);
      measurements[member].cluster_row = cluster.rows;
      cluster.rows += static_cast<std::uint32_t>(measurements[member].observed.size());
    }
    const std::size_t entries = std::size_t{cluster.rows} * cluster.rows;
    make_room(2 * sizeof(double) * entries);
    cluster.correlations.resize(entries);
  }
  for (const Correlation& entry : correlations) {
    if (entry.value == 0) continue;
    Measurement &a = measurements[entry.first.measurement], &b = measurements[entry.second.measurement];
    const std::size_t i = entry.first.row, j = entry.second.row;
    if (&a == &b) {
      const std::size_t rows = a.observed.size();
      a.covariance[i * rows + j] = a.covariance[j * rows + i] = entry.value * sigma_of(a, i) * sigma_of(a, j);
      continue;
    }
    Cluster& cluster = network.clusters[a.cluster];
    cluster.correlations[(a.cluster_row + i) * cluster.rows + b.cluster_row + j] = entry.value;
    cluster.correlations[(b.cluster_row + j) * cluster.rows + a.cluster_row + i] = entry.value;
  }
  for (const auto& [root, members] : by_root) {
    if (const std::uint32_t member = first_indefinite(network, members); member != kNone) return *latest[member];
  }
  return std::nullopt;
}

}  // namespace quire
