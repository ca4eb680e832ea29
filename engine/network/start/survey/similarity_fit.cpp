#include "engine/network/start/survey/similarity_fit.h"

#include <Eigen/Geometry>
#include <complex>
#include <optional>
#include <vector>

#include "engine/model/symmetric_eigen.h"

namespace quire {
namespace {

/// Takes the centroid of the pairs' `from` to that of their `to`.
Similarity between_centroids(std::span<const PointPair> pairs) {
  Similarity similarity;
  for (const PointPair& pair : pairs) {
    similarity.centre += pair.from / static_cast<double>(pairs.size());
    similarity.translation += (pair.to - pair.from) / static_cast<double>(pairs.size());
  }
  return similarity;
}

std::optional<Similarity> fit_complete_pairs(std::span<const PointPair> all, bool scaled) {
  std::vector<PointPair> pairs;
  for (const PointPair& pair : all) {
    if (pair.to.allFinite()) pairs.push_back(pair);
  }
  if (pairs.size() < 3) return std::nullopt;
  Similarity similarity = between_centroids(pairs);
  Matrix3 products = Matrix3::Zero();
  double from_squares = 0;
  double to_squares = 0;
  for (const PointPair& pair : pairs) {
    const Vector3 from = pair.from - similarity.centre;
    const Vector3 to = pair.to - similarity.centre - similarity.translation;
    products += from * to.transpose();
    from_squares += from.squaredNorm();
    to_squares += to.squaredNorm();
  }
  if (from_squares == 0 || to_squares == 0) return std::nullopt;
  similarity.rotation = best_rotation(products);
  if (scaled) similarity.scale = std::sqrt(to_squares / from_squares);
  return similarity;
}

/// Heights are linear in the last row of scale·R. Four that are not in one plane give it, and so the tilt.
std::optional<Matrix3> tilt_from_heights(std::span<const PointPair> pairs) {
  std::vector<PointPair> heights;
  for (const PointPair& pair : pairs) {
    if (!std::isnan(pair.to.z())) heights.push_back(pair);
  }
  if (heights.size() < 4) return std::nullopt;
  const Vector3 centre = between_centroids(heights).centre;
  Matrix3 normal = Matrix3::Zero();
  Vector3 right = Vector3::Zero();
  for (const PointPair& pair : heights) {
    normal += (pair.from - centre) * (pair.from - centre).transpose();
    right += (pair.from - centre) * pair.to.z();
  }
  const Vector3 up = SymmetricEigen(normal).solve(right, 1e-10);
  const Vector3 axis = up.head<2>().isZero(0) ? Vector3::UnitX() : Vector3(up.y(), -up.x(), 0).normalized();
  return rotation_from_vector(std::atan2(up.head<2>().norm(), up.z()) * axis);
}

SpatialFit refined_fit(std::span<const PointPair> pairs, const Similarity& start, bool scaled) {
  constexpr int kSteps = 15;
  constexpr double kLargestStep = 0.5;  // Of turn and scale, which keeps the scale positive.
  SpatialFit fit{start};
  Similarity& similarity = fit.similarity;
  const Vector3 centre = between_centroids(pairs).centre;
  similarity.translation = similarity(centre) - centre;
  similarity.centre = centre;
  double size = 0;
  for (const PointPair& pair : pairs) size = std::max(size, similarity.scale * (pair.from - centre).norm());
  if (size == 0) size = 1;

  const int motions = scaled ? kMotions : kMotions - 1;
  for (int step = 0; step < kSteps; ++step) {
    Eigen::Matrix<double, kMotions, kMotions> normal = Eigen::Matrix<double, kMotions, kMotions>::Zero();
    Eigen::Matrix<double, kMotions, 1> right = Eigen::Matrix<double, kMotions, 1>::Zero();
    double squares = 0;
    for (const PointPair& pair : pairs) {
      const auto rows = point_generators(similarity.scale / size * (similarity.rotation * (pair.from - centre)));
      const Vector3 miss = pair.to - similarity(pair.from);
      for (int axis = 0; axis < 3; ++axis) {
        if (std::isnan(miss[axis])) continue;
        normal += rows.row(axis).transpose() * rows.row(axis);
        right += rows.row(axis).transpose() * miss[axis];
        squares += miss[axis] * miss[axis];
      }
    }
    if (normal.isZero(0)) break;
    const SymmetricEigen eigen(normal.topLeftCorner(motions, motions));
    fit.strength = std::max(eigen.values[0], 0.0) / eigen.values[motions - 1];
    fit.misfit = std::sqrt(squares);
    Eigen::Matrix<double, kMotions, 1> change = Eigen::Matrix<double, kMotions, 1>::Zero();
    change.head(motions) = eigen.solve(right.head(motions), 1e-8);
    if (change.norm() < 1e-8 * size) break;
    change.tail<4>() /= std::max(size, change.tail<4>().norm() / kLargestStep);
    similarity.translation += change.head<3>();
    similarity.rotation = rotation_from_vector(change.segment<3>(3)) * similarity.rotation;
    similarity.scale *= 1 + change[6];
  }
  return fit;
}

}  // namespace

Similarity fit_in_plan(std::span<const PointPair> pairs, bool turned, bool scaled) {
  std::vector<PointPair> plans;
  for (const PointPair& pair : pairs) {
    if (pair.to.head<2>().allFinite())
      plans.push_back({{pair.from.x(), pair.from.y(), 0}, {pair.to.x(), pair.to.y(), 0}});
  }
  Similarity similarity = between_centroids(plans);
  std::complex<double> product = 0;
  double squares = 0;
  for (const PointPair& pair : plans) {
    const Vector3 from = pair.from - similarity.centre;
    const Vector3 to = pair.to - similarity.centre - similarity.translation;
    product += std::complex(from.x(), -from.y()) * std::complex(to.x(), to.y());
    squares += from.squaredNorm();
  }
  if (std::abs(product) == 0) return similarity;
  if (turned) similarity.rotation = rotation_from_vector({0, 0, std::arg(product)});
  if (scaled) similarity.scale = std::abs(product) / squares;
  return similarity;
}

SpatialFit fit_in_space(std::span<const PointPair> pairs, bool scaled) {
  if (pairs.empty()) return {};
  if (const auto closed_form = fit_complete_pairs(pairs, scaled)) return refined_fit(pairs, *closed_form, scaled);
  SpatialFit level = refined_fit(pairs, fit_in_plan(pairs, true, scaled), scaled);
  const auto tilt = tilt_from_heights(pairs);
  if (!tilt) return level;
  std::vector<PointPair> tilted(pairs.begin(), pairs.end());
  for (PointPair& pair : tilted) pair.from = *tilt * pair.from;
  const Similarity plan = fit_in_plan(tilted, true, scaled);
  const Similarity start{Vector3::Zero(), plan(Vector3::Zero()), plan.rotation * *tilt, plan.scale};
  SpatialFit other = refined_fit(pairs, start, scaled);
  // Over flat ground a model fits upside down about as well.
  constexpr double kClearly = 3;
  constexpr double kRounding = 1e-6;
  return kClearly * other.misfit + kRounding < level.misfit ? other : level;
}

}  // namespace quire
