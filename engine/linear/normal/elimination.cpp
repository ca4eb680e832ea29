#include "engine/linear/normal/elimination.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "kernels/cpu/vector_clones.h"

namespace quire {
namespace {

using Square = double[3][3];

inline void gram(const Triple* rows, std::uint32_t count, Square& n) {
  double xx = 0, xy = 0, xz = 0, yy = 0, yz = 0, zz = 0;
  for (const auto& [x, y, z] : std::span(rows, count)) {
    xx += x * x, xy += x * y, xz += x * z, yy += y * y, yz += y * z, zz += z * z;
  }
  n[0][0] = xx, n[1][1] = yy, n[2][2] = zz;
  n[0][1] = n[1][0] = xy, n[0][2] = n[2][0] = xz, n[1][2] = n[2][1] = yz;
}

inline Triple times(const Triple& row, const Square& t) {
  return {row[0] * t[0][0] + row[1] * t[1][0] + row[2] * t[2][0],
          row[0] * t[0][1] + row[1] * t[1][1] + row[2] * t[2][1],
          row[0] * t[0][2] + row[1] * t[1][2] + row[2] * t[2][2]};
}

// T with Tᵀ·N·T = I when all three pivots are comfortably large, which is nearly always.
inline bool invert_regular(const Square& n, double least, Square& t) {
  const double l10 = n[1][0] / n[0][0];
  const double l20 = n[2][0] / n[0][0];
  const double d1 = n[1][1] - l10 * n[1][0];
  const double l21 = (n[2][1] - l20 * n[1][0]) / d1;
  const double d2 = n[2][2] - l20 * n[2][0] - l21 * l21 * d1;
  if (!(n[0][0] > least && d1 > least && d2 > least)) return false;
  t[0][0] = 1 / std::sqrt(n[0][0]), t[1][1] = 1 / std::sqrt(d1), t[2][2] = 1 / std::sqrt(d2);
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
inline float spread_of(const Square& n, std::uint8_t axes) {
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
void reorthogonalise(Triple* q, std::uint32_t rows, std::uint8_t axes, const Triple& damping, Square& t) {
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

void orthogonalise_group(const Equations::Group& group, const Triple* rows, double damping, double singular_ratio,
                         Elimination::Local& local, Triple* q) {
  constexpr double kWellConditioned = 1e-4;
  Square n;
  gram(rows, group.rows, n);
  local.spread = spread_of(n, group.free_axes);
  local.singular_axes = 0;
  const Triple added = {damping * n[0][0], damping * n[1][1], damping * n[2][2]};
  const Triple reference = {std::max(n[0][0], group.scale), std::max(n[1][1], group.scale),
                            std::max(n[2][2], group.scale)};
  for (int axis = 0; axis < 3; ++axis) n[axis][axis] += added[axis];
  const bool regular =
      invert_regular(n, kWellConditioned * std::max({reference[0], reference[1], reference[2]}), local.t);
  if (!regular) local.singular_axes = invert_pivoted(n, group.free_axes, reference, singular_ratio, local.t);
  for (std::uint32_t row = 0; row < group.rows; ++row) q[row] = times(rows[row], local.t);
  if (regular) return;
  reorthogonalise(q, group.rows, group.free_axes & ~local.singular_axes, added, local.t);
  if (local.singular_axes != 0) local.spread = std::numeric_limits<float>::infinity();
}

[[gnu::noinline]] void sort_keys(std::vector<std::uint64_t>& keys) { std::sort(keys.begin(), keys.end()); }

// y += V·Q for one link.
inline void add_to_y(const double* values, std::uint32_t width, std::uint32_t rows, const Triple* q, double* y) {
  if (rows == 2) {
    const Triple first = q[0];
    const Triple second = q[1];
    for (std::uint32_t j = 0; j < width; ++j, y += 3) {
      const double a = values[2 * j];
      const double b = values[2 * j + 1];
      y[0] += a * first[0] + b * second[0], y[1] += a * first[1] + b * second[1], y[2] += a * first[2] + b * second[2];
    }
    return;
  }
  for (std::uint32_t j = 0; j < width; ++j) {
    for (std::uint32_t row = 0; row < rows; ++row) {
      for (int k = 0; k < 3; ++k) y[3 * j + k] += values[j * rows + row] * q[row][k];
    }
  }
}

inline Triple project(const Triple* q, const double* first, const double* second, std::uint32_t rows) {
  Triple sum{};
  for (std::uint32_t row = 0; row < rows; ++row) {
    const double value = first[row] + (second != nullptr ? second[row] : 0);
    sum[0] += q[row][0] * value, sum[1] += q[row][1] * value, sum[2] += q[row][2] * value;
  }
  return sum;
}

inline double dot_triples(const double* a, const Triple& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

[[gnu::flatten]] QUIRE_VECTOR_CLONES void orthogonalise_groups(const Equations& equations, double damping,
                                                               double singular_ratio, Elimination::Local* locals,
                                                               Triple* q) {
  for (std::uint32_t index = 0; index < equations.groups.size(); ++index) {
    const Equations::Group& group = equations.groups[index];
    if (group.free_axes == 0) {
      locals[index] = {};
      std::fill_n(&q[group.first_row], group.rows, Triple{});
    } else {
      orthogonalise_group(group, &equations.local[group.first_row], damping, singular_ratio, locals[index],
                          &q[group.first_row]);
    }
  }
}

QUIRE_VECTOR_CLONES void multiply_all_rows(const Equations& equations, const std::uint32_t* first_unknown,
                                           const double* dx, double* product) {
  for (const Equations::Observation& observation : equations.observations) {
    const double* value = &equations.values[observation.first_value];
    double* sums = product + observation.first_row;
    if (observation.rows == 2) {
      double x = 0;
      double y = 0;
      for (const Link link : equations.links_of(observation)) {
        const double* step = dx + first_unknown[link.block];
        for (std::uint32_t j = 0; j < link.width; ++j, value += 2) x += value[0] * step[j], y += value[1] * step[j];
      }
      sums[0] = x, sums[1] = y;
      continue;
    }
    std::fill_n(sums, observation.rows, 0.0);
    for (const Link link : equations.links_of(observation)) {
      for (const double step : std::span(dx + first_unknown[link.block], link.width)) {
        for (std::uint32_t row = 0; row < observation.rows; ++row) sums[row] += *value++ * step;
      }
    }
  }
}

}  // namespace

void Elimination::orthogonalise(const Equations& equations, double damping, double singular_ratio) {
  locals.reset(equations.groups.size());
  q.reset(equations.residual.size());
  orthogonalise_groups(equations, damping, singular_ratio, locals.begin(), q.begin());
}

[[gnu::flatten]] void Elimination::reduce(const Equations& equations) {
  slots.reset();
  y.reset();
  y_of_link.reset(equations.links.size());
  std::copy(equations.residual.begin(), equations.residual.end(), residual.reset(equations.residual.size()));
  std::vector<std::uint64_t> sorted;  // The block above the link's index.
  for (std::uint32_t index = 0; index < equations.groups.size(); ++index) {
    const Equations::Group& group = equations.groups[index];
    Local& local = locals[index];
    local.first_slot = slots.size();
    local.first_y = y.size();
    local.slots = 0;
    if (group.free_axes == 0 || group.observations == 0) continue;

    const auto observations = equations.observations_of(group);
    sorted.clear();
    for (std::uint32_t link = observations[0].first_link;
         link < observations.back().first_link + observations.back().links; ++link) {
      sorted.push_back(std::uint64_t{equations.links[link].block} << 32 | link);
    }
    if (!std::is_sorted(sorted.begin(), sorted.end())) sort_keys(sorted);
    std::uint32_t end = local.first_y;
    for (const std::uint64_t key : sorted) {
      const Link link = equations.links[key & 0xffffffff];
      if (local.slots == 0 || slots.back().block != link.block) {
        *slots.append() = link;
        ++local.slots;
        end += 3 * link.width;
      }
      y_of_link[key & 0xffffffff] = end - 3 * link.width;
    }
    std::fill_n(y.append(end - local.first_y), end - local.first_y, 0.0);

    for (const Equations::Observation& observation : observations) {
      const double* values = &equations.values[observation.first_value];
      for (std::uint32_t link = observation.first_link; link < observation.first_link + observation.links; ++link) {
        const std::uint32_t width = equations.links[link].width;
        add_to_y(values, width, observation.rows, &q[observation.first_row], &y[y_of_link[link]]);
        values += width * observation.rows;
      }
    }
    const Triple g = project(&q[group.first_row], &residual[group.first_row], nullptr, group.rows);
    for (std::uint32_t row = group.first_row; row < group.first_row + group.rows; ++row) {
      residual[row] -= dot_triples(q[row].data(), g);
    }
  }
}

void multiply_rows(const Equations& equations, std::span<const std::uint32_t> first_unknown, const double* dx,
                   double* product) {
  multiply_all_rows(equations, first_unknown.data(), dx, product);
}

Triple substitute_local(const Equations& equations, const Elimination& elimination, std::size_t index, double* change) {
  const Equations::Group& group = equations.groups[index];
  if (group.free_axes == 0) return {};
  const Triple* q = &elimination.q[group.first_row];
  const Triple g = project(q, &equations.residual[group.first_row], change + group.first_row, group.rows);
  for (std::uint32_t row = 0; row < group.rows; ++row) change[group.first_row + row] -= dot_triples(q[row].data(), g);
  const Square& t = elimination.locals[index].t;
  return {-dot_triples(t[0], g), -dot_triples(t[1], g), -dot_triples(t[2], g)};
}

}  // namespace quire
