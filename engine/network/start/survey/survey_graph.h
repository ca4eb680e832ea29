// Who is tied to whom by survey observations, and what the observations between two points amount to.
#pragma once

#include <span>
#include <unordered_map>
#include <vector>

#include "engine/model/network.h"

namespace quire {

enum class SurveyKind : std::uint8_t { distance, horizontal, direction, zenith, rise, baseline, model, shape, other };

/// What start values need of a measurement.
struct BookedSight {
  std::array<std::uint32_t, 3> objects;  ///< The last repeats the second if there are only two.
  SurveyKind kind;
  std::array<double, 3> observed;
  double sigma, lift;  ///< See sight_lift().
};

/// What a frame of coordinates shares with the user's, and so which observations hold in it.
struct FrameKind {
  bool oriented = true;  ///< +y is north.
  bool levelled = true;  ///< +z is up.
  bool metric = true;    ///< Lengths are true.
  bool handed = true;    ///< It is no mirror image.
};

/// The way from a neighbour to a point, absent where it is not observed.
struct Tie {
  double azimuth = kAbsent;
  double level = kAbsent;  ///< The horizontal distance.
  double rise = kAbsent;
  double slope = kAbsent;  ///< The distance to a target `slope_lift` above the point.
  double slope_lift = 0;
  double zenith = kAbsent;  ///< Of a target `zenith_lift` above the point.
  double zenith_lift = 0;
  double sigma = 0;  ///< The largest of its distances.

  /// Derives `level` and `rise` from the rest.
  void reduce();
};

class SurveyGraph {
 public:
  struct Edge {
    std::uint32_t other;  ///< An object. The edges of an orientation lead to its targets.
    std::uint32_t measurement;
  };

  explicit SurveyGraph(const Network& network);

  const Network& network() const { return network_; }
  ObjectKind kind(std::uint32_t object) const { return network_.objects[object].kind; }
  std::uint8_t axes(std::uint32_t point) const { return axes_[point]; }
  /// By measurement.
  std::span<const BookedSight> sightings() const { return sightings_; }
  const BookedSight& sighting(const Edge& edge) const { return sightings_[edge.measurement]; }

  /// Sorted by the other object.
  std::span<const Edge> edges(std::uint32_t object) const {
    return {edges_.data() + starts_[object], edges_.data() + starts_[object + 1]};
  }
  /// The orientations of a station's direction sets.
  std::span<const std::uint32_t> sets(std::uint32_t station) const;

  /// From `neighbour` to `point`, not yet reduced. `values` supplies the orientations.
  Tie tie(std::uint32_t neighbour, std::uint32_t point, FrameKind frame, std::span<const double> values) const;

 private:
  const Network& network_;
  std::vector<std::uint8_t> axes_;
  std::vector<BookedSight> sightings_;
  std::vector<std::size_t> starts_;
  std::vector<Edge> edges_;
  std::unordered_map<std::uint32_t, std::vector<std::uint32_t>> sets_;
};

}  // namespace quire
