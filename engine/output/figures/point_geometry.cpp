#include "engine/output/figures/point_geometry.h"

#include <Eigen/Eigenvalues>
#include <numbers>

#include "engine/model/globe.h"
#include "engine/model/symmetric_eigen.h"

namespace quire {

Ellipsoid::Ellipsoid(const Matrix3& covariance, const SurveySetup& setup)
    : semi_axes(Vector3::Constant(kAbsent)), azimuth(kAbsent), elevation(kAbsent) {
  if (!covariance.allFinite()) {
    if (!covariance.topLeftCorner<2, 2>().allFinite()) return;
    *this = Ellipsoid(zero_if_absent(covariance), setup);
    semi_axes[2] = kAbsent;
    return;
  }
  Eigen::SelfAdjointEigenSolver<Matrix3> direct;
  direct.computeDirect(covariance);
  Vector3 variances = direct.eigenvalues();
  Vector3 longest = direct.eigenvectors().col(2);
  // The closed form loses the short axes of a needle.
  if (variances[0] < 1e-4 * variances[2]) variances = SymmetricEigen(covariance).values;
  semi_axes = variances.reverse().unaryExpr(&sd_from);
  if (semi_axes[0] == 0) return;
  if (longest.z() < 0) longest = -longest;
  azimuth = wrap_angle(setup.azimuth_of(std::atan2(longest.x(), longest.y())));
  azimuth += azimuth < 0 ? 2 * std::numbers::pi : 0;
  elevation = std::atan2(longest.z(), longest.head<2>().norm());
}

double intersection_angle(const PointFigures& point, const StripFigures& strip, const Views& views) {
  constexpr std::size_t kAllPairsUpTo = 300;
  thread_local std::vector<Vector3> directions;
  directions.clear();
  for (const ObservationFigures& observation : strip.observations_of(point)) {
    if (observation.tag.kind != Tag::ray || observation.verdict.out()) continue;
    directions.push_back(
        (point.position - views.of(*point.track, point.track->rays()[observation.tag.index]).centre).normalized());
  }
  if (directions.size() < 2) return kAbsent;
  // Of very many rays, a sample is held against all.
  double chord = 0;
  for (std::size_t i = 0; i < directions.size(); i += directions.size() / kAllPairsUpTo + 1) {
    for (std::size_t j = directions.size() > kAllPairsUpTo ? 0 : i + 1; j < directions.size(); ++j)
      chord = std::max(chord, (directions[i] - directions[j]).squaredNorm());
  }
  return 2 * std::asin(std::min(std::sqrt(chord) / 2, 1.0));
}

double intersection_error(const PointFigures& point, const StripFigures& strip, const Views& views) {
  double sum = 0;
  for (const ObservationFigures& observation : strip.observations_of(point)) {
    if (observation.tag.kind != Tag::ray || observation.verdict.out()) continue;
    const Ray& ray = point.track->rays()[observation.tag.index];
    const View view = views.of(*point.track, ray);
    sum += view.in_camera(point.position).cross(view.sight(ray)).squaredNorm();
  }
  return point.rays > 1 ? std::sqrt(sum / point.rays) : kAbsent;
}

CheckDifference::CheckDifference(const PointFigures& point, const Matrix3& covariance, const Matrix3& axes) {
  const Vector3 known(point.track->given.data());
  const Vector3 offset = point.position - known;
  difference = axes * zero_if_absent(offset);
  distance = point.singular_axes == 0 ? difference.norm() : kAbsent;
  for (int axis = 0; axis < 3; ++axis) {
    const double sigma = std::isnan(point.track->sigma(axis)) ? 0 : point.track->sigma(axis);
    sd[axis] = sd_from(covariance(axis, axis) + sigma * sigma);
    if (std::isnan(offset[axis]) || point.singular_axes != 0) difference[axis] = sd[axis] = kAbsent;
  }
}

Matrix3 reported_axes(const Network& network, const Vector3& position) {
  return network.globe.is_ellipsoid() ? compass_at(network.globe, position) : Matrix3::Identity();
}

Matrix3 in_reported_axes(const Network& network, const Vector3& position, const Matrix3& covariance) {
  if (!network.globe.is_ellipsoid()) return covariance;
  const Matrix3 axes = compass_at(network.globe, position);
  return axes * covariance * axes.transpose();
}

Vector3 idle_compass_axes(const Problem& problem, std::uint32_t object) {
  Vector3 idle = Vector3::Zero();
  for (int axis = 0; axis < 3 && object != kNone && problem.network.objects[object].compass; ++axis) {
    if ((problem.unknowns.places[object].free >> axis & 1) == 0 && !problem.network.parameters_of(object)[axis].fixed())
      idle[axis] = kAbsent;
  }
  return idle;
}

Spherical::Spherical(const Vector3& position, const Matrix3& covariance) {
  const double across = position.head<2>().norm();
  const double radius = position.norm();
  const double longitude = std::atan2(position.y(), position.x());
  values = {std::atan2(position.z(), across), longitude + (longitude < 0 ? 2 * std::numbers::pi : 0), radius};
  const Vector3 up = position / radius;
  const Vector3 east(-std::sin(longitude), std::cos(longitude), 0);
  const auto along = [&](const Vector3& axis) { return sd_from(axis.dot(covariance * axis)); };
  sd = {along(up.cross(east)) / radius, along(east) / across, along(up)};
}

}  // namespace quire
