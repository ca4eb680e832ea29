#include "engine/model/clusters.h"

#include <algorithm>
#include <map>

#include "engine/model/object_sets.h"

namespace quire {
namespace {

// Turns the members' covariances, and the correlations among them, into those of one cluster. Returns the member whose
// rows the covariance cannot take, or kNone.
std::uint32_t form_cluster(MeasurementList& measurements, std::span<const std::uint32_t> indices,
                           std::span<const Correlation* const> correlations,
                           const std::function<void(std::size_t)>& make_room) {
  std::vector<Measurement> members;
  std::vector<Eigen::Index> first_rows = {0};
  for (const std::uint32_t index : indices) {
    members.push_back(measurements[index]);
    first_rows.push_back(first_rows.back() + std::ssize(members.back().observed));
  }
  const Eigen::Index rows = first_rows.back();
  if (rows > 100) make_room(3 * sizeof(double) * rows * rows);
  DenseRows matrix = DenseRows::Zero(rows, rows);
  for (const Correlation* entry : correlations) {
    const auto nth = [&](ScalarIndex scalar) {
      return std::ranges::lower_bound(indices, scalar.measurement) - indices.begin();
    };
    const auto a = nth(entry->first), b = nth(entry->second);
    const std::size_t i = entry->first.row, j = entry->second.row;
    matrix(first_rows[a] + i, first_rows[b] + j) = matrix(first_rows[b] + j, first_rows[a] + i) = entry->value;
    if (a != b) continue;
    Measurement& own = members[a];
    const std::size_t size = own.observed.size();
    own.covariance[i * size + j] = own.covariance[j * size + i] = entry->value * sigma_of(own, i) * sigma_of(own, j);
  }
  join_cluster(members, indices[0], matrix);
  measurements.change(indices, [&](std::size_t nth, Measurement& member) { member = members[nth]; });
  std::vector<const Measurement*> in_order(members.size());
  for (std::size_t nth = 0; nth < members.size(); ++nth) in_order[nth] = &members[nth];
  matrix = correlations_among(in_order);
  const Eigen::Index failing = factor_rows(matrix, 0, 0, rows);
  return failing == rows ? kNone : indices[std::ranges::upper_bound(first_rows, failing) - first_rows.begin() - 1];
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

void join_cluster(std::span<Measurement> members, std::uint32_t number, const DenseRows& correlations) {
  if (members.size() < 2) return;
  std::uint32_t row = 0;
  for (Measurement& member : members) {
    const DenseRows before = correlations.block(row, 0, std::ssize(member.observed), row);
    member.cluster = number;
    member.cluster_row = row;
    member.correlations.assign(before.data(), before.data() + before.size());
    row += static_cast<std::uint32_t>(member.observed.size());
  }
}

DenseRows correlations_among(std::span<const Measurement* const> members) {
  std::vector<std::pair<const Measurement*, std::size_t>> scalars;
  for (const Measurement* member : members) {
    for (std::size_t row = 0; row < member->observed.size(); ++row) scalars.emplace_back(member, row);
  }
  DenseRows matrix(scalars.size(), scalars.size());
  for (Eigen::Index i = 0; i < matrix.rows(); ++i) {
    for (Eigen::Index j = 0; j <= i; ++j) {
      const bool in_order = scalars[j].first->cluster_row < scalars[i].first->cluster_row;
      const auto [later, row] = scalars[in_order ? i : j];
      const auto [earlier, column] = scalars[in_order ? j : i];
      matrix(i, j) = matrix(j, i) = later == earlier
                                        ? later->covariance[row * later->observed.size() + column] /
                                              (sigma_of(*later, row) * sigma_of(*later, column))
                                        : later->correlations[row * later->cluster_row + earlier->cluster_row + column];
    }
  }
  return matrix;
}

std::optional<Correlation> form_clusters(MeasurementList& measurements, std::span<const Correlation> correlations,
                                         const std::function<void(std::size_t)>& make_room) {
  constexpr std::size_t kBytesPerCorrelation = 200;
  if (correlations.size() > 1000) make_room(kBytesPerCorrelation * correlations.size());
  struct Member {
    std::uint32_t number;
    const Correlation* latest;
  };
  std::map<std::uint32_t, Member> members;  // By measurement.
  ObjectSets sets(2 * correlations.size());
  for (const Correlation& entry : correlations) {
    if (entry.value == 0) continue;
    const auto member = [&](ScalarIndex scalar) -> Member& {
      return members.try_emplace(scalar.measurement, Member{static_cast<std::uint32_t>(members.size()), &entry})
          .first->second;
    };
    Member &earlier = member(std::min(entry.first, entry.second)), &later = member(std::max(entry.first, entry.second));
    sets.join(earlier.number, later.number);
    later.latest = &entry;
  }
  std::map<std::uint32_t, std::pair<std::vector<std::uint32_t>, std::vector<const Correlation*>>> clusters;
  for (const auto& [index, member] : members) clusters[sets.root(member.number)].first.push_back(index);
  for (const Correlation& entry : correlations) {
    if (entry.value != 0) clusters[sets.root(members[entry.first.measurement].number)].second.push_back(&entry);
  }
  for (const auto& [root, cluster] : clusters) {
    const std::uint32_t wrong = form_cluster(measurements, cluster.first, cluster.second, make_room);
    if (wrong != kNone) return *members[wrong].latest;
  }
  return std::nullopt;
}

}  // namespace quire
