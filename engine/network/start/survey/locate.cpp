#include "engine/network/start/survey/locate.h"

#include <algorithm>

#include "engine/model/symmetric_eigen.h"
#include "engine/network/start/survey/similarity_fit.h"

namespace quire {
namespace {

struct LociNormals {
  Matrix3 matrix = Matrix3::Zero();
  Vector3 right = Vector3::Zero();
  double squares = 0;

  void add(const Vector3& row, double value) {
    matrix += row * row.transpose();
    right += row * value;
    squares += value * value;
  }
};

/// Takes Gauss-Newton steps on the distances from the loci, and returns the length of what remains.
double settle_on_loci(const Loci& loci, Vector3& position) {
  constexpr int kSteps = 4;
  for (int step = 0;; ++step) {
    LociNormals normals;
    for (const Loci::Plane& plane : loci.planes) {
      normals.add(plane.normal, plane.normal.dot(plane.through - position));
      normals.squares += std::pow(std::max(plane.ahead.dot(plane.through - position), 0.0), 2);
    }
    for (const Loci::Sphere& sphere : loci.spheres) {
      const Vector3 arm = position - sphere.centre;
      normals.add(arm.normalized(), sphere.radius - arm.norm());
    }
    if (step == kSteps) return std::sqrt(normals.squares);
    position += Vector3(SymmetricEigen(normals.matrix).solve(normals.right, 1e-4));
  }
}

std::optional<Vector3> free_station(std::span<const Bearing> bearings, double strength) {
  std::vector<PointPair> pairs;
  double reach = 0;
  double spread = 0;
  for (const Bearing& bearing : bearings) {
    if (std::isnan(bearing.level)) continue;
    pairs.push_back(
        {bearing.level * Vector3(std::sin(bearing.direction), std::cos(bearing.direction), 0), bearing.target});
    reach = std::max(reach, bearing.level);
    spread = std::max(spread, (pairs.back().from - pairs[0].from).norm());
  }
  if (spread * spread <= strength * reach * reach) return std::nullopt;
  return fit_in_plan(pairs, true, false)(Vector3::Zero());
}

/// A target Q in direction d satisfies (Q − P)·(cos(d + o), −sin(d + o)) = 0. That is linear and homogeneous in cos o,
/// sin o and the station P turned by o. The second eigenvalue vanishes on the dangerous circle.
std::optional<Vector3> resect_station(std::span<const Bearing> bearings, double strength) {
  Eigen::Vector2d centre = Eigen::Vector2d::Zero();
  for (const Bearing& bearing : bearings) centre += bearing.target.head<2>() / static_cast<double>(bearings.size());
  double size = 0;
  for (const Bearing& bearing : bearings) size = std::max(size, (bearing.target.head<2>() - centre).norm());
  if (size == 0) return std::nullopt;
  Eigen::Matrix4d normal = Eigen::Matrix4d::Zero();
  for (const Bearing& bearing : bearings) {
    const Eigen::Vector2d q = (bearing.target.head<2>() - centre) / size;
    const double sine = std::sin(bearing.direction);
    const double cosine = std::cos(bearing.direction);
    const Eigen::Vector4d row(q.x() * cosine - q.y() * sine, -q.x() * sine - q.y() * cosine, -cosine, sine);
    normal += row * row.transpose();
  }
  const SymmetricEigen eigen(normal);
  const Eigen::Vector4d n = eigen.vectors.col(0);
  const double norm = n.head<2>().squaredNorm();
  if (eigen.values[1] < strength || norm < strength) return std::nullopt;
  return Vector3(centre.x() + size * (n[0] * n[2] + n[1] * n[3]) / norm,
                 centre.y() + size * (n[0] * n[3] - n[1] * n[2]) / norm, 0);
}

}  // namespace

std::optional<Located> intersect_loci(const Loci& loci, double strength) {
  if (loci.planes.size() + loci.spheres.size() < 3) return std::nullopt;
  const Vector3 origin = loci.spheres.empty() ? loci.planes[0].through : loci.spheres[0].centre;
  const double radius = loci.spheres.empty() ? 0 : loci.spheres[0].radius;
  LociNormals normals;
  for (const Loci::Plane& plane : loci.planes) normals.add(plane.normal, plane.normal.dot(plane.through - origin));
  // The difference of two spheres is a plane. It is scaled to be as noisy as a radius.
  for (const Loci::Sphere& sphere : loci.spheres) {
    const Vector3 arm = sphere.centre - origin;
    const double sum = radius + sphere.radius;
    if (sum > 0) normals.add(arm / sum, (radius - sphere.radius + arm.squaredNorm() / sum) / 2);
  }
  const SymmetricEigen eigen(normals.matrix);
  if (eigen.values[loci.spheres.empty() ? 0 : 1] < strength) return std::nullopt;
  const auto along = [&](int axis) {
    const Vector3 vector = eigen.vectors.col(axis);
    return Vector3(vector * (vector.dot(normals.right) / eigen.values[axis]));
  };
  const Vector3 foot = along(1) + along(2);
  if (loci.spheres.empty()) return Located{origin + foot + along(0)};

  // The planes leave a line in their weakest direction, which pierces the first sphere twice.
  const Vector3 half = std::sqrt(std::max(radius * radius - foot.squaredNorm(), 0.0)) * Vector3(eigen.vectors.col(0));
  Vector3 first = origin + foot + half;
  Vector3 second = origin + foot - half;
  const double first_miss = settle_on_loci(loci, first);
  const double second_miss = settle_on_loci(loci, second);
  constexpr double kClearly = 10;
  const bool apart = (first - second).norm() > kClearly * loci.sigma + 1e-4 * radius;
  const bool told =
      std::max(first_miss, second_miss) > kClearly * (std::min(first_miss, second_miss) + loci.sigma) + 1e-5 * radius;
  return Located{first_miss <= second_miss ? first : second, apart && !told};
}

std::optional<Vector3> locate_station(std::span<const Bearing> bearings, double strength) {
  if (auto station = free_station(bearings, strength)) return station;
  if (bearings.size() < 3) return std::nullopt;
  return resect_station(bearings, strength);
}

}  // namespace quire
