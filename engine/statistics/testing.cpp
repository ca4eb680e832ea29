#include "engine/statistics/testing.h"

#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/erf.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <numbers>

namespace quire {
namespace {

using DoublesOnly = boost::math::policies::policy<boost::math::policies::promote_double<false>>;

double normal_exceeded_with(double probability) {
  return std::numbers::sqrt2 * boost::math::erfc_inv(2 * probability, DoublesOnly());
}

// tau²/f follows the beta distribution with 1/2 and (f − 1)/2.
double squared_tau_share(double redundancy, double alpha) {
  return boost::math::ibetac_inv(0.5, (redundancy - 1) / 2, alpha, DoublesOnly());
}

}  // namespace

OutlierTest::OutlierTest(double vtpv, std::int64_t redundancy, double alpha)
    : critical(normal_exceeded_with(alpha / 2)), critical_outside(critical), stated(redundancy < kLeastRedundancy) {
  if (stated) return;
  const auto f = static_cast<double>(redundancy);
  scale = std::max(std::sqrt(vtpv / f), kLeastSigma0);
  critical = std::sqrt(f * squared_tau_share(f, alpha));
  const double share = squared_tau_share(f + 1, alpha);
  critical_outside = std::sqrt(f * share / (1 - share));  // Student's t.
}

double chance_of_gain(double gain, int freedom, double vtpv, std::int64_t redundancy) {
  if (!(gain > 0 && std::isfinite(gain))) return 1;
  if (redundancy - freedom < OutlierTest::kLeastRedundancy - 1)
    return boost::math::gamma_q(freedom / 2.0, std::min(gain / 2, 1e3), DoublesOnly());
  const auto rest = static_cast<double>(redundancy - freedom);
  const double left = std::max(vtpv - gain, kLeastSigma0 * kLeastSigma0 * rest);
  return boost::math::ibeta(rest / 2, freedom / 2.0, left / (left + gain), DoublesOnly());
}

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
