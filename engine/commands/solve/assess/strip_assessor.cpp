#include "engine/commands/solve/assess/strip_assessor.h"

#include <algorithm>

namespace quire {

void StripAssessor::assess(StripWork& work, std::span<std::uint32_t> scratch, AssessedStrip& out) {
  const Equations& equations = work.equations;
  if (inverted_) {
    system_.find_leverage(work, scratch, leverage_);
  } else {
    work.elimination.orthogonalise(equations, 0);
  }
  residuals_.compute(work, grid_, system_.solution());
  out.rows.clear();
  out.unknowns.clear();
  out.vtpv = out.redundancy_sum = 0;
  out.inflation = {};
  const StoredEquations::Origin origin = source_.origin(work.strip);
  for (std::uint32_t group = 0; group < equations.groups.size(); ++group)
    add_unknowns(work, group, origin.group(equations, group), out);
  for (std::uint32_t index = 0; index < equations.observations.size(); ++index) {
    const ObservationRecord& record = origin.record(equations.observations[index]);
    const long double* v = &residuals_.rows[equations.observations[index].first_row];
    for (std::uint32_t row = 0; row < record.rows; ++row) out.vtpv += static_cast<double>(v[row] * v[row]);
    find_hat(work, index, record.correlated != 0, scratch);
    record.correlated != 0 ? add_correlated_rows(record, v, out) : add_rows(record, v, out);
  }
}

void StripAssessor::add_unknowns(const StripWork& work, std::uint32_t group, const StoredGroup& stored,
                                 AssessedStrip& out) const {
  const Equations::Group& rows = work.equations.groups[group];
  for (std::uint32_t axis = 0; axis < stored.width; ++axis) {
    UnknownFigures figures{residuals_.locals[group][axis], {}, static_cast<std::uint32_t>(work.strip), group, axis};
    figures.cofactors.fill(ScalarFigures::kMissing);
    if (inverted_) figures.cofactors = leverage_.cofactors[group][axis];
    double diagonal = 0;
    for (const Triple& row : std::span(&work.equations.local[rows.first_row], rows.rows))
      diagonal += row[axis] * row[axis];
    const Elimination::Local& local = work.elimination.locals[group];
    if ((local.singular_axes >> axis & 1) != 0)
      figures.status = diagonal > 0 ? UnknownFigures::Status::dependent : UnknownFigures::Status::unobserved;
    out.inflation.add({diagonal * local.t[axis][axis] * local.t[axis][axis], stored.columns[axis]});
    out.inflation.add({diagonal * figures.cofactor(), stored.columns[axis]});
    out.unknowns.emplace_back(stored.columns[axis], figures);
  }
}

void StripAssessor::find_hat(const StripWork& work, std::uint32_t index, bool whole, std::span<std::uint32_t> scratch) {
  const Equations& equations = work.equations;
  const Equations::Observation& observation = equations.observations[index];
  const std::size_t rows = observation.rows;
  block_.assign(whole ? rows * rows : rows, inverted_ ? 0 : ScalarFigures::kMissing);
  if (!inverted_) return;
  if (whole && rows > 3) {
    // Such an observation has nothing eliminated, so H = A·C·Aᵀ.
    const auto links = equations.links_of(observation);
    const double* a = &equations.values[observation.first_value];
    product_.clear();
    for (const Link link : links) product_.resize(product_.size() + link.width * rows);
    BlockColumns::Cursor cursor(system_.cofactors(), BlockColumns::Cursor::Access::read);
    for (std::size_t i = 0, at = 0; i < links.size(); at += links[i++].width * rows) {
      const Term term{&links[i], a + at, nullptr, static_cast<std::uint32_t>(links.size() - i), observation.rows};
      multiply_term(cursor.column(links[i].block, scratch), term, &product_[at]);
    }
    for (std::size_t at = 0; at < product_.size(); at += rows) {
      for (std::size_t k = 0; k < rows * rows; ++k) block_[k] += a[at + k / rows] * product_[at + k % rows];
    }
  } else if (whole) {
    for (std::size_t row = 0; row < rows; ++row)
      std::copy_n(leverage_.rows[observation.first_row + row].hat.data(), rows, &block_[row * rows]);
  } else {
    for (std::size_t row = 0; row < rows; ++row) block_[row] = leverage_.diagonal(observation, row);
  }
}

void StripAssessor::add_rows(const ObservationRecord& record, const long double* v, AssessedStrip& out) const {
  for (std::uint32_t row = 0; row < record.rows; ++row) {
    const double sigma = record.noise()[row];
    ScalarFigures scalar{static_cast<double>(v[row] * sigma), sigma};
    scalar.test_alone(block_[row], 1);
    out.redundancy_sum += 1 - block_[row];
    out.rows.emplace_back(record.first_row + row, RowFigures{scalar.v, scalar.r, scalar.w, scalar.mdb});
  }
}

void StripAssessor::add_correlated_rows(const ObservationRecord& record, const long double* v,
                                        AssessedStrip& out) const {
  const std::size_t rows = record.rows;
  const auto lower = record.noise();
  const std::vector<double> whitened(v, v + rows);
  std::vector<double> share(rows * rows);
  for (std::size_t k = 0; k < share.size(); ++k) share[k] = (k / rows == k % rows ? 1 : 0) - block_[k];
  std::vector<ScalarFigures> scalars(rows);
  test_together(lower.data(), share.data(), rows, whitened.data(), 1, scalars);
  for (std::size_t i = 0; i < rows; ++i) {
    RowFigures figures{0, scalars[i].r, scalars[i].w, scalars[i].mdb};
    for (std::size_t j = 0; j <= i; ++j) figures.v += lower[i * rows + j] * whitened[j];
    out.redundancy_sum += figures.r;
    out.rows.emplace_back(record.first_row + i, figures);
  }
}

}  // namespace quire
