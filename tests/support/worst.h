// The largest of many errors. std::max, std::fmax and std::max_element pass over a NaN, and so may Eigen's plain
// maxCoeff(): a test built on them passes when the result is no number at all. Use worse(), or
// maxCoeff<Eigen::PropagateNaN>(), and write each check so that it asks for `error < tolerance`.
#pragma once

#include <cmath>

namespace quire::test {

/// The larger of the two, and NaN if either is: `worst = worse(worst, error)`.
inline double worse(double a, double b) { return std::isnan(a) || a > b ? a : b; }

}  // namespace quire::test
