#include "engine/linear/normal/leverage.h"

#include <Eigen/Core>

namespace quire {
namespace {

using RowMajor3 = Eigen::Matrix<double, 3, 3, Eigen::RowMajor>;

Eigen::Map<const Eigen::Vector3d> as_vector(const double* values) { return Eigen::Map<const Eigen::Vector3d>(values); }

}  // namespace

[[gnu::flatten]] void Leverage::compute(StripWork& work, BlockColumns& inverse, std::span<std::uint32_t> scratch,
                                        double singular_ratio) {
  const Equations& equations = work.equations;
  Elimination& elimination = work.elimination;
  elimination.orthogonalise(equations, 0, singular_ratio);
  elimination.reduce(equations);
  work.index_columns(scratch);

  std::fill_n(m_.reset(elimination.y.size()), elimination.y.size(), 0.0);
  std::fill_n(ca_.reset(equations.values.size()), equations.values.size(), 0.0);
  BlockColumns::Cursor cursor(inverse, BlockColumns::Cursor::Access::read);
  for (const StripWork::Column& entry : work.columns) {
    const BlockColumn column = cursor.column(entry.block, scratch);
    for (const Term& term : work.terms_of(entry)) {
      multiply_term(column, term,
                    term.residual != nullptr ? &ca_[term.values - equations.values.begin()]
                                             : &m_[term.values - elimination.y.begin()]);
    }
  }

  cofactors.reset(equations.groups.size());
  rows.reset(equations.residual.size());
  for (std::uint32_t group = 0; group < equations.groups.size(); ++group) {
    const Elimination::Local& local = elimination.locals[group];
    const std::uint32_t end = group + 1 < equations.groups.size() ? elimination.locals[group + 1].first_y : m_.size();
    std::array<Triple, 3> h{};
    Eigen::Map<RowMajor3> identity_plus_h(h[0].data());
    identity_plus_h.setIdentity();
    for (std::uint32_t at = local.first_y; at < end; at += 3) {
      identity_plus_h.noalias() += as_vector(&elimination.y[at]) * as_vector(&m_[at]).transpose();
    }
    const Eigen::Map<const RowMajor3> t(&local.t[0][0]);
    Eigen::Map<RowMajor3>(cofactors[group][0].data()) = t * identity_plus_h * t.transpose();
    for (const Equations::Observation& observation : equations.observations_of(equations.groups[group])) {
      fill_rows(work, observation, local, h);
    }
  }
}

void Leverage::fill_rows(const StripWork& work, const Equations::Observation& observation,
                         const Elimination::Local& local, const std::array<Triple, 3>& h) {
  const Equations& equations = work.equations;
  const std::uint32_t count = observation.rows;
  const double* a = &equations.values[observation.first_value];
  const double* ca = &ca_[observation.first_value];
  const Triple* q = &work.elimination.q[observation.first_row];
  Row* out = &rows[observation.first_row];

  // First `shift` holds a·M, for the second loop.
  std::uint32_t width = 0;
  for (std::uint32_t row = 0; row < count; ++row) {
    Eigen::Vector3d am = Eigen::Vector3d::Zero();
    width = 0;
    for (std::uint32_t link = observation.first_link; link < observation.first_link + observation.links; ++link) {
      const std::uint32_t columns = equations.links[link].width;
      if (local.slots > 0) {
        const double* m = &m_[work.elimination.y_of_link[link]];
        for (std::uint32_t j = 0; j < columns; ++j) am += a[(width + j) * count + row] * as_vector(m + 3 * j);
      }
      width += columns;
    }
    out[row] = {{}, {am[0], am[1], am[2]}};
  }
  const Eigen::Map<const RowMajor3> identity_plus_h(h[0].data());
  for (std::uint32_t row = 0; row < count; ++row) {
    const Eigen::Vector3d u = identity_plus_h * as_vector(q[row].data()) - as_vector(out[row].shift.data());
    for (std::uint32_t other = count <= 3 ? 0 : row; other <= row; ++other) {
      double hat = as_vector(q[other].data()).dot(u) - as_vector(q[row].data()).dot(as_vector(out[other].shift.data()));
      for (std::uint32_t j = 0; j < width; ++j) hat += a[j * count + row] * ca[j * count + other];
      if (count > 3) out[row].hat[0] = hat;
      if (count <= 3) out[row].hat[other] = out[other].hat[row] = hat;
    }
  }
  const Eigen::Map<const RowMajor3> t(&local.t[0][0]);
  for (std::uint32_t row = 0; row < count; ++row) {
    const Eigen::Vector3d u = identity_plus_h * as_vector(q[row].data()) - as_vector(out[row].shift.data());
    Eigen::Map<Eigen::Vector3d>(out[row].shift.data()) = t * u;
  }
}

}  // namespace quire
