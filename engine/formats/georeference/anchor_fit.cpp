#include "engine/formats/georeference/anchor_fit.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <numbers>
#include <optional>

#include "engine/model/symmetric_eigen.h"

namespace quire {
namespace {

using MotionNormals = Eigen::Matrix<double, kMotions, kMotions>;
using MotionVector = Eigen::Matrix<double, kMotions, 1>;

Vector3 centroid_of(std::span<const Anchor> anchors, Vector3 Anchor::*place) {
  Vector3 sum = Vector3::Zero();
  for (const Anchor& anchor : anchors) sum += anchor.*place;
  return sum / static_cast<double>(anchors.size());
}

Matrix3 scatter_of(std::span<const Anchor> anchors, Vector3 Anchor::*place) {
  const Vector3 centroid = centroid_of(anchors, place);
  Matrix3 scatter = Matrix3::Zero();
  for (const Anchor& anchor : anchors) scatter += (anchor.*place - centroid) * (anchor.*place - centroid).transpose();
  return scatter / static_cast<double>(anchors.size());
}

bool spans_a_plane(std::span<const Anchor> anchors, Vector3 Anchor::*place) {
  if (anchors.size() < 3) return false;
  const Matrix3 scatter = scatter_of(anchors, place);
  if (!scatter.allFinite()) return false;
  const Vector3 variances = SymmetricEigen(scatter).values;
  return variances[1] > 4e-6 * variances[2];
}

/// Gauss-Newton on the offsets across the rays. Nothing if the anchors leave a motion open, as the scale is when all
/// rays come from one image.
std::optional<Similarity> iterate_fit(std::span<const Anchor> anchors, Similarity fit, bool weighted = false) {
  constexpr double kLongestTurn = 0.5;
  const double radius = std::sqrt(scatter_of(anchors, &Anchor::known).trace());
  for (int round = 0; round < 50; ++round) {
    const Vector3 pivot = fit(fit.centre);
    MotionNormals normal = MotionNormals::Zero();
    MotionVector right = MotionVector::Zero();
    for (const Anchor& anchor : anchors) {
      const Vector3 start = fit(anchor.in_model) + fit.rotation * anchor.lever, along = fit.rotation * anchor.direction;
      const Vector3 nearest = start + along * along.dot(anchor.known - start);
      const Eigen::Matrix<double, 3, kMotions> rows =
          (Matrix3::Identity() - along * along.transpose()).lazyProduct(point_generators((nearest - pivot) / radius));
      const double weight = weighted ? 1 / (anchor.sigma * anchor.sigma) : 1;
      normal += weight * rows.transpose().lazyProduct(rows);
      right += rows.transpose() * (weight * (anchor.known - nearest) / radius);
    }
    const Eigen::LDLT<MotionNormals> factor(normal);
    if (!normal.allFinite() || !(factor.vectorD().minCoeff() > 1e-10 * factor.vectorD().maxCoeff())) return {};
    MotionVector step = factor.solve(right);
    step *= kLongestTurn / std::max(kLongestTurn, step.tail<4>().norm());
    fit.translation += radius * step.head<3>();
    fit.rotation = rotation_from_vector(step.segment<3>(3)) * fit.rotation;
    fit.scale *= std::exp(step[6]);
    if (step.norm() < 1e-10) break;
  }
  return fit;
}

/// The 24 rotations of a cube. None is more than 63° from any rotation.
std::vector<Matrix3> cube_rotations() {
  constexpr double kQuarter = std::numbers::pi / 2;
  std::vector<Matrix3> rotations;
  for (const Vector3& tilt :
       {Vector3(0, 0, 0), Vector3(1, 0, 0), Vector3(2, 0, 0), Vector3(-1, 0, 0), Vector3(0, 1, 0), Vector3(0, -1, 0)}) {
    for (int turn = 0; turn < 4; ++turn) {
      rotations.emplace_back(rotation_from_vector(kQuarter * tilt) * rotation_from_vector({0, 0, kQuarter * turn}));
    }
  }
  return rotations;
}

}  // namespace

double Anchor::misfit(const Similarity& fit) const {
  const Vector3 offset = known - fit(in_model) - fit.rotation * lever, along = fit.rotation * direction;
  const double distance = (offset - along * std::max(0.0, along.dot(offset))).norm();
  return std::isnan(distance) ? HUGE_VAL : distance;
}

std::vector<Anchor> points_among(std::span<const Anchor> anchors) {
  std::vector<Anchor> points;
  std::copy_if(anchors.begin(), anchors.end(), std::back_inserter(points), [](const Anchor& a) { return !a.is_ray(); });
  return points;
}

bool points_span_a_plane(std::span<const Anchor> anchors) {
  return spans_a_plane(points_among(anchors), &Anchor::in_model);
}

bool can_place(std::span<const Anchor> anchors) {
  if (points_span_a_plane(anchors)) return true;
  int equations = 0;
  for (const Anchor& anchor : anchors) equations += anchor.equations();
  const bool has_rays = std::any_of(anchors.begin(), anchors.end(), [](const Anchor& a) { return a.is_ray(); });
  return has_rays && equations > kMotions && spans_a_plane(anchors, &Anchor::known);
}

/// The lever arms are in metres and do not scale, so they are taken off the targets with the last round's rotation.
Similarity fit_to_points(std::span<const Anchor> anchors) {
  const std::vector<Anchor> points = points_among(anchors);
  Similarity fit{centroid_of(points, &Anchor::in_model)};
  for (int round = 0; round < 3; ++round) {
    const auto target = [&](const Anchor& point) -> Vector3 {
      return round == 0 ? point.known : point.known - fit.rotation * point.lever;
    };
    Vector3 middle = Vector3::Zero();
    for (const Anchor& point : points) middle += target(point) / static_cast<double>(points.size());
    Matrix3 m = Matrix3::Zero();
    double squares = 0;
    for (const Anchor& point : points) {
      m += (point.in_model - fit.centre) * (target(point) - middle).transpose();
      squares += (point.in_model - fit.centre).squaredNorm();
    }
    fit.rotation = best_rotation(m);
    fit.scale = (fit.rotation * m).trace() / squares;
    fit.translation = middle - fit.centre;
  }
  return fit;
}

std::vector<Similarity> fits_to_rays(std::span<const Anchor> anchors) {
  static const std::vector<Matrix3> kStarts = cube_rotations();
  const Vector3 centre = centroid_of(anchors, &Anchor::in_model), middle = centroid_of(anchors, &Anchor::known);
  const double radius = std::sqrt(scatter_of(anchors, &Anchor::known).trace());
  const double scale = radius / std::sqrt(scatter_of(anchors, &Anchor::in_model).trace());
  Vector3 view = Vector3::Zero();
  for (const Anchor& anchor : anchors) view += anchor.direction / static_cast<double>(anchors.size());
  std::vector<Similarity> fits;
  for (const Matrix3& rotation : kStarts) {
    // The cameras start as widely spread as the places, and stand back from them.
    const auto fit = iterate_fit(anchors, {centre, middle - centre - 2 * radius * (rotation * view), rotation, scale});
    const auto is_same = [&](const Similarity& other) { return (other.rotation - fit->rotation).norm() < 1e-3; };
    if (fit && std::none_of(fits.begin(), fits.end(), is_same)) fits.push_back(*fit);
  }
  return fits;
}

Similarity weighted_fit(std::span<const Anchor> anchors, const Similarity& start) {
  const Vector3 centre = centroid_of(anchors, &Anchor::in_model);
  return iterate_fit(anchors, {centre, start(centre) - centre, start.rotation, start.scale}, true).value_or(start);
}

Similarity refined_fit(std::span<const Anchor> anchors, const Similarity& start) {
  if (!can_place(anchors)) return start;
  if (std::none_of(anchors.begin(), anchors.end(), [](const Anchor& a) { return a.is_ray(); })) {
    return fit_to_points(anchors);
  }
  return iterate_fit(anchors, start).value_or(start);
}

}  // namespace quire
