#include "engine/output/figures/map_frame.h"

#include <Eigen/Geometry>

#include "engine/model/angles.h"
#include "engine/model/symmetric_eigen.h"

namespace quire::report {
namespace {

constexpr std::size_t kSampledViews = 4000;

Vector3 plane_coordinates(const Vector3& position) {
  return {position.x(), position.y(), std::isnan(position.z()) ? 0 : position.z()};
}

Vector3 mean_of(std::span<const Vector3> points) {
  Vector3 sum = Vector3::Zero();
  for (const Vector3& point : points) sum += point;
  return sum / std::max<double>(1, static_cast<double>(points.size()));
}

Matrix3 scatter_of(std::span<const Vector3> points) {
  const Vector3 mean = mean_of(points);
  Matrix3 sum = Matrix3::Zero();
  for (const Vector3& point : points) sum += (point - mean) * (point - mean).transpose();
  return sum / std::max<double>(1, static_cast<double>(points.size()));
}

std::vector<double> along(std::span<const Vector3> points, const Vector3& axis) {
  std::vector<double> values;
  for (const Vector3& point : points) values.push_back(axis.dot(point));
  return values;
}

// Those within a multiple of the distance from the median that holds most of them.
std::vector<Vector3> core_of(std::vector<Vector3> points, double share, double multiple) {
  if (points.empty()) return points;
  Vector3 middle;
  for (int axis = 0; axis < 3; ++axis) {
    std::vector<double> values = along(points, Vector3::Unit(axis));
    middle[axis] = quantile(values, 0.5);
  }
  std::vector<double> distances;
  distances.reserve(points.size());
  for (const Vector3& point : points) distances.push_back((point - middle).norm());
  const double reach = multiple * quantile(distances, share);
  std::erase_if(points, [&](const Vector3& point) { return (point - middle).norm() > reach; });
  return points;
}

bool surrounds_origin(std::span<const Vector3> points, std::span<const Vector3> centres, bool body) {
  std::vector<double> radii;
  std::vector<Vector3> directions;
  for (const Vector3& point : points) radii.push_back(point.norm()), directions.push_back(point.normalized());
  if (body) return mean_of(directions).norm() < 0.9;
  const double outer = quantile(radii, 0.95);
  const std::size_t outside =
      std::count_if(centres.begin(), centres.end(), [&](const Vector3& centre) { return centre.norm() > outer; });
  return quantile(radii, 0.05) > 0.6 * outer && 2 * outside > centres.size() &&
         SymmetricEigen(scatter_of(directions)).values[0] > 0.15;
}

// Photographs taken from the ground agree on "up", and spread little along it. Otherwise the flattest direction serves.
Vector3 viewing_normal(std::span<const Vector3> points, std::span<const Vector3> centres, const Vector3& camera_up) {
  const Matrix3 stations = scatter_of(centres);
  Vector3 up = camera_up.normalized();
  if (camera_up.norm() > 0.8 && up.dot(stations * up) < 0.1 * stations.trace()) return up;
  const Vector3 flattest = SymmetricEigen(Matrix3(scatter_of(points) + stations)).vectors.col(0);
  return flattest.dot(mean_of(centres) - mean_of(points)) < 0 ? Vector3(-flattest) : flattest;
}

void set_plane(MapFrame& frame, const Vector3& right, const Vector3& up, std::array<int, 2> coordinates) {
  frame.right = {right.x(), right.y(), right.z()};
  frame.up = {up.x(), up.y(), up.z()};
  frame.coordinates = coordinates;
}

void choose_plane(MapFrame& frame, std::span<const Vector3> points, std::span<const Vector3> centres,
                  const Vector3& camera_up, Axes axes) {
  constexpr std::array<int, 2> kNeither = {MapFrame::kOblique, MapFrame::kOblique};
  if (axes == Axes::body_fixed) {
    const Vector3 zenith = mean_of(points).normalized();
    const Vector3 east =
        zenith.head<2>().norm() > 1e-6 ? Vector3::UnitZ().cross(zenith).normalized() : Vector3::UnitY();
    return set_plane(frame, east, zenith.cross(east), kNeither);
  }
  if (axes == Axes::level || centres.empty()) return;
  const Vector3 normal = viewing_normal(points, centres, camera_up);
  if (axes == Axes::usually_level) {
    if (std::abs(normal.z()) > 0.7) return;
    if (std::abs(normal.y()) > 0.9) return set_plane(frame, Vector3::UnitX(), Vector3::UnitZ(), {0, 2});
    if (std::abs(normal.x()) > 0.9) return set_plane(frame, Vector3::UnitY(), Vector3::UnitZ(), {1, 2});
  }
  // The longest extent runs across the page, with the cameras below the points.
  const Vector3 first = normal.unitOrthogonal(), second = normal.cross(first);
  const Matrix3 spread = scatter_of(points) + scatter_of(centres);
  const double turn =
      0.5 * std::atan2(2 * first.dot(spread * second), first.dot(spread * first) - second.dot(spread * second));
  Vector3 right = std::cos(turn) * first + std::sin(turn) * second;
  if (normal.cross(right).dot(mean_of(points) - mean_of(centres)) < 0) right = -right;
  set_plane(frame, right, normal.cross(right), kNeither);
}

void choose_extent(MapFrame& frame, std::span<const Vector3> points) {
  constexpr double kMargin = 0.06, kFlattest = 0.35, kTallest = 0.68;
  std::array<double, 2> middle, size;
  for (int i = 0; i < 2; ++i) {
    const std::vector<double> values = along(points, Vector3((i == 0 ? frame.right : frame.up).data()));
    const auto [least, greatest] = std::minmax_element(values.begin(), values.end());
    middle[i] = (*least + *greatest) / 2;
    size[i] = (*greatest - *least) * (1 + 2 * kMargin);
  }
  size[0] = std::max(size[0], size[1] / kTallest);
  size[1] = std::max(size[1], size[0] * kFlattest);
  for (int i = 0; i < 2; ++i) frame.low[i] = middle[i] - size[i] / 2, frame.high[i] = middle[i] + size[i] / 2;
  if (frame.width() > 0 && frame.height() > 0 && std::isfinite(frame.width())) frame.kind = MapFrame::Kind::plan;
}

}  // namespace

double quantile(std::vector<double>& values, double share) {
  const auto nth = values.begin() + std::lround(share * static_cast<double>(values.size() - 1));
  std::nth_element(values.begin(), nth, values.end());
  return *nth;
}

std::array<double, 2> MapFrame::locate(const Vector3& position) const {
  if (kind == Kind::globe) {
    const double longitude = std::atan2(position.y(), position.x()) * kDegreesPerRadian;
    return {longitude / 360 + (longitude < 0 ? 1 : 0),
            std::asin(position.z() / position.norm()) * kDegreesPerRadian / 180 + 0.5};
  }
  const Vector3 place = plane_coordinates(position);
  return {(Vector3(right.data()).dot(place) - low[0]) / width(), (Vector3(up.data()).dot(place) - low[1]) / height()};
}

Eigen::Matrix<double, 2, 3> MapFrame::axes_at(const Vector3& position) const {
  const bool globe = kind == Kind::globe;
  const Vector3 across = globe ? Vector3(-position.y(), position.x(), 0).normalized() : Vector3(right.data());
  Eigen::Matrix<double, 2, 3> rows;
  rows.row(0) = across;
  rows.row(1) = globe ? Vector3(position.normalized().cross(across)) : Vector3(up.data());
  return rows;
}

MapFrame choose_frame(std::vector<Vector3> points, std::span<const View> views, Axes axes) {
  MapFrame frame;
  for (Vector3& point : points) point = plane_coordinates(point);
  std::erase_if(points, [](const Vector3& point) { return !point.allFinite(); });
  if (points.size() < 2) return frame;
  std::vector<Vector3> centres, ups;
  for (std::size_t i = 0; i < views.size(); i += views.size() / kSampledViews + 1) {
    if (!views[i].started()) continue;
    centres.push_back(views[i].centre);
    ups.emplace_back(views[i].camera_from_object.row(1));
  }
  if (axes != Axes::level && surrounds_origin(points, centres, axes == Axes::body_fixed)) {
    frame.kind = MapFrame::Kind::globe;
    frame.low = {0, -90};
    frame.high = {360, 90};
    return frame;
  }
  // Every point of a terrestrial survey was measured on purpose, but matching finds points on the horizon too.
  if (!views.empty()) points = axes == Axes::arbitrary ? core_of(points, 0.85, 2) : core_of(points, 0.95, 3);
  centres = core_of(centres, 0.9, 4);
  choose_plane(frame, points, centres, mean_of(ups), axes);
  if (axes != Axes::body_fixed) points.insert(points.end(), centres.begin(), centres.end());
  choose_extent(frame, points);
  return frame;
}

}  // namespace quire::report
