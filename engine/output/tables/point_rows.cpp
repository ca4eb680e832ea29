// A point's rows in points.csv, check_points.csv, singularities.csv and the cloud.
#include "engine/formats/ply.h"
#include "engine/formats/project/vocabulary.h"
#include "engine/output/figures/point_geometry.h"
#include "engine/output/tables/strip_tables.h"

namespace quire {

std::string StripTables::points_header() const {
  std::string header =
      "point,x,y,z,sigma_x,sigma_y,sigma_z,role,sd_x,sd_y,sd_z,cov_xy,cov_xz,cov_yz,rays,angle,datum,"
      "ellipsoid_a,ellipsoid_b,ellipsoid_c,ellipsoid_azimuth,ellipsoid_elevation";
  if (network_.body != kNone)
    header += ",latitude,longitude,radius,sd_latitude,sd_longitude,sd_radius,intersection_error";
  if (outer_ != nullptr) header += ",outer_x,outer_y,outer_z";
  return header + "\n";
}

void StripTables::format_point(const StripFigures& figures, const PointFigures& point, const Triple* outer, Slot& slot,
                               int worker) const {
  constexpr int kRoughDigits = 6;
  const Track& track = *point.track;
  const double angle_unit = radians_per(network_.angle_unit);
  const UserPosition user = frames_[worker].to_user(point.position);
  const Vector3 position = point.has_position ? user.coordinates : Vector3::Constant(kAbsent);
  const Matrix3 covariance = outcome_.variance() * point.cofactors;
  const Vector3 sd = covariance.diagonal().unaryExpr(&sd_from);
  const Ellipsoid ellipsoid(covariance);
  {
    Row row(slot.text[points]);
    row.id(track.id())
        .value(position.x())
        .value(position.y())
        .value(position.z())
        .value(track.sigma(0))
        .value(track.sigma(1))
        .value(track.sigma(2));
    row.id(kPointRoleNames[static_cast<int>(track.role)]).figure(sd.x()).figure(sd.y()).figure(sd.z());
    row.figure(covariance(0, 1)).figure(covariance(0, 2)).figure(covariance(1, 2)).integer(point.rays);
    row.figure(intersection_angle(point, figures, views_) / angle_unit, kRoughDigits)
        .id(point.carries_datum ? "1" : "");
    for (const double axis : ellipsoid.semi_axes) row.figure(axis, kRoughDigits + 1);
    row.figure(ellipsoid.azimuth / angle_unit, kRoughDigits - 1)
        .figure(ellipsoid.elevation / angle_unit, kRoughDigits - 1);
    if (network_.body != kNone) {
      const Spherical spherical(position, covariance);
      row.value(spherical.values[0] / angle_unit).value(spherical.values[1] / angle_unit).value(spherical.values[2]);
      row.figure(spherical.sd[0] / angle_unit)
          .figure(spherical.sd[1] / angle_unit)
          .figure(spherical.sd[2])
          .figure(intersection_error(point, figures, views_), kRoughDigits);
    }
    for (int axis = 0; axis < 3 && outer_ != nullptr; ++axis) {
      row.figure(track.tied()       ? outcome_.outer[network_.objects[track.object].first + axis]
                 : outer != nullptr ? (*outer)[axis]
                                    : kAbsent);
    }
  }

  for (int axis = 0; axis < 3; ++axis) {
    if ((point.singular_axes >> axis & 1) == 0) continue;
    const bool one_image = track.rays().front().image == track.rays().back().image || point.rays == 1;
    Row(slot.text[singularities])
        .id("point")
        .id(track.id())
        .id(std::string(1, "xyz"[axis]))
        .id(one_image ? "one ray: the point is seen in only one image"
                      : "parallel rays: they do not intersect at a finite distance");
  }
  if (track.role == PointRole::check) format_check(point, covariance, user.axes, slot);
  if (files_[cloud] == nullptr || !position.allFinite()) return;
  append_ply_point(slot.text[cloud], {position.x(), position.y(), position.z()}, {sd.x(), sd.y(), sd.z()}, point.rays);
  ++slot.cloud_points;
}

void StripTables::format_check(const PointFigures& point, const Matrix3& covariance, const Matrix3& axes,
                               Slot& slot) const {
  const CheckDifference check(point, covariance, axes);
  Row row(slot.text[check_points]);
  row.id(point.track->id());
  for (const double difference : check.difference) row.figure(difference);
  row.figure(check.distance);
  for (const double sd : check.sd) row.figure(sd);
  for (int axis = 0; axis < 3; ++axis) row.figure(check.difference[axis] / check.sd[axis], 6);
}

}  // namespace quire
