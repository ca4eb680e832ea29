// Inner constraints: of all solutions of a free component, the one whose datum points have moved least from their start
// values, which is also the one with the least trace of their covariance.
#pragma once

#include "engine/network/datum/free_motions.h"

namespace quire {

/// G of a tie point in the seven motions, with zero rows for fixed coordinates.
inline Eigen::Matrix<double, 3, kMotions> free_generators(const PointValue& point, const Triple& centre) {
  auto rows = point_generators(Vector3(point.position.data()) - Vector3(centre.data()));
  for (int axis = 0; axis < 3 && point.free_axes != 0b111; ++axis) rows.row(axis) *= point.free_axes >> axis & 1;
  return rows;
}

/// The points that carry each component's constraints: those with the role `datum`, or else all well-intersected ones.
class InnerDatum {
 public:
  /// A point is well intersected unless its sd from its own rays is this many times the geometric mean.
  static constexpr double kWeakRatio = 30;

  struct Component {
    std::uint64_t points = 0;
    double greatest_spread = 0;
    bool usable = false;  ///< The points stop all open motions. If not, the component keeps its minimal datum.
    /// (GᵀG)⁻¹ over the datum points, in the basis of the open motions.
    MotionSquare inverse_moments = MotionSquare::Zero();
    MotionVector misfit = MotionVector::Zero();  ///< Gᵀ(start − value), in the seven motions.
  };

  /// G is taken at `estimate`, and the points' spreads from `generation`. Throws InputError if the user's datum points
  /// are too few.
  InnerDatum(Pager& pager, const Problem& problem, const FreeMotions& motions, const Estimate& estimate, int generation,
             std::span<const Pivot> pivots);

  const std::vector<Component>& components() const { return components_; }
  bool carries(const PointValue& point) const;
  bool carries(std::uint32_t object) const;

  /// Moves each free component of `estimate` by the similarity that meets its constraints. That leaves the cost as it
  /// is. Returns the largest turn or change of scale; the misfit that is left is of second order in it.
  double align(Estimate& estimate) const;

 private:
  bool is_open(std::uint32_t component) const {
    return component < components_.size() && motions_.components[component].defect > 0;
  }
  void for_each_page(int generation, const std::function<void(std::uint64_t, const Page&)>& visit) const;

  Pager& pager_;
  const Problem& problem_;
  const FreeMotions& motions_;
  std::span<const Pivot> pivots_;
  std::vector<Component> components_;
};

}  // namespace quire
