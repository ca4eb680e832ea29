// Test statistics after Baarda, A testing procedure for use in geodetic networks.
#pragma once

#include <cmath>
#include <cstdint>

#include "engine/statistics/reliability.h"

namespace quire {

/// Below this the data count as free of noise. They must not be tested against their own rounding.
inline constexpr double kLeastSigma0 = 1e-4;

struct TestLevels {
  TestLevels(double alpha, double power);

  double critical;  ///< Of the normal distribution, two-sided.
  double delta0;    ///< The shift of w that the test finds with the given power.
};

/// The test of single observations. abs(w)/sigma0 cannot exceed √redundancy, so it is held against the tau distribution
/// of Pope, The statistics of residuals and the detection of outliers. With a redundancy of 3 or less, sigma0 says too
/// little even for that, and w is taken as it is, against the stated sigmas.
struct OutlierTest {
  static constexpr std::int64_t kLeastRedundancy = 4;

  OutlierTest(double vtpv, std::int64_t redundancy, double alpha);

  double scale = 1;  ///< The test value is abs(w) over this.
  double critical;
  double critical_outside;  ///< For an observation that is not in use, and so not in sigma0 either.
  bool stated;              ///< Whether the scale is that of the stated sigmas.
};

/// The probability that good observations would let vtpv fall this far when `freedom` more unknowns are estimated.
double chance_of_gain(double gain, int freedom, double vtpv, std::int64_t redundancy);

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
