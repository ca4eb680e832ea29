// What screening and the tests of known values have found about a network.
#pragma once

#include "engine/model/globe.h"
#include "engine/network/screening/screening.h"
#include "engine/statistics/fixed_points.h"

namespace quire {

/// A fixed point that snooping has set free. The network is prepared again without its coordinates.
struct ReleasedPoint {
  std::string id;
  Triple given{}, start{};
  std::string rival;  ///< See FixedPointTest, also for the next.
  std::uint8_t compass = 0;

  /// Adjusted minus given, along east, north and up if it was fixed so, and absent where it was not fixed.
  Vector3 difference(const Globe& globe, const Vector3& position) const {
    Vector3 v = position - Vector3(given.data());
    if (compass == 0) return v;
    v = compass_at(globe, position) * v;
    for (int axis = 0; axis < 3; ++axis) v[axis] = (compass >> axis & 1) != 0 ? v[axis] : kAbsent;
    return v;
  }

  void fields(auto& visit) { visit(id, given, start, rival), visit.since(5, compass); }
};

/// A rejection that has a rival, both in words.
struct Ambiguity {
  std::string rejected, rival;
  double w = 0;

  void fields(auto& visit) { visit(rejected, rival, w); }
};

struct Checks {
  int screenings = 0;
  std::uint64_t screened_at = 0;  ///< The number of solves at the last one.
  double usual_miss = 0;          ///< At the last one; see Misses::usual.
  std::optional<Warning> cause;   ///< See ScreeningResult.
  std::vector<Doubt> doubts;      ///< About the start values; none with --snoop, which acts on them.
  std::vector<ReleasedPoint> released;

  bool diagnosed = false;  ///< The rest is about the solution as it stands.
  std::optional<FixedPointTest> fixed_point;
  std::vector<Ambiguity> ambiguities;

  const ReleasedPoint* find_released(std::string_view id) const {
    const auto found =
        std::find_if(released.begin(), released.end(), [&](const auto& point) { return point.id == id; });
    return found != released.end() ? &*found : nullptr;
  }

  void fields(auto& visit) {
    visit(screenings, screened_at, usual_miss, cause, doubts, released, diagnosed, fixed_point, ambiguities);
  }
};

}  // namespace quire
