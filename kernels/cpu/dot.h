#pragma once

#include <cstddef>

#include "kernels/cpu/vectors.h"

namespace quire {

/// In an order that does not depend on the processor.
inline double dot(const double* a, const double* b, std::size_t count) {
  Vector<2> sums[4] = {};
  std::size_t i = 0;
  for (; i + 8 <= count; i += 8) {
    QUIRE_UNROLL for (std::size_t k = 0; k < 4; ++k) sums[k] += load<2>(a + i + 2 * k) * load<2>(b + i + 2 * k);
  }
  const Vector<2> both = sums[0] + sums[1] + sums[2] + sums[3];
  double sum = both[0] + both[1];
  for (; i < count; ++i) sum += a[i] * b[i];
  return sum;
}

}  // namespace quire
