// Grunert's solution, written for the differences of the three distances so that a narrow field of view loses no
// digits. With distances s, s·(1 + x), s·(1 + y), squared chords eᵢⱼ between the directions, and the squared sides
// A = |P₁P₂|²/|P₀P₂|² and C = |P₀P₁|²/|P₀P₂|², the law of cosines gives
//
//   K = y² + (1 + y)·e₀₂ = |P₀P₂|²/s²      x² + (1 + x)·e₀₁ = C·K      (x − y)² + (1 + x)(1 + y)·e₁₂ = A·K.
//
// The difference of the last two is linear in x, x = N(y)/D(y), which turns the second into a quartic in y.
#include "engine/network/start/three_point_pose.h"

#include <algorithm>

namespace quire {
namespace {

using Quartic = Eigen::Matrix<double, 5, 1>;  ///< By rising power.

Quartic quartic_product(const Quartic& a, const Quartic& b) {
  Quartic product = Quartic::Zero();
  for (int i = 0; i < 5; ++i) {
    for (int j = 0; i + j < 5; ++j) product[i + j] += a[i] * b[j];
  }
  return product;
}

double quartic_at(const Quartic& p, double y) { return p[0] + y * (p[1] + y * (p[2] + y * (p[3] + y * p[4]))); }

/// The roots in (low, high), by bisection between the roots of the derivative. With `near_misses`, also the turning
/// points where the curve approaches zero and turns back.
std::vector<double> quartic_roots(const Quartic& p, double low, double high, bool near_misses) {
  const Quartic slope(p[1], 2 * p[2], 3 * p[3], 4 * p[4], 0);
  if (slope.isZero(0)) return {};
  std::vector<double> ends = quartic_roots(slope, low, high, false);
  ends.insert(ends.begin(), low);
  ends.push_back(high);
  std::vector<double> roots;
  for (std::size_t i = 0; i + 1 < ends.size(); ++i) {
    double left = ends[i], right = ends[i + 1];
    const double value = quartic_at(p, left);
    if ((value < 0) != (quartic_at(p, right) < 0)) {
      for (int halving = 0; halving < 56; ++halving) {
        const double middle = (left + right) / 2;
        ((quartic_at(p, middle) < 0) == (value < 0) ? left : right) = middle;
      }
      roots.push_back(left);
    } else if (near_misses && i > 0 && std::abs(value) < std::abs(quartic_at(p, right))) {
      roots.push_back(left);
    }
  }
  return roots;
}

/// Right-handed axes of a triangle: along its first side, across it, and normal to its plane.
Matrix3 triangle_axes(const std::array<Vector3, 3>& corners) {
  Matrix3 axes;
  axes.col(0) = (corners[1] - corners[0]).normalized();
  axes.col(2) = (cross_matrix(axes.col(0)) * (corners[2] - corners[0])).normalized();
  axes.col(1) = cross_matrix(axes.col(2)) * axes.col(0);
  return axes;
}

}  // namespace

std::vector<CameraPose> three_point_poses(const std::array<Vector3, 3>& directions,
                                          const std::array<Vector3, 3>& points) {
  constexpr double kLargestDistanceRatio = 1e3;
  const double base = (points[2] - points[0]).squaredNorm();
  const double a = (points[2] - points[1]).squaredNorm() / base;
  const double c = (points[1] - points[0]).squaredNorm() / base;
  const double area = (cross_matrix(points[1] - points[0]) * (points[2] - points[0])).norm() / base;
  if (!(area > 1e-6 * std::max({1.0, a, c}))) return {};
  const double e01 = (directions[0] - directions[1]).squaredNorm();
  const double e02 = (directions[0] - directions[2]).squaredNorm();
  const double e12 = (directions[1] - directions[2]).squaredNorm();

  const Quartic k(e02, e02, 1, 0, 0);
  const Quartic n = Quartic(e12 - e01, e12, 1, 0, 0) - (a - c) * k;
  const Quartic d(e01 - e12, 2 - e12, 0, 0, 0);
  const Quartic quartic =
      quartic_product(n, n + e01 * d) + quartic_product(Quartic(e01, 0, 0, 0, 0) - c * k, quartic_product(d, d));

  std::vector<CameraPose> poses;
  for (const double y : quartic_roots(quartic, -1, kLargestDistanceRatio, true)) {
    // N/D is 0/0 in a symmetric view, so x comes from the second equation and the third chooses its sign.
    const double k_y = quartic_at(k, y);
    const double root = std::sqrt(std::max(0.0, e01 * e01 / 4 - e01 + c * k_y));
    for (const double x : {-e01 / 2 + root, -e01 / 2 - root}) {
      const double miss = (x - y) * (x - y) + (1 + x) * (1 + y) * e12 - a * k_y;
      if (!(x > -1 && std::abs(miss) < 0.2 * a * k_y)) continue;
      const double s = std::sqrt(base / k_y);
      const std::array<Vector3, 3> seen = {s * directions[0], s * (1 + x) * directions[1], s * (1 + y) * directions[2]};
      CameraPose pose;
      pose.rotation = triangle_axes(points) * triangle_axes(seen).transpose();
      pose.centre = (points[0] + points[1] + points[2] - pose.rotation * (seen[0] + seen[1] + seen[2])) / 3;
      if (pose.centre.allFinite() && pose.rotation.col(0).norm() > 0.99) poses.push_back(pose);
    }
  }
  return poses;
}

}  // namespace quire
