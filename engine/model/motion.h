// How a network's objects follow a similarity of object space. The seven motions about a centre c are the translations
// along x, y, z, the turns about x, y, z and the scale: dX = t + r × (X − c) + s·(X − c). Those that the observations
// leave open are the null space of J·G, with G from generators().
#pragma once

#include <Eigen/Core>
#include <span>
#include <vector>

#include "engine/model/rotation.h"

namespace quire {

class FlownPose;

inline constexpr int kMotions = 7;

using MotionMatrix = Eigen::Matrix<double, Eigen::Dynamic, kMotions>;

/// X → centre + translation + scale·rotation·(X − centre).
struct Similarity {
  Vector3 centre = Vector3::Zero();
  Vector3 translation = Vector3::Zero();
  Matrix3 rotation = Matrix3::Identity();
  double scale = 1;

  /// How far it moves the point at `offset` from the centre. Small motions keep their digits this way.
  Vector3 shift(const Vector3& offset) const { return translation + (scale * (rotation * offset) - offset); }
  Vector3 operator()(const Vector3& point) const { return point + shift(point - centre); }
};

/// G of the point at `offset` from the centre.
inline Eigen::Matrix<double, 3, kMotions> point_generators(const Vector3& offset) {
  Eigen::Matrix<double, 3, kMotions> generators;
  generators << Matrix3::Identity(), -cross_matrix(offset), offset;
  return generators;
}

/// Cameras, the body and GNSS terms do not move, and only scale acts on a mount. An orientation follows the turn about
/// z. A polynomial follows a tilt as far as its degree allows, and a line scanner follows at the middle of its image.
///
/// Pass a coordinate that is no unknown as absent; its row of G is zero. A point without x and y then rises and falls
/// with a complete point that it is levelled from, and a point without z moves at such a neighbour's height, so that
/// neither closes a motion that is open. G has fewer than seven independent columns in a network of such points alone.
class Motions {
 public:
  /// `values` has one for each of Network::parameters. The network must outlive this.
  Motions(const Network& network, std::vector<double> values);

  /// Of an object that is placed.
  Vector3 position(std::uint32_t object) const;

  /// G, a row for each parameter. As in ObjectDerivatives, angle rows are small turns in the outer axes.
  MotionMatrix generators(std::uint32_t object, const Vector3& centre) const;

  /// J·G, a row for each scalar. A point on a shape is put exactly onto it for this: its residual would otherwise grow
  /// with the scale and turn with a line, and open motions would seem weakly determined.
  MotionMatrix response(const Measurement& measurement, const Vector3& centre);

  /// Writes the object's values after the similarity into `moved`, which has the object's size. This is exact, but for
  /// orientations and polynomials under a tilt, which follow to first order.
  void move(std::uint32_t object, const Similarity& similarity, std::span<double> moved) const;

 private:
  const double* values_of(std::uint32_t object) const { return values_.data() + network_.objects[object].first; }
  bool complete(std::uint32_t point) const { return Vector3(values_of(point)).allFinite(); }
  FlownPose flown(std::uint32_t correction) const;
  void find_guides();
  Vector3 offset_of(std::uint32_t object, const Vector3& centre) const;

  const Network& network_;
  std::vector<double> values_;
  /// For a shape, one of its measurements; for an incomplete point, the complete one that it follows; else kNone.
  std::vector<std::uint32_t> guides_;
};

}  // namespace quire
