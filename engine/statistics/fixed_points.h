// A fixed point has no residual, so an error in it shows only in the observations around it. It is tested as Baarda
// tests any alternative hypothesis: by how far vtpv would fall if its coordinates were set free.
#pragma once

#include "engine/linear/reduced_system.h"
#include "engine/network/lineariser.h"

namespace quire {

struct FixedPointTest {
  std::string id;
  Triple given{};  ///< Absent where it is not fixed, unless `compass` says that.
  Triple found{};  ///< Where it would go.
  double gain = 0;
  int freedom = 0;  ///< How many of its coordinates the other observations check.
  std::uint32_t rays = 0;
  double sight = 0;          ///< Its distance from an image that sees it.
  std::string rival;         ///< Another fixed point that would gain about as much, if there is one.
  std::uint8_t compass = 0;  ///< A bit for each of east, north and up, if it is fixed along those.

  /// Whether it fails the test, and explains clearly more than the worst single observation, whose w is given.
  bool is_to_blame(double largest_w, double vtpv, std::int64_t redundancy, double alpha) const;
  /// Whether it is a mistake. No control is exact, so sharp images can prove a fixed point a little wrong that is not.
  bool is_gross(double vtpv, std::int64_t redundancy) const;

  void fields(auto& visit) { visit(id, given, found, gain, freedom, rays, sight, rival), visit.since(5, compass); }
};

/// The fixed point that would gain most, of those with the largest residuals around them. `margin` is the gain by which
/// it must lead to have no rival. The system is solved at the lineariser's values, without damping.
std::optional<FixedPointTest> test_fixed_points(Runtime& runtime, const Lineariser& lineariser,
                                                const ReducedSystem& system,
                                                const std::function<double(double gain)>& margin);

}  // namespace quire
