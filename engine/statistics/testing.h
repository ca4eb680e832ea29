// Test statistics after Baarda, A testing procedure for use in geodetic networks.
#pragma once

#include <cmath>
#include <cstdint>

#include "engine/statistics/reliability.h"

namespace quire {

struct TestLevels {
  TestLevels(double alpha, double power);

  double critical;  ///< For abs(w)/sigma0, two-sided.
  double delta0;    ///< The shift of w that the test finds with the given power.
};

/// Whether vtpv fits the stated sigmas: a two-sided chi-square test.
struct GlobalTest {
  GlobalTest(double vtpv, double redundancy, double alpha);

  double least_sigma0, greatest_sigma0;
  double probability;  ///< Of a vtpv at least this far out.
  bool passed;
};

/// Whether the redundancy numbers add up, as they must if the factor and its inverse are sound.
inline bool redundancy_adds_up(double sum, std::int64_t redundancy) {
  return std::abs(sum - static_cast<double>(redundancy)) <= 1e-3 + 1e-7 * static_cast<double>(redundancy);
}

}  // namespace quire
