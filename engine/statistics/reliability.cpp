#include "engine/statistics/reliability.h"

#include <vector>

namespace quire {

void test_together(const double* lower, const double* share, std::size_t stride, const double* whitened, double delta0,
                   std::span<ScalarFigures> rows) {
  const std::size_t count = rows.size();
  std::vector<double> column(count);  // Column i of W, which is zero above row i.
  for (std::size_t i = 0; i < count; ++i) {
    for (std::size_t j = 0; j < count; ++j) {
      column[j] = i == j ? 1 : 0;
      for (std::size_t k = i; k < j; ++k) column[j] -= lower[j * stride + k] * column[k];
      column[j] /= lower[j * stride + j];
    }
    double r = 0, weight = 0, controlled = 0, weighted_v = 0;
    for (std::size_t j = 0; j < count; ++j) {
      double shared = 0;  // (S·W)_ji
      for (std::size_t k = i; k < count; ++k) shared += share[j * stride + k] * column[k];
      if (j <= i) r += lower[i * stride + j] * shared;
      weight += column[j] * column[j];
      controlled += column[j] * shared;
      weighted_v += column[j] * whitened[j];
    }
    rows[i].r = r;
    rows[i].test(weighted_v, controlled, weight, delta0);
  }
}

}  // namespace quire
