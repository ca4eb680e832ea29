// The straight line (u, v) = offset + slope·w. The two residuals are the perpendicular from the line to the point. With
// e = (u, v) − offset − slope·w they are (I + slope·slopeᵀ)^(−½)·e = e − k·slope·(slope·e), where k = 1/(n² + n) and
// n² = 1 + slope·slope: their axes are u and v after the shortest turn of w onto the line.
#include <algorithm>

#include "engine/model/measurements/shape.h"

namespace quire {
namespace {

Vector3 line_base(std::span<const double> line) { return {line[0], line[1], 0}; }
Vector3 line_direction(std::span<const double> line) { return {line[2], line[3], 1}; }

void evaluate_line_point(const Network& network, std::span<const double> values, const Measurement& measurement,
                         MeasurementResidual& out) {
  const ShapeFrame frame(measurement.constants);
  const Vector3 local = frame.local(Vector3(object_values(network, values, measurement.objects[0])));
  const double* line = object_values(network, values, measurement.objects[1]);
  const Eigen::Vector2d slope(line + 2);
  const Eigen::Vector2d miss = local.head<2>() - Eigen::Vector2d(line) - slope * local.z();
  const double n = std::sqrt(1 + slope.squaredNorm());
  const double k = 1 / (n * n + n);
  const double along = slope.dot(miss);
  const Eigen::Matrix2d identity = Eigen::Matrix2d::Identity();
  const Eigen::Matrix2d outer = slope * slope.transpose();
  const Eigen::Matrix2d across = identity - k * outer;
  Eigen::Vector2d::Map(out.residual.data()) = across * miss - Eigen::Vector2d(measurement.observed.data());
  Eigen::Matrix<double, 2, 3> by_local;
  by_local << across, -slope / n;
  out.derivatives[0].block<2, 3>(0, 0) = by_local * frame.axes;
  out.derivatives[1].block<2, 2>(0, 0) = -across;
  out.derivatives[1].block<2, 2>(0, 2) =
      -local.z() * across - k * (along * identity + slope * miss.transpose()) + k * k * (2 + 1 / n) * along * outer;
}

std::string_view line_component(const Measurement& /*measurement*/, int row) { return row == 0 ? "u" : "v"; }

std::string line_parameter(int index) { return std::array{"offset_u", "offset_v", "slope_u", "slope_v"}[index]; }

/// The scatter across a line is noise. So u is laid level, or along x if the line is steep, for residuals to mean
/// something.
ShapeFrame fit_line(std::span<const WeightedPoint> points, std::span<double> line) {
  Vector3 variances;
  ShapeFrame frame = principal_frame(points, variances);
  const Vector3 w = frame.axes.row(2);
  const Vector3 u = (cross_matrix(std::abs(w.z()) < 0.9 ? Vector3::UnitZ() : Vector3::UnitY()) * w).normalized();
  frame.axes.row(0) = u;
  frame.axes.row(1) = cross_matrix(w) * u;
  std::fill(line.begin(), line.end(), 0);
  return frame;
}

Vector3 snap_to_line(std::span<const double> line, const Vector3& local) {
  return line_base(line) + local.z() * line_direction(line);
}

void line_rates(std::span<const double> line, const LocalMap& velocity, double* rates) {
  const Vector3 direction = line_direction(line);
  const Vector3 base_rate = velocity.linear * line_base(line) + velocity.offset;
  const Vector3 direction_rate = velocity.linear * direction;
  for (int axis = 0; axis < 2; ++axis) {
    rates[axis] = base_rate[axis] - direction[axis] * base_rate.z();
    rates[2 + axis] = direction_rate[axis] - direction[axis] * direction_rate.z();
  }
}

void move_line(std::span<const double> line, const LocalMap& map, double* moved) {
  const Vector3 base = map.linear * line_base(line) + map.offset;
  const Vector3 direction = map.linear * line_direction(line);
  for (int axis = 0; axis < 2; ++axis) {
    moved[2 + axis] = direction[axis] / direction.z();
    moved[axis] = base[axis] - moved[2 + axis] * base.z();
  }
}

ShapeFigures describe_line(std::span<const double> line, const ShapeFrame& frame) {
  ShapeFigures figures;
  add_vector_figures("", frame.outer(line_base(line)), figures);
  add_vector_figures("direction_", frame.axes.transpose() * line_direction(line).normalized(), figures);
  return figures;
}

}  // namespace

MeasurementType line_point_type() { return {"line_point", "shape_points.csv", line_component, evaluate_line_point}; }

ShapeType line_shape() {
  return {"line", "line_point", 2, 4, line_parameter, fit_line, snap_to_line, line_rates, move_line, describe_line};
}

}  // namespace quire
