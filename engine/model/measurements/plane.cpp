// The plane w = offset + slope_u·u + slope_v·v. The residual is the point's signed distance from it.
#include <Eigen/LU>
#include <algorithm>

#include "engine/model/measurements/shape.h"

namespace quire {
namespace {

/// n with n·local = offset on the plane.
Vector3 plane_normal(const double* plane) { return {-plane[1], -plane[2], 1}; }

void evaluate_plane_point(const Network& network, std::span<const double> values, const Measurement& measurement,
                          MeasurementResidual& out) {
  const ShapeFrame frame(measurement.constants);
  const Vector3 local = frame.local(Vector3(object_values(network, values, measurement.objects[0])));
  const double* plane = object_values(network, values, measurement.objects[1]);
  const double length = plane_normal(plane).norm();
  const Vector3 normal = plane_normal(plane) / length;
  const double distance = normal.dot(local) - plane[0] / length;
  const Vector3 foot = local - distance * normal;
  out.residual[0] = distance - measurement.observed[0];
  out.derivatives[0].block<1, 3>(0, 0) = normal.transpose() * frame.axes;
  out.derivatives[1] << -1 / length, -foot.x() / length, -foot.y() / length;
}

std::string plane_parameter(int index) { return std::array{"offset", "slope_u", "slope_v"}[index]; }

ShapeFrame fit_plane(std::span<const WeightedPoint> points, std::span<double> plane) {
  Vector3 variances;
  ShapeFrame frame = principal_frame(points, variances);
  const Matrix3 axes = frame.axes;
  frame.axes << axes.row(2), -axes.row(1), axes.row(0);
  std::fill(plane.begin(), plane.end(), 0);
  return frame;
}

Vector3 snap_to_plane(std::span<const double> plane, const Vector3& local) {
  return {local.x(), local.y(), plane[0] + plane[1] * local.x() + plane[2] * local.y()};
}

void plane_rates(std::span<const double> plane, const LocalMap& velocity, double* rates) {
  const Vector3 normal = plane_normal(plane.data());
  const Vector3 gradient = velocity.linear.transpose() * normal;
  rates[0] = normal.dot(velocity.offset) + gradient.z() * plane[0];
  rates[1] = gradient.x() + gradient.z() * plane[1];
  rates[2] = gradient.y() + gradient.z() * plane[2];
}

void move_plane(std::span<const double> plane, const LocalMap& map, double* moved) {
  const Vector3 normal = map.linear.inverse().transpose() * plane_normal(plane.data());
  moved[0] = (plane[0] + normal.dot(map.offset)) / normal.z();
  moved[1] = -normal.x() / normal.z();
  moved[2] = -normal.y() / normal.z();
}

ShapeFigures describe_plane(std::span<const double> plane, const ShapeFrame& frame) {
  ShapeFigures figures;
  add_vector_figures("", frame.outer({0, 0, plane[0]}), figures);
  add_vector_figures("normal_", frame.axes.transpose() * plane_normal(plane.data()).normalized(), figures);
  return figures;
}

}  // namespace

MeasurementType plane_point_type() { return {"plane_point", "shape_points.csv", no_component, evaluate_plane_point}; }

ShapeType plane_shape() {
  return {"plane",   "plane_point", 1,           3,          plane_parameter,
          fit_plane, snap_to_plane, plane_rates, move_plane, describe_plane};
}

}  // namespace quire
