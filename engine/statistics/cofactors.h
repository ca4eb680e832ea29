// Qxx in the chosen datum.
//
// The factor holds a minimal datum. Inner constraints follow by an S-transformation, with G the open motions,
// B = G·(GᵀG)⁻¹ on the datum points and zero elsewhere, U = Q·B and K = BᵀU:
//
//     Q′ = (I − G·Bᵀ)·Q·(I − B·Gᵀ) = Q − G·Uᵀ − U·Gᵀ + G·K·Gᵀ
//
// Independent components share the seven columns of U, so it costs seven solves in all. Components that are coupled by
// a common calibration need seven each.
#pragma once

#include <optional>

#include "engine/network/datum/inner_datum.h"
#include "engine/network/iteration.h"

namespace quire {

using PointMotions = Eigen::Matrix<double, 3, kMotions, Eigen::RowMajor>;

/// The axes in which figures at a place are reported, as rows, such as east, north and up. Empty for the frame's own.
using LocalAxes = std::function<Matrix3(const Vector3& position, int worker)>;

class Cofactors {
 public:
  /// `lineariser` is at Iteration::linearised, and the system is inverted.
  Cofactors(Runtime& runtime, const Lineariser& lineariser, const Iteration& iteration, ReducedSystem& system,
            Datum datum, LocalAxes local_axes);

  /// Whether the component's figures refer to inner constraints.
  bool is_inner(std::uint32_t component) const {
    return component < first_column_.size() && first_column_[component] != kNone;
  }
  const InnerDatum* inner() const { return inner_ ? &*inner_ : nullptr; }
  Matrix3 axes_at(const Vector3& position, int worker) const {
    return local_axes_ ? local_axes_(position, worker) : Matrix3::Identity();
  }

  /// d(reported parameters) = this · d(unknowns). A row is absent where the parameter has no sd.
  Eigen::MatrixXd basis(std::uint32_t object, int worker = 0) const;
  /// Of all the object's parameters.
  Eigen::MatrixXd of_object(std::uint32_t object, int worker = 0) const;

  /// Of the coordinates of `to` less those of `from`, two points that some measurement joins. It is absent where either
  /// has no sd. `scratch` has an entry for each block.
  Matrix3 of_difference(std::uint32_t from, std::uint32_t to, std::span<std::uint32_t> scratch) const;

  /// A tie point's part in the transformation.
  struct PointPart {
    PointMotions g, u;
    PointMotions tb;  ///< Tᵀ·B, which is zero unless it is a datum point.
  };
  /// `linearised` and `current` are the point's values. Its component is inner, and its strip orthogonalised.
  /// `responses` receives a·U for each row of the group.
  PointPart part_of(const StripWork& work, std::uint32_t group, const PointValue& linearised, const PointValue& current,
                    std::vector<MotionVector>& responses) const;
  /// PointPart::tb of a datum point, without the substitution that `u` takes.
  PointMotions tb_of(const Elimination::Local& local, const PointValue& linearised) const;
  Matrix3 transformed(const Matrix3& cofactors, const PointPart& part, std::uint32_t component) const;

  /// G of an object, in its component's basis.
  MotionMatrix generators(std::uint32_t object) const;
  /// The seven entries of U for this component in an unknown's row.
  Eigen::Map<const MotionVector> u(std::uint32_t unknown, std::uint32_t component) const {
    return Eigen::Map<const MotionVector>(u_.data<double>() + std::size_t{unknown} * columns_ +
                                          first_column_[component]);
  }
  /// Whether an unknown or observation of one component can be correlated with the other.
  bool coupled(std::uint32_t a, std::uint32_t b) const { return bridged_ || a == b; }
  /// B_aᵀ·Q·B_b for coupled, inner components.
  MotionSquare k(std::uint32_t a, std::uint32_t b) const;

 private:
  void assign_columns(std::size_t memory_limit);
  void solve(Runtime& runtime, const Lineariser& lineariser);
  void reduce_datum_points(Runtime& runtime, const Lineariser& lineariser);
  PointPart begin_part(const Elimination::Local& local, const PointValue& linearised, bool carries) const;
  // G·K/2 − U in the rows of an object, whose G is given. The transformation adds this times Gᵀ, and the transpose.
  MotionMatrix half_correction(std::uint32_t object, const MotionMatrix& g, std::uint32_t component) const;

  const Problem& problem_;
  const Iteration& iteration_;
  ReducedSystem& system_;
  LocalAxes local_axes_;
  std::optional<InnerDatum> inner_;
  std::optional<NetworkMotions> motions_;
  bool bridged_ = false;
  std::vector<std::uint32_t> first_column_;  // In U, by component.
  int columns_ = 0;
  Buffer u_;
  std::vector<MotionSquare> k_;
  Eigen::MatrixXd cross_;  // Of bridged components.
};

}  // namespace quire
