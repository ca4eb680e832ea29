// Test statistics after Baarda, A testing procedure for use in geodetic networks.
#pragma once

#include <cmath>
#include <cstdint>
#include <limits>

namespace quire {

/// Below this redundancy number an observation is uncontrolled.
inline constexpr double kLeastControl = 1e-6;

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

/// A scalar observation. What does not exist is NaN.
struct ScalarFigures {
  static constexpr double kMissing = std::numeric_limits<double>::quiet_NaN();

  double v = kMissing;
  double sigma = kMissing;  ///< As weighted.
  double r = kMissing;
  double w = kMissing;
  double mdb = kMissing;
  double influence = kMissing;
  double shift = kMissing;  ///< How far an error of size mdb moves the observation's own point.

  /// For an observation that is not correlated with others, given v and sigma.
  void set_redundancy(double redundancy, double delta0) {
    r = redundancy;
    if (!(r >= kLeastControl)) return;
    const double inverse_root = 1 / std::sqrt(r);
    w = v / sigma * inverse_root;
    mdb = delta0 * sigma * inverse_root;
    influence = delta0 * std::sqrt(r < 1 ? 1 - r : 0) * inverse_root;
  }
};

/// Whether the redundancy numbers add up, as they must if the factor and its inverse are sound.
inline bool redundancy_adds_up(double sum, std::int64_t redundancy) {
  return std::abs(sum - static_cast<double>(redundancy)) <= 1e-3 + 1e-7 * static_cast<double>(redundancy);
}

}  // namespace quire
