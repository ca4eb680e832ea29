// Whether the right observation was rejected. Where another would explain the error about as well, as any line of a
// single levelling loop does, the result is as likely wrong as right.
//
// With i rejected, u = N⁻¹·aᵢᵀ, q = aᵢ·u and d = aⱼ·u, taking i back in would give j the test value
//
//     wⱼ = (eⱼ − d·eᵢ/(1 + q)) / √(rⱼ + d²/(1 + q))        against        wᵢ = eᵢ / √(1 + q)
#pragma once

#include "engine/linear/reduced_system.h"
#include "engine/network/lineariser.h"

namespace quire {

struct ScalarName {
  Tag tag;
  int row;
  std::string point;  ///< For a coordinate of a track, like the next.
  bool compass = false, surmised = false;
};

struct Rivalry {
  ScalarName rejected, rival;
  double w;  ///< Of the rejected one.
};

/// For the largest rejections that are not of image points, and rivals that are not either. A rival's wⱼ² is within
/// `margin` of wᵢ². The system is inverted at the lineariser's values.
std::vector<Rivalry> find_rivals(Runtime& runtime, const Lineariser& lineariser, ReducedSystem& system, double margin);

}  // namespace quire
