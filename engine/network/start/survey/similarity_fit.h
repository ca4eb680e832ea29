// Least-squares similarities between two sets of coordinates.
#pragma once

#include <span>

#include "engine/model/motion.h"

namespace quire {

struct PointPair {
  Vector3 from;
  Vector3 to;  ///< Its plan or its height may be absent.
};

/// A shift in x and y, with a turn about z and a scale if asked for and determined.
Similarity fit_in_plan(std::span<const PointPair> pairs, bool turned, bool scaled);

struct SpatialFit {
  Similarity similarity;
  double strength = 0;  ///< The least eigenvalue of the normal equations over the largest; 0 if a motion is left open.
  double misfit = 0;    ///< The length of the residuals.
};

/// Three complete points give any rotation in closed form (Horn, "Closed-form solution of absolute orientation using
/// unit quaternions"). With fewer, the iteration starts level or from the heights, and leaves open motions alone.
SpatialFit fit_in_space(std::span<const PointPair> pairs, bool scaled);

}  // namespace quire
