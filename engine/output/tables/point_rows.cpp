// A point's rows in points.csv, check_points.csv, singularities.csv and the cloud.
#include "engine/formats/ply.h"
#include "engine/formats/project/vocabulary.h"
#include "engine/model/globe.h"
#include "engine/output/figures/observation_name.h"
#include "engine/output/figures/point_geometry.h"
#include "engine/output/figures/survey/plan_ellipse.h"
#include "engine/output/tables/strip_tables.h"

namespace quire {

void StripTables::format_point(const StripFigures& figures, const PointFigures& point, const Triple* outer, Slot& slot,
                               int worker) const {
  const Track& track = *point.track;
  const double angle_unit = radians_per(network_.angle_unit);
  const UserPosition user = frames_[worker].to_user(point.position);
  const Vector3 position = point.has_position ? user.coordinates : Vector3::Constant(kAbsent);
  const Vector3 idle = idle_compass_axes(outcome_.problem, track.object);
  const Matrix3 whole = outcome_.variance() * point.cofactors, covariance = whole.array() + idle.sum();
  const Vector3 sd = covariance.diagonal().unaryExpr(&sd_from);
  const Ellipsoid ellipsoid(covariance, network_.survey);
  {
    TableRow cells = row(slot, points);
    cells.add(track.id(), position.x(), position.y(), position.z());
    for (int axis = 0; axis < 3; ++axis) cells.add(track.compass ? kAbsent : track.sigma(axis));
    cells.add(kPointRoleNames[static_cast<int>(track.role)], sd.x(), sd.y(), sd.z());
    cells.add(covariance(0, 1), covariance(0, 2), covariance(1, 2), point.rays);
    cells.add(intersection_angle(point, figures, views_) / angle_unit, point.carries_datum ? 1 : kAbsent);
    for (const double axis : ellipsoid.semi_axes) cells.add(axis);
    cells.add(ellipsoid.azimuth / angle_unit, ellipsoid.elevation / angle_unit);
    if (has_.spherical) {
      const Spherical spherical(position, covariance);
      for (const Vector3& triple : {spherical.values, spherical.sd})
        cells.add(triple[0] / angle_unit, triple[1] / angle_unit, triple[2]);
      cells.add(intersection_error(point, figures, views_));
    }
    for (int axis = 0; axis < 3 && outer_ != nullptr; ++axis) {
      cells.add(track.tied()       ? outcome_.outer[network_.objects[track.object].first + axis]
                : outer != nullptr ? (*outer)[axis]
                                   : kAbsent);
    }
    if (has_.compass) {
      const Matrix3 axes = compass_at(globe_, point.position);
      for (int axis = 0; axis < 3; ++axis)
        cells.add(idle[axis] + sd_from(axes.row(axis).dot(whole * axes.row(axis).transpose())));
      for (int axis = 0; axis < 3; ++axis) cells.add(track.compass && !track.surmised ? track.sigma(axis) : kAbsent);
    }
    if (has_.ellipse) {
      const PlanEllipse ellipse = PlanEllipse(network_, point.position, whole).without(idle);
      cells.add(ellipse.a, ellipse.b, ellipse.azimuth / angle_unit, ellipse.horizontal_95(), ellipse.vertical_95());
    }
    if (has_.geodetic) {
      const Geodetic place = plumb_ellipsoid(globe_).geodetic(position);
      const double degree = radians_per(AngleUnit::degrees);
      const Vector3 stated = frames_[worker].in_station_system(
          place, track.object < network_.geoid.size() ? &network_.geoid[track.object] : nullptr);
      cells.add(place.latitude / degree, place.longitude / degree, place.height, stated.x(), stated.y(), stated.z());
    }
  }

  for (int axis = 0; axis < 3; ++axis) {
    if ((point.singular_axes >> axis & 1) == 0) continue;
    const bool one_image = track.rays().front().image == track.rays().back().image || point.rays == 1;
    row(slot, singularities)
        .add("point", track.id(), std::string(1, "xyz"[axis]),
             one_image ? "one ray: the point is seen in only one image"
                       : "parallel rays: they do not intersect at a finite distance");
  }
  if (const ReleasedPoint* released = outcome_.checks.find_released(track.id())) format_release(point, *released, slot);
  if (track.role == PointRole::check)
    format_check(point, in_reported_axes(network_, point.position, whole),
                 reported_axes(network_, point.position) * user.axes, slot);
  if (cloud_ == nullptr || !position.allFinite()) return;
  append_ply_point(slot.cloud, {position.x(), position.y(), position.z()}, {sd.x(), sd.y(), sd.z()}, point.rays);
  ++slot.cloud_points;
}

void StripTables::format_check(const PointFigures& point, const Matrix3& covariance, const Matrix3& axes,
                               Slot& slot) const {
  const CheckDifference check(point, covariance, axes);
  TableRow cells = row(slot, check_points);
  cells.add(point.track->id());
  for (const double difference : check.difference) cells.add(difference);
  cells.add(check.distance);
  for (const double sd : check.sd) cells.add(sd);
  for (int axis = 0; axis < 3; ++axis) cells.add(check.difference[axis] / check.sd[axis]);
}

void StripTables::format_release(const PointFigures& point, const ReleasedPoint& released, Slot& slot) const {
  const Vector3 difference = released.difference(network_.globe, point.position);
  const Matrix3 axes = released.compass != 0 ? compass_at(network_.globe, point.position) : Matrix3::Identity();
  for (int axis = 0; axis < 3; ++axis) {
    const double v = difference[axis];
    if (std::isnan(v)) continue;
    const double cofactor = released.compass != 0 ? axes.row(axis).dot(point.cofactors * axes.row(axis).transpose())
                                                  : point.cofactors(axis, axis);
    const double test = std::abs(v) / (outcome_.outlier_test.scale * sd_from(cofactor));
    row(slot, rejected)
        .add("", released.id, "control", released.id, "",
             name_coordinate(released.id, axis, released.compass != 0, false).component, "rejected", "blunder", kAbsent,
             v, test, "the point's fixed coordinates contradict its observations, so it was set free");
    ++slot.rejected_rows;
  }
}

}  // namespace quire
