#include "engine/statistics/motion_products.h"

#include "kernels/cpu/vectors.h"

namespace quire {
namespace {

// Seven values as two vectors that share the middle one.
struct Seven {
  QUIRE_INLINE static Seven at(const double* values) { return {load<4>(values), load<4>(values + 3)}; }
  QUIRE_INLINE void put(double* values) const { store<4>(values, low), store<4>(values + 3, high); }
  QUIRE_INLINE Seven& add(double factor, const Seven& other) {
    low += factor * other.low, high += factor * other.high;
    return *this;
  }

  Vector<4> low, high;
};

// out = left·right for a right factor with rows of seven.
template <int Depth>
struct CombineRows {
  template <int Lanes>
  QUIRE_INLINE static void run(const double* left, int row_step, int depth_step, const double* right, double* out) {
    QUIRE_UNROLL for (int i = 0; i < 3; ++i) {
      Seven sum{};
      QUIRE_UNROLL for (int k = 0; k < Depth; ++k)
          sum.add(left[i * row_step + k * depth_step], Seven::at(right + k * kMotions));
      sum.put(out + i * kMotions);
    }
  }
};

// Calls visit(the row of `columns`, the entries of A) for each unknown of an observation.
QUIRE_INLINE void for_each_unknown(const Equations& equations, const Equations::Observation& observation,
                                   const MotionColumns& columns, const auto& visit) {
  const double* value = &equations.values[observation.first_value];
  for (const Link link : equations.links_of(observation)) {
    double* row = columns.values + std::size_t{columns.grid.first_unknown[link.block]} * columns.stride;
    for (std::uint32_t j = 0; j < link.width; ++j, row += columns.stride, value += 2) visit(row, value);
  }
}

struct SubtractReduced {
  template <int Lanes>
  QUIRE_INLINE static void run(const StripWork& work, std::uint32_t group, const double* tb, const MotionColumns right,
                               double* k) {
    const Seven rows[3] = {Seven::at(tb), Seven::at(tb + kMotions), Seven::at(tb + 2 * kMotions)};
    QUIRE_UNROLL for (int j = 0; j < kMotions; ++j) {
      Seven::at(k + j * kMotions)
          .add(tb[j], rows[0])
          .add(tb[kMotions + j], rows[1])
          .add(tb[2 * kMotions + j], rows[2])
          .put(k + j * kMotions);
    }
    // Only the rays of a tie point have links, and they have two rows.
    for (const Equations::Observation& observation : work.equations.observations_of(work.equations.groups[group])) {
      if (observation.links == 0) continue;
      const Triple* q = &work.elimination.q[observation.first_row];
      const Seven x = Seven{}.add(-q[0][0], rows[0]).add(-q[0][1], rows[1]).add(-q[0][2], rows[2]);
      const Seven y = Seven{}.add(-q[1][0], rows[0]).add(-q[1][1], rows[1]).add(-q[1][2], rows[2]);
      for_each_unknown(work.equations, observation, right,
                       [&](double* row, const double* a) { Seven::at(row).add(a[0], x).add(a[1], y).put(row); });
    }
  }
};

struct SubstituteMotions {
  template <int Lanes>
  QUIRE_INLINE static void run(const StripWork& work, std::uint32_t group, const double* tb,
                               const MotionColumns solution, MotionVector* responses, double* out) {
    Seven rest[3] = {Seven::at(tb), Seven::at(tb + kMotions), Seven::at(tb + 2 * kMotions)};
    for (const Equations::Observation& observation : work.equations.observations_of(work.equations.groups[group])) {
      if (observation.links == 0) {
        responses = std::fill_n(responses, observation.rows, MotionVector::Zero());
        continue;
      }
      Seven x{}, y{};
      for_each_unknown(work.equations, observation, solution, [&](const double* row, const double* a) {
        x.add(a[0], Seven::at(row)), y.add(a[1], Seven::at(row));
      });
      x.put(responses++->data());
      y.put(responses++->data());
      const Triple* q = &work.elimination.q[observation.first_row];
      QUIRE_UNROLL for (int k = 0; k < 3; ++k) rest[k].add(-q[0][k], x).add(-q[1][k], y);
    }
    const auto& t = work.elimination.locals[group].t;
    QUIRE_UNROLL for (int i = 0; i < 3; ++i) {
      Seven{}.add(t[i][0], rest[0]).add(t[i][1], rest[1]).add(t[i][2], rest[2]).put(out + i * kMotions);
    }
  }
};

}  // namespace

PointMotions times(const PointMotions& rows, const MotionSquare& square) {
  PointMotions product;
  run_vectorised<CombineRows<kMotions>>(rows.data(), kMotions, 1, square.data(), product.data());
  return product;
}

PointMotions times_transposed_t(const Elimination::Local& local, const PointMotions& rows) {
  PointMotions product;
  run_vectorised<CombineRows<3>>(&local.t[0][0], 1, 3, rows.data(), product.data());
  return product;
}

void subtract_reduced(const StripWork& work, std::uint32_t group, const PointMotions& tb, const MotionColumns& right,
                      MotionSquare& k) {
  run_vectorised<SubtractReduced>(work, group, tb.data(), right, k.data());
}

PointMotions substitute_motions(const StripWork& work, std::uint32_t group, const PointMotions& tb,
                                const MotionColumns& solution, MotionVector* responses) {
  PointMotions result;
  run_vectorised<SubstituteMotions>(work, group, tb.data(), solution, responses, result.data());
  return result;
}

}  // namespace quire
