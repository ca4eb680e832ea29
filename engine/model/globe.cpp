#include "engine/model/globe.h"

namespace quire {
namespace {

// Within a degree of a pole, longitude is no usable coordinate, and the tangent plane serves instead.
bool is_polar(const Geodetic& place) { return std::cos(place.latitude) < 0.0175; }

// Metres per radian of longitude and of latitude.
Eigen::Array2d compass_scales(const ReferenceEllipsoid& ellipsoid, const Geodetic& place) {
  const auto [meridian, transverse] = ellipsoid.radii_at(place.latitude);
  return {(transverse + place.height) * std::cos(place.latitude), meridian + place.height};
}

}  // namespace

ReferenceEllipsoid plumb_ellipsoid(const Globe& globe) {
  return {globe.major, globe.verticals == Globe::Verticals::radial ? globe.major : globe.minor};
}

Matrix3 compass_at(const Globe& globe, const Vector3& position) {
  const double radius = position.head<2>().norm();
  const Eigen::Vector2d out = radius > 0 ? Eigen::Vector2d(position.head<2>() / radius) : Eigen::Vector2d::UnitX();
  const Eigen::Vector2d normal = plumb_ellipsoid(globe).normal_at(radius, position.z());
  Matrix3 axes;
  axes << -out.y(), out.x(), 0, -normal.y() * out.x(), -normal.y() * out.y(), normal.x(), normal.x() * out.x(),
      normal.x() * out.y(), normal.y();
  return axes;
}

CompassOffset::CompassOffset(const Globe& globe, const Vector3& from, const Vector3& to)
    : by_position(compass_at(globe, to)) {
  const ReferenceEllipsoid ellipsoid = plumb_ellipsoid(globe);
  const Geodetic start = ellipsoid.geodetic(from), end = ellipsoid.geodetic(to);
  offset.z() = end.height - start.height;
  if (is_polar(start)) {
    by_position.topRows<2>() = compass_axes(start).topRows<2>();
    offset.head<2>() = by_position.topRows<2>() * (to - from);
    return;
  }
  const Eigen::Array2d scales = compass_scales(ellipsoid, start);
  offset.head<2>() =
      scales * Eigen::Array2d(wrap_angle(end.longitude - start.longitude), end.latitude - start.latitude);
  by_position.topRows<2>().array().colwise() *= scales / compass_scales(ellipsoid, end);
}

Vector3 moved_by_compass(const Globe& globe, const Vector3& from, const Vector3& offset) {
  const ReferenceEllipsoid ellipsoid = plumb_ellipsoid(globe);
  const Geodetic start = ellipsoid.geodetic(from);
  const Eigen::Array2d angles = offset.head<2>().array() / compass_scales(ellipsoid, start);
  Geodetic end = is_polar(start) ? ellipsoid.geodetic(from + compass_axes(start).transpose() * offset)
                                 : Geodetic{start.longitude + angles[0], start.latitude + angles[1]};
  end.height = start.height + offset.z();
  return from + (ellipsoid.geocentric(end) - ellipsoid.geocentric(start));
}

Vector3 hit_on(const ReferenceEllipsoid& ellipsoid, double lift, const Vector3& from, const Vector3& direction) {
  const Eigen::Array3d radii = Eigen::Array3d(ellipsoid.major, ellipsoid.major, ellipsoid.minor) + lift;
  const Vector3 start = from.array() / radii, along = direction.array() / radii;
  const double half = start.dot(along) / along.squaredNorm();
  const double distance = -half - std::sqrt(half * half - (start.squaredNorm() - 1) / along.squaredNorm());
  return from + (distance > 0 ? distance : kAbsent) * direction;
}

}  // namespace quire
