// The redundancy number r, the test value w and the minimal detectable bias mdb of an observation, for every command.
//
// Its rows were whitened by W = L⁻¹, where L·Lᵀ is their covariance. With H their block of the hat matrix, S = I − H,
// and e their whitened residuals:
//
//     r = diag(L·S·W)        w_i = (Wᵀe)_i / √(WᵀS·W)_ii        mdb_i = δ₀ / √(WᵀS·W)_ii
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>

namespace quire {

/// Below this redundancy number an observation is uncontrolled.
inline constexpr double kLeastControl = 1e-6;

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

  /// Given v and sigma, for a row that is not correlated with others. `hat` is its diagonal entry of H.
  void test_alone(double hat, double delta0) {
    r = std::clamp(1 - hat, 0.0, 1.0);
    test(v / sigma, r, 1, delta0);
    mdb *= sigma;
  }

  /// The w of its residual against its stated sigma, where a robust loss has put this factor on its weight.
  double unweighted_w(double weight) const { return weight == 1 ? w : w / std::sqrt(weight * r + 1 - r); }

  /// From (Wᵀe)_i, (WᵀS·W)_ii and (WᵀW)_ii.
  void test(double weighted_v, double controlled, double weight, double delta0) {
    if (!(controlled >= kLeastControl * weight)) return;
    const double error_sd = 1 / std::sqrt(controlled);
    w = weighted_v * error_sd;
    mdb = delta0 * error_sd;
    influence = mdb * std::sqrt(std::max(weight - controlled, 0.0));
  }
};

/// Sets r, w, mdb and influence of rows that belong together. `lower` is L and `share` is S, row by row, with `stride`
/// from one row to the next.
void test_together(const double* lower, const double* share, std::size_t stride, const double* whitened, double delta0,
                   std::span<ScalarFigures> rows);

}  // namespace quire
