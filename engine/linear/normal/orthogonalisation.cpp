// T and Q of each group.
#include <algorithm>
#include <cmath>
#include <limits>

#include "engine/linear/normal/elimination.h"
#include "kernels/cpu/vectors.h"

namespace quire {
namespace {

using Square = double[3][3];

// Rows of three are read and written as vectors of four. An Appendable has room for that.
QUIRE_INLINE void gram(const Triple* rows, std::uint32_t count, Square& n) {
  Vector<4> x{}, y{}, z{};
  for (const Triple& row : std::span(rows, count)) {
    const Vector<4> all = load<4>(row.data());
    x += row[0] * all, y += row[1] * all, z += row[2] * all;
  }
  n[0][0] = x[0], n[1][1] = y[1], n[2][2] = z[2];
  n[0][1] = n[1][0] = y[0], n[0][2] = n[2][0] = z[0], n[1][2] = n[2][1] = z[1];
}

QUIRE_INLINE Triple times(const Triple& row, const Square& t) {
  return {row[0] * t[0][0] + row[1] * t[1][0] + row[2] * t[2][0],
          row[0] * t[0][1] + row[1] * t[1][1] + row[2] * t[2][1],
          row[0] * t[0][2] + row[1] * t[1][2] + row[2] * t[2][2]};
}

// T with Tᵀ·N·T = I when all three pivots are comfortably large, which is nearly always.
QUIRE_INLINE bool invert_regular(const Square& n, double least, Square& t) {
  const double r0 = 1 / n[0][0];
  const double l10 = n[1][0] * r0;
  const double l20 = n[2][0] * r0;
  const double d1 = n[1][1] - l10 * n[1][0];
  const double r1 = 1 / d1;
  const double l21 = (n[2][1] - l20 * n[1][0]) * r1;
  const double d2 = n[2][2] - l20 * n[2][0] - l21 * l21 * d1;
  if (!(n[0][0] > least && d1 > least && d2 > least)) return false;
  t[0][0] = std::sqrt(r0), t[1][1] = std::sqrt(r1), t[2][2] = std::sqrt(1 / d2);
  t[0][1] = -l10 * t[1][1], t[1][2] = -l21 * t[2][2], t[0][2] = (l10 * l21 - l20) * t[2][2];
  t[1][0] = t[2][0] = t[2][1] = 0;
  return true;
}

// Takes the axes by falling relative pivot, so that the one held is the least determined. Column `axis` of T belongs to
// that axis. Returns the axes that are left over.
[[gnu::noinline]] std::uint8_t invert_pivoted(Square& n, std::uint8_t axes, const Triple& reference, double ratio,
                                              Square& t) {
  Square basis = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
  std::fill_n(&t[0][0], 9, 0.0);
  while (true) {
    int pivot = -1;
    for (int axis = 0; axis < 3; ++axis) {
      if ((axes >> axis & 1) == 0 || !(n[axis][axis] > ratio * reference[axis])) continue;
      if (pivot < 0 || n[axis][axis] / reference[axis] > n[pivot][pivot] / reference[pivot]) pivot = axis;
    }
    if (pivot < 0) return axes;
    axes &= ~(1 << pivot);
    for (int i = 0; i < 3; ++i) t[i][pivot] = basis[i][pivot] / std::sqrt(n[pivot][pivot]);
    for (int j = 0; j < 3; ++j) {
      if ((axes >> j & 1) == 0) continue;
      const double factor = n[pivot][j] / n[pivot][pivot];
      for (int i = 0; i < 3; ++i) {
        basis[i][j] -= factor * basis[i][pivot];
        if ((axes >> i & 1) != 0) n[i][j] -= factor * n[pivot][i];
      }
    }
  }
}

// The trace of N⁻¹ over the free axes.
QUIRE_INLINE float spread_of(const Square& n, std::uint8_t axes) {
  const double a = (axes & 1) != 0 ? n[0][0] : 1;
  const double b = (axes & 2) != 0 ? n[1][1] : 1;
  const double c = (axes & 4) != 0 ? n[2][2] : 1;
  const Triple minors = {b * c - n[1][2] * n[1][2], a * c - n[0][2] * n[0][2], a * b - n[0][1] * n[0][1]};
  const double determinant =
      a * minors[0] - n[0][1] * (n[0][1] * c - n[1][2] * n[0][2]) + n[0][2] * (n[0][1] * n[1][2] - b * n[0][2]);
  if (!(determinant > 1e-14 * a * b * c)) return std::numeric_limits<float>::infinity();
  return static_cast<float>(((axes & 1) * minors[0] + (axes >> 1 & 1) * minors[1] + (axes >> 2) * minors[2]) /
                            determinant);
}

// One more pass of Cholesky QR, on Q itself.
[[gnu::noinline]] void reorthogonalise(Triple* q, std::uint32_t rows, std::uint8_t axes, const Triple& damping,
                                       Square& t) {
  Square n;
  gram(q, rows, n);
  for (int i = 0; i < 3; ++i) {
    for (int j = 0; j < 3; ++j) {
      for (int k = 0; k < 3; ++k) n[i][j] += t[k][i] * damping[k] * t[k][j];
    }
  }
  Square correction;
  invert_pivoted(n, axes, {1, 1, 1}, 0, correction);
  for (std::uint32_t row = 0; row < rows; ++row) q[row] = times(q[row], correction);
  for (auto& row : t) std::copy_n(times({row[0], row[1], row[2]}, correction).data(), 3, row);
}

// Q = P·T. It spoils the first value after these rows.
QUIRE_INLINE void multiply_by_t(const Triple* rows, std::uint32_t count, const Square& t, Triple* q) {
  const Vector<4> x = {t[0][0], t[0][1], t[0][2]};
  const Vector<4> y = {t[1][0], t[1][1], t[1][2]};
  const Vector<4> z = {t[2][0], t[2][1], t[2][2]};
  for (const Triple& row : std::span(rows, count)) store<4>(q++->data(), row[0] * x + row[1] * y + row[2] * z);
}

QUIRE_INLINE void find_t(const Equations::Group& group, const Triple* rows, double damping, Elimination::Local& local,
                         bool& regular, Triple& added) {
  constexpr double kWellConditioned = 1e-4;
  Square n;
  gram(rows, group.rows, n);
  local.spread = spread_of(n, group.free_axes);
  local.singular_axes = 0;
  added = {damping * n[0][0], damping * n[1][1], damping * n[2][2]};
  const Triple reference = {std::max(n[0][0], group.scale), std::max(n[1][1], group.scale),
                            std::max(n[2][2], group.scale)};
  n[0][0] += added[0], n[1][1] += added[1], n[2][2] += added[2];
  regular = invert_regular(n, kWellConditioned * std::max(reference[0], std::max(reference[1], reference[2])), local.t);
  if (regular) return;
  // Copies, so that the usual case stays in registers.
  Square copy = {{n[0][0], n[0][1], n[0][2]}, {n[1][0], n[1][1], n[1][2]}, {n[2][0], n[2][1], n[2][2]}};
  local.singular_axes = invert_pivoted(copy, group.free_axes, Triple(reference), kSingularRatio, local.t);
  if (local.singular_axes != 0) local.spread = std::numeric_limits<float>::infinity();
}

struct OrthogonaliseGroups {
  template <int Lanes>
  QUIRE_INLINE static void run(const Equations& equations, double damping, Elimination::Local* locals, Triple* q) {
    // Several T at a time, so that their divisions overlap.
    constexpr std::uint32_t kTogether = 16;
    for (std::uint32_t first = 0; first < equations.groups.size(); first += kTogether) {
      const std::span groups(&equations.groups[first], std::min(kTogether, equations.groups.size() - first));
      bool regular[kTogether];
      Triple added[kTogether];
      for (std::size_t i = 0; i < groups.size(); ++i) {
        if (groups[i].free_axes == 0) {
          locals[first + i] = {};
          continue;
        }
        find_t(groups[i], &equations.local[groups[i].first_row], damping, locals[first + i], regular[i], added[i]);
      }
      for (std::size_t i = 0; i < groups.size(); ++i) {
        const Equations::Group& group = groups[i];
        Elimination::Local& local = locals[first + i];
        if (group.free_axes == 0) {
          std::fill_n(&q[group.first_row], group.rows, Triple{});
          continue;
        }
        multiply_by_t(&equations.local[group.first_row], group.rows, local.t, &q[group.first_row]);
        if (!regular[i])
          reorthogonalise(&q[group.first_row], group.rows, group.free_axes & ~local.singular_axes, added[i], local.t);
      }
    }
  }
};

}  // namespace

void Elimination::orthogonalise(const Equations& equations, double damping) {
  locals.reset(equations.groups.size());
  q.reset(equations.residual.size());
  run_vectorised<OrthogonaliseGroups>(equations, damping, locals.begin(), q.begin());
}

}  // namespace quire
