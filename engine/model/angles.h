// Units of angle, in radians.
#pragma once

#include <numbers>

namespace quire {

inline constexpr double kDegree = std::numbers::pi / 180;
inline constexpr double kArcSecond = std::numbers::pi / 648000;
inline constexpr double kDegreesPerRadian = 180 / std::numbers::pi;

}  // namespace quire
