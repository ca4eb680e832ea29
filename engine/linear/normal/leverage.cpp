#include "engine/linear/normal/leverage.h"

#include "kernels/cpu/vectors.h"

namespace quire {
namespace {

// The rows of a 3×3 matrix. The fourth lanes mean nothing.
struct ThreeRows {
  QUIRE_INLINE Vector<4> times(const auto& factors) const {
    return factors[0] * rows[0] + factors[1] * rows[1] + factors[2] * rows[2];
  }
  Vector<4> rows[3];
};

struct FinishGroups {
  template <int Lanes>
  QUIRE_INLINE static void run(const StripWork& work, const RowProducts* products, Leverage& out) {
    const Equations& equations = work.equations;
    const Triple* q = work.elimination.q.begin();
    for (std::uint32_t index = 0; index < equations.groups.size(); ++index) {
      const Equations::Group& group = equations.groups[index];
      ThreeRows identity_plus_h = {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
      for (std::uint32_t row = group.first_row; row < group.first_row + group.rows; ++row) {
        QUIRE_UNROLL for (int k = 0; k < 3; ++k) identity_plus_h.rows[k] +=
            q[row][k] * load<4>(products[row].with_group);
      }
      const auto& t = work.elimination.locals[index].t;
      const ThreeRows transposed_t = {
          {{t[0][0], t[1][0], t[2][0]}, {t[0][1], t[1][1], t[2][1]}, {t[0][2], t[1][2], t[2][2]}}};
      QUIRE_UNROLL for (int i = 0; i < 3; ++i) {
        const Vector<4> row = transposed_t.times(identity_plus_h.times(t[i]));
        out.cofactors[index][i] = {row[0], row[1], row[2]};
      }
      for (const Equations::Observation& observation : equations.observations_of(group)) {
        const std::uint32_t first = observation.first_row;
        const bool whole = observation.rows <= 3;
        for (std::uint32_t row = first; row < first + observation.rows; ++row) {
          const Vector<4> u = identity_plus_h.times(q[row]) - load<4>(products[row].with_group);
          const Vector<4> shift = transposed_t.times(u);
          const Triple plain_u = {u[0], u[1], u[2]};
          out.rows[row] = {{}, {shift[0], shift[1], shift[2]}};
          for (std::uint32_t other = whole ? first : row; other <= row; ++other) {
            const std::uint32_t column = whole ? other - first : 0;
            const double hat = products[row].with_own[column] + dot_three(q[other].data(), plain_u.data()) -
                               dot_three(q[row].data(), products[other].with_group);
            out.rows[row].hat[column] = out.rows[other].hat[whole ? row - first : 0] = hat;
          }
        }
      }
    }
  }
};

}  // namespace

void Leverage::compute(StripWork& work, BlockColumns& inverse, std::span<std::uint32_t> scratch) {
  const Equations& equations = work.equations;
  Elimination& elimination = work.elimination;
  elimination.orthogonalise(equations, 0);
  elimination.reduce(equations, Elimination::Groups::unless_rays);
  work.index_columns(scratch);

  std::fill_n(products_.reset(equations.residual.size()), equations.residual.size(), RowProducts{});
  std::fill_n(m_.reset(elimination.y.size()), elimination.y.size(), 0.0);
  const std::size_t general_values = work.terms.size() > 0 ? equations.values.size() : 0;
  std::fill_n(ca_.reset(general_values), general_values, 0.0);
  BlockColumns::Cursor cursor(inverse, BlockColumns::Cursor::Access::read);
  for (const StripWork::Column& entry : work.columns) {
    const BlockColumn column = cursor.column(entry.block, scratch);
    multiply_rays(column, work.ray_arrays(), work.rays_of(entry), products_.begin());
    for (const Term& term : work.terms_of(entry)) {
      multiply_term(column, term,
                    term.residual != nullptr ? &ca_[term.values - equations.values.begin()]
                                             : &m_[term.values - elimination.y.begin()]);
    }
  }
  for (std::uint32_t group = 0; group < equations.groups.size(); ++group) {
    if (elimination.locals[group].rays == 0) multiply_general(work, group);
  }
  cofactors.reset(equations.groups.size());
  rows.reset(equations.residual.size());
  run_vectorised<FinishGroups>(work, products_.begin(), *this);
}

// The products of a group's rows, from M and C·aᵀ.
void Leverage::multiply_general(const StripWork& work, std::uint32_t group) {
  const Equations& equations = work.equations;
  const bool has_y = work.elimination.locals[group].slots > 0;
  for (const Equations::Observation& observation : equations.observations_of(equations.groups[group])) {
    const std::uint32_t count = observation.rows;
    for (std::uint32_t row = 0; row < count && observation.links > 0; ++row) {
      const double* a = &equations.values[observation.first_value + row];
      RowProducts& out = products_[observation.first_row + row];
      Vector<2> with_xy{};
      double with_z = 0;
      std::uint32_t width = 0;
      for (std::uint32_t link = observation.first_link; link < observation.first_link + observation.links; ++link) {
        for (std::uint32_t j = 0; j < equations.links[link].width && has_y; ++j) {
          const double* m = &m_[work.elimination.y_of_link[link] + 3 * j];
          with_xy += a[(width + j) * count] * load<2>(m), with_z += a[(width + j) * count] * m[2];
        }
        width += equations.links[link].width;
      }
      store<2>(out.with_group, with_xy), out.with_group[2] = with_z;
      for (std::uint32_t other = count <= 3 ? 0 : row; other <= row; ++other) {
        const double* ca = &ca_[observation.first_value + other];
        double sum = 0;
        for (std::uint32_t j = 0; j < width; ++j) sum += a[j * count] * ca[j * count];
        out.with_own[count <= 3 ? other : 0] = sum;
      }
    }
  }
}

}  // namespace quire
