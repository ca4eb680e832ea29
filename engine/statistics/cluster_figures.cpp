#include "engine/statistics/cluster_figures.h"

#include <Eigen/LU>

#include "engine/statistics/tied_shift.h"

namespace quire {
namespace {

// A rejected member is tested against its prediction, whose whitened covariance is I + W·A·Q·AᵀWᵀ.
void test_prediction(const ClusterWhitening& now, const ClusterWhitening::Member& member, const ClusterDesign& design,
                     const DenseRows& q, ScalarFigures* scalars) {
  const int count = member.reading.rows;
  const DenseRows rows = design.whitened.middleRows(member.first, count);
  Matrix3 covariance = Matrix3::Identity();
  covariance.topLeftCorner(count, count) += dense_times(rows, q).lazyProduct(rows.transpose());
  const Matrix3 share = covariance.inverse();
  Vector3 residual = Vector3::Zero(), column = Vector3::Zero();
  residual.head(count) = now.whitened.segment(member.first, count);
  for (int i = 0; i < count; ++i) {
    column.head(count) = now.w.col(member.first + i).segment(member.first, count);
    const double controlled = column.dot(share * column);
    if (controlled >= kLeastControl * column.squaredNorm())
      scalars[i].w = column.dot(share * residual) / std::sqrt(controlled);
  }
}

}  // namespace

DenseRows weighted_rows(const ClusterWhitening& whitening, const DenseRows& rows) {
  DenseRows weighted = rows.topRows(whitening.used);
  for (const ClusterWhitening::Member& member : whitening.members) {
    if (!member.out) weighted.middleRows(member.first, member.reading.rows) *= member.weight;
  }
  return weighted;
}

DenseRows cofactors_among(BlockColumns& inverse, std::span<const Link> links, std::span<std::uint32_t> scratch) {
  Eigen::Index size = 0;
  for (const Link link : links) size += link.width;
  DenseRows q(size, size);
  BlockColumns::Cursor cursor(inverse, BlockColumns::Cursor::Access::read);
  Eigen::Index left = 0;
  for (std::size_t j = 0; j < links.size(); left += links[j++].width) {
    const BlockColumn column = cursor.column(links[j].block, scratch);
    Eigen::Index top = left;
    for (std::size_t i = j; i < links.size(); top += links[i++].width) {
      const auto part = DenseRows::Map(column.values + std::size_t{column.row_of[links[i].block]} * column.width,
                                       links[i].width, column.width);
      q.block(top, left, part.rows(), part.cols()) = part;
      q.block(left, top, part.cols(), part.rows()) = part.transpose();
    }
  }
  return q;
}

void ClusterTests::assess(const Equations& equations, std::span<const Item> items, StripFigures& out) const {
  const std::uint32_t first = out.observations.size();
  const Verdict* verdicts = out.pages.verdict_at(first);
  const ClusterWhitening now(current, items, verdicts);
  for (std::uint32_t k = 0; k < items.size(); ++k) {
    const ClusterWhitening::Member& member = now.members[k];
    const Equations::Observation& observation = equations.observations[first + k];
    const double weight = member.out ? 1 : observation.weight;
    *out.observations.append() = {
        member.item->tag,     verdicts != nullptr ? verdicts[k] : Verdict{},    observation.first_row, observation.rows,
        member.reading.group, member.out ? 0 : weight * weight * member.square, weight * weight};
    for (int i = 0; i < member.reading.rows; ++i)
      out.scalars[observation.first_row + i] = {member.reading.v[i], member.reading.sigma[i] / weight};
  }
  if (inverse == nullptr) return;

  const ClusterWhitening then(linearised, items, verdicts);
  const ClusterDesign design(linearised, then);
  const DenseRows q = cofactors_among(*inverse, design.links, scratch);
  const DenseRows w = weighted_rows(then, then.w);
  const DenseRows pulls = dense_times(w, weighted_rows(then, design.whitened), Side::transposed);  // P·A
  const DenseRows gains = dense_times(pulls, q);
  const DenseRows weighted_v = dense_times(w, weighted_rows(then, now.whitened), Side::transposed);
  const std::vector<std::uint32_t> unknowns = unknowns_of(current.problem().grid, design.links);
  for (std::uint32_t k = 0; k < items.size(); ++k) {
    const ClusterWhitening::Member& member = now.members[k];
    const std::uint32_t first_row = equations.observations[first + k].first_row;
    if (member.out) test_prediction(now, member, design, q, &out.scalars[first_row]);
    for (int i = 0; i < member.reading.rows && !member.out; ++i) {
      ScalarFigures& scalar = out.scalars[first_row + i];
      const Eigen::Index row = member.first + i;
      const double weight = w.col(row).squaredNorm();
      scalar.r = 1 - design.plain.row(row).dot(gains.row(row));
      scalar.test(weighted_v(row, 0), weight - pulls.row(row).dot(gains.row(row)), weight, delta0);
      out.redundancy_sum += scalar.r;
      if (std::isnan(scalar.mdb)) continue;
      out.errors[first_row + i] = {scalar.mdb};
      if (cofactors == nullptr) continue;
      scalar.shift = scalar.mdb * largest_point_shift(current.problem(), *cofactors, member.item->measurement.objects,
                                                      unknowns, pulls.row(row).data(), gains.row(row).data());
    }
  }
}

}  // namespace quire
