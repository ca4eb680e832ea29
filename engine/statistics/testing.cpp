#include "engine/statistics/testing.h"

#include <boost/math/special_functions/erf.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <numbers>

namespace quire {
namespace {

using DoublesOnly = boost::math::policies::policy<boost::math::policies::promote_double<false>>;

double normal_exceeded_with(double probability) {
  return std::numbers::sqrt2 * boost::math::erfc_inv(2 * probability, DoublesOnly());
}

}  // namespace

TestLevels::TestLevels(double alpha, double power)
    : critical(normal_exceeded_with(alpha / 2)), delta0(critical + normal_exceeded_with(1 - power)) {}

GlobalTest::GlobalTest(double vtpv, double redundancy, double alpha) {
  const double half = redundancy / 2;
  least_sigma0 = std::sqrt(boost::math::gamma_p_inv(half, alpha / 2, DoublesOnly()) / half);
  greatest_sigma0 = std::sqrt(boost::math::gamma_q_inv(half, alpha / 2, DoublesOnly()) / half);
  // Far out in a tail the library's series overflow, though the answer is plain.
  const double sigma0 = std::sqrt(vtpv / redundancy);
  const bool far_out = std::abs(std::log(sigma0)) > 30 / std::sqrt(redundancy);
  const auto tail = [&] {
    return sigma0 < 1 ? boost::math::gamma_p(half, vtpv / 2, DoublesOnly())
                      : boost::math::gamma_q(half, vtpv / 2, DoublesOnly());
  };
  probability = far_out ? 0 : std::min(1.0, 2 * tail());
  passed = sigma0 >= least_sigma0 && sigma0 <= greatest_sigma0;
}

}  // namespace quire
