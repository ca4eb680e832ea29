// How far the observations, as booked, fail to close round loops and between known points.
#pragma once

#include <functional>

#include "engine/linear/runtime.h"
#include "engine/model/rotation.h"

namespace quire {

struct Misclosure {
  enum Kind : std::uint8_t { traverse, levelling, baselines };
  static constexpr std::array<std::string_view, 3> kNames = {"traverse", "levelling", "baselines"};

  Kind kind = traverse;
  std::vector<std::uint32_t> route;
  double length = kAbsent;
  Vector3 gap = Vector3::Constant(kAbsent);  ///< Where the route arrives, less where it should.
  double sigma = kAbsent;                    ///< Of a gap in height, with that of the known heights.
  /// Of a traverse. It is spread evenly over the angles before the gap is found.
  double angular = kAbsent, angular_sigma = kAbsent;

  double size() const { return zero_if_absent(gap).norm(); }
};

/// `values` are the adjusted ones. They only reduce slope distances, and orient a closed traverse.
void for_each_misclosure(Runtime& runtime, const Network& network, std::span<const double> values,
                         const std::function<void(const Misclosure&)>& visit);

}  // namespace quire
