#include "engine/network/cluster_equations.h"

#include <map>
#include <numeric>
#include <set>

#include "storage/invariant.h"

namespace quire {
namespace {

Block whole_block(const DenseRows& matrix) {
  const auto columns = static_cast<int>(matrix.cols());
  return {const_cast<double*>(matrix.data()), static_cast<int>(matrix.rows()), columns, columns};
}

// Only the lower triangle is read.
DenseRows inverse_of_lower(const DenseRows& lower) {
  DenseRows inverse = DenseRows::Identity(lower.rows(), lower.rows());
  for (Eigen::Index i = 0; i < lower.rows(); ++i) {
    for (Eigen::Index k = 0; k < i; ++k) {
      if (lower(i, k) != 0) inverse.row(i).head(k + 1) -= lower(i, k) * inverse.row(k).head(k + 1);
    }
    inverse.row(i) /= lower(i, i);
    // The inverse of a band dies away, and numbers near underflow are very slow.
    for (double& entry : inverse.row(i)) entry = std::abs(entry) < 1e-40 ? 0 : entry;
  }
  return inverse;
}

}  // namespace

DenseRows dense_times(const DenseRows& a, const DenseRows& b, Side side) {
  DenseRows product = DenseRows::Zero(side == Side::plain ? a.rows() : a.cols(), b.cols());
  if (a.size() > 0 && b.size() > 0)
    multiply(1, whole_block(a), side, whole_block(b), Side::plain, 0, whole_block(product));
  return product;
}

ClusterWhitening::ClusterWhitening(const Lineariser& lineariser, std::span<const Item> items, const Verdict* verdicts) {
  for (std::size_t i = 0; i < items.size(); ++i) {
    members.push_back({&items[i], lineariser.read(items[i]), 0, verdicts != nullptr && verdicts[i].out()});
  }
  std::vector<const Measurement*> order;
  Eigen::Index rows = 0;
  for (const bool out : {false, true}) {
    used = rows;
    for (Member& member : members) {
      if (member.out != out) continue;
      member.first = std::exchange(rows, rows + member.reading.rows);
      order.push_back(&member.item->measurement);
    }
  }
  DenseRows lower = correlations_among(order);
  bool definite = factor_rows(lower, 0, 0, used) == used;
  for (const Member& member : members) {
    const Eigen::Index end = member.first + member.reading.rows;
    if (member.out) definite = definite && factor_rows(lower, used, member.first, end) == end;
  }
  ensure(definite, "a part of a positive definite covariance is positive definite");
  w = inverse_of_lower(lower);
  whitened.setZero(rows);
  for (const Member& member : members) {
    for (int i = 0; i < member.reading.rows; ++i) {
      w.col(member.first + i) /= member.reading.sigma[i];
      whitened += w.col(member.first + i) * member.reading.v[i];
    }
  }
  for (Member& member : members) {
    member.square = whitened.segment(member.first, member.reading.rows).squaredNorm();
    member.weight = member.out ? kRejectedWeight : lineariser.weighting().weight(member.square);
  }
}

ClusterDesign::ClusterDesign(const Lineariser& lineariser, const ClusterWhitening& whitening) {
  const Problem& problem = lineariser.problem();
  std::map<std::uint32_t, Eigen::Index> first_column;  // By block.
  for (const ClusterWhitening::Member& member : whitening.members) {
    for (const std::uint32_t object : member.item->measurement.objects)
      first_column[problem.unknowns.places[object].block];
  }
  first_column.erase(kNone);
  Eigen::Index columns = 0;
  for (auto& [block, first] : first_column) {
    links.push_back({block, problem.grid.width(block)});
    first = std::exchange(columns, columns + links.back().width);
  }
  plain.setZero(whitening.w.rows(), columns);
  Equations own;
  for (const ClusterWhitening::Member& member : whitening.members) {
    lineariser.linearise_item(*member.item, own);
    const int rows = member.reading.rows;
    const Matrix3 lower = member.reading.lower();
    const double* values = own.values.begin();
    for (const Link link : own.links) {
      for (std::uint32_t j = 0; j < link.width; ++j, values += rows) {
        plain.col(first_column[link.block] + j).segment(member.first, rows) =
            lower.topLeftCorner(rows, rows).lazyProduct(Eigen::VectorXd::Map(values, rows));
      }
    }
  }
  whitened = dense_times(whitening.w, plain);
}

void ClusterDesign::add_to(const ClusterWhitening& whitening, Equations& out) const {
  std::vector<Link> own;
  std::vector<double> values;
  for (const ClusterWhitening::Member& member : whitening.members) {
    const int count = member.reading.rows;
    own.clear(), values.clear();
    Eigen::Index column = 0;
    for (const Link link : links) {
      const auto part = whitened.block(member.first, std::exchange(column, column + link.width), count, link.width);
      if (part.isZero(0)) continue;
      own.push_back(link);
      for (Eigen::Index i = 0; i < part.size(); ++i) values.push_back(member.weight * part(i % count, i / count));
    }
    out.add_group(0);
    const Equations::Rows rows = out.add_observation(count, own, member.item->tag.packed(), member.weight);
    std::copy(values.begin(), values.end(), rows.values);
    for (int i = 0; i < count; ++i) rows.residual[i] = member.weight * whitening.whitened[member.first + i];
    std::fill_n(rows.local, count, Triple{});
  }
}

ClusterBytes cluster_bytes(const Problem& problem, std::span<const Item> items) {
  ClusterBytes bytes;
  while (!items.empty()) {
    const auto members = leading_cluster(items);
    std::set<std::uint32_t> objects;
    std::size_t rows = 0, unknowns = 0;
    for (const auto& [tag, member] : members) {
      rows += member.observed.size();
      objects.insert(member.objects.begin(), member.objects.end());
    }
    for (const std::uint32_t object : objects) unknowns += problem.unknowns.places[object].count;
    bytes.equations += sizeof(double) * rows * unknowns + sizeof(Term) * members.size() * objects.size() / 3;
    bytes.workspace =
        std::max(bytes.workspace, sizeof(double) * (3 * rows * rows + 5 * rows * unknowns + unknowns * unknowns));
    items = items.subspan(std::max<std::size_t>(members.size(), 1));
  }
  return bytes;
}

std::size_t cluster_workspace_bytes(const Problem& problem, int threads) {
  const std::vector<std::uint64_t>& sizes = problem.cluster_workspaces;
  return std::accumulate(sizes.begin(), sizes.begin() + std::min<std::ptrdiff_t>(threads, std::ssize(sizes)),
                         std::size_t{0});
}

void for_each_cluster(const Lineariser& lineariser, std::size_t strip,
                      const std::function<void(std::uint32_t, const ClusterWhitening&)>& visit) {
  const Problem& problem = lineariser.problem();
  if (problem.cluster_workspaces.empty() || strip < problem.track_strips) return;
  const StripPages pages = lineariser.pages(strip);
  const std::vector<Item> items = problem.items_of(strip);
  for (std::uint32_t at = 0; at < items.size();) {
    const auto members = leading_cluster(std::span(items).subspan(at));
    if (!members.empty()) visit(at, ClusterWhitening(lineariser, members, pages.verdict_at(at)));
    at += std::max<std::uint32_t>(members.size(), 1);
  }
}

}  // namespace quire
