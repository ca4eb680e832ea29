#include "engine/linear/qr/local_rotation.h"

#include <algorithm>
#include <cmath>

#include "kernels/cpu/vectors.h"

namespace quire {
namespace {

struct RotateTwoRows {
  template <int Lanes>
  QUIRE_INLINE static void run(double cosine, double sine, double* upper, double* lower, std::size_t count) {
#pragma omp simd
    for (std::size_t j = 0; j < count; ++j) {
      const double a = upper[j];
      upper[j] = cosine * a + sine * lower[j];
      lower[j] = cosine * lower[j] - sine * a;
    }
  }
};

}  // namespace

void LocalRotation::eliminate(const RowBundle& bundle, const ColumnSet& columns, double damping, const Emit& emit) {
  const Equations& equations = *bundle.equations;
  const std::uint32_t unknowns = columns.unknowns();
  const std::size_t length = unknowns + 1;
  rows_.assign(4 * length, 0);
  triangle_ = {};
  order_.clear();
  for (const Equations::Observation& observation : bundle.observations) {
    order_.emplace_back(
        observation.links > 0 ? columns.column_of(equations.links[observation.first_link].block) : unknowns,
        &observation);
    for (std::uint32_t row = 0; damping > 0 && row < observation.rows; ++row) {
      const Triple& local = equations.local[observation.first_row + row];
      for (int axis = 0; axis < 3; ++axis) triangle_[axis][axis] += damping * local[axis] * local[axis];
    }
  }
  for (int axis = 0; axis < 3; ++axis) triangle_[axis][axis] = std::sqrt(triangle_[axis][axis]);
  std::sort(order_.begin(), order_.end(), std::greater());

  double* in_hand = &rows_[3 * length];
  for (const auto& [lead, observation] : order_) {
    for (std::uint32_t row = 0; row < observation->rows; ++row) {
      std::fill(in_hand + lead, in_hand + unknowns, 0.0);
      const double* value = &equations.values[observation->first_value] + row;
      for (const Link& link : equations.links_of(*observation)) {
        double* to = in_hand + columns.column_of(link.block);
        for (std::uint32_t j = 0; j < link.width; ++j) to[j] = value[j * observation->rows];
        value += link.width * observation->rows;
      }
      in_hand[unknowns] = -equations.residual[observation->first_row + row];
      const bool remains = rotate(equations.local[observation->first_row + row], bundle.axes, lead, length);
      if (remains && lead < unknowns) emit(lead, {in_hand + lead, length - lead});
    }
  }
}

// Returns false if the row has filled an empty place of the triangle.
bool LocalRotation::rotate(Triple local, std::uint8_t axes, std::uint32_t lead, std::size_t length) {
  constexpr double kLeastSquarable = 1e-150;
  for (int axis = 0; axis < 3; ++axis) {
    if ((axes >> axis & 1) == 0 || std::abs(local[axis]) < kLeastSquarable) continue;
    Triple& upper = triangle_[axis];
    const bool empty = upper[axis] == 0;
    const double scale = 1 / std::sqrt(upper[axis] * upper[axis] + local[axis] * local[axis]);
    const double cosine = upper[axis] * scale;
    const double sine = local[axis] * scale;
    for (int k = axis; k < 3; ++k) {
      const double a = upper[k];
      upper[k] = cosine * a + sine * local[k];
      local[k] = cosine * local[k] - sine * a;
    }
    run_vectorised<RotateTwoRows>(cosine, sine, &rows_[axis * length + lead], &rows_[3 * length + lead], length - lead);
    if (empty) return false;
  }
  return true;
}

}  // namespace quire
