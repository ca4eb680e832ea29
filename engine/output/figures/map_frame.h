// How the report's maps look at a network. It is chosen from a sample before the points stream past, so that they can
// be summed into cells.
#pragma once

#include <span>

#include "engine/network/views.h"

namespace quire::report {

struct MapFrame {
  static constexpr std::size_t kStoredBytes = 96;

  enum class Kind : std::uint64_t { none, plan, globe };  // As wide as the other members: stored bytes have no padding.
  static constexpr int kOblique = -1;

  /// (0, 0) is the lower left corner of the map and (1, 1) the upper right.
  std::array<double, 2> locate(const Vector3& position) const;
  /// The directions that are right and up on the map at this place, as rows.
  Eigen::Matrix<double, 2, 3> axes_at(const Vector3& position) const;
  double width() const { return high[0] - low[0]; }
  double height() const { return high[1] - low[1]; }

  Triple right{1, 0, 0}, up{0, 1, 0};
  std::array<double, 2> low{}, high{};   ///< Along `right` and `up`; on a globe, longitude and latitude in degrees.
  std::array<int, 2> coordinates{0, 1};  ///< Which of x, y and z these are, or kOblique.
  Kind kind = Kind::none;
};

/// What the input says about its axes.
enum class Axes : std::uint8_t { level, usually_level, arbitrary, body_fixed };

/// A few far points do not stretch the map, and fall outside it. The kind is `none` if the points have no x and y.
MapFrame choose_frame(std::vector<Vector3> points, std::span<const View> views, Axes axes);

inline bool on_map(const std::array<double, 2>& place) {
  return place[0] >= 0 && place[0] <= 1 && place[1] >= 0 && place[1] <= 1;
}

/// Reorders the values, of which there is at least one.
double quantile(std::vector<double>& values, double share);

}  // namespace quire::report
