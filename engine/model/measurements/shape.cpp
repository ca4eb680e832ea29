#include "engine/model/measurements/shape.h"

#include <Eigen/Geometry>

#include "engine/model/symmetric_eigen.h"
#include "quire/error.h"

namespace quire {

std::vector<double> ShapeFrame::constants() const {
  std::vector<double> constants(origin.data(), origin.data() + 3);
  constants.insert(constants.end(), axes.data(), axes.data() + 9);
  return constants;
}

Vector3 ShapeFrame::outer(const Vector3& local) const { return origin + axes.inverse() * local; }

LocalMap ShapeFrame::localised(const Matrix3& linear, const Vector3& offset) const {
  return {axes * linear * axes.inverse(), axes * offset};
}

const std::vector<ShapeType>& shape_types() {
  static const std::vector<ShapeType> types = {plane_shape(), line_shape(), polynomial_shape()};
  return types;
}

const ShapeType& shape_type(const Measurement& measurement) {
  const std::string_view name = measurement_types()[measurement.type].name;
  for (const ShapeType& type : shape_types()) {
    if (type.measurement == name) return type;
  }
  throw Error("observations of type '" + std::string(name) + "' have no shape");
}

ShapeFrame principal_frame(std::span<const WeightedPoint> points, Vector3& variances) {
  double total = 0;
  Vector3 sum = Vector3::Zero();
  for (const WeightedPoint& point : points) {
    total += point.weight;
    sum += point.weight * (point.position - points[0].position);
  }
  ShapeFrame frame;
  frame.origin = points[0].position + sum / total;
  Matrix3 scatter = Matrix3::Zero();
  for (const WeightedPoint& point : points) {
    const Vector3 arm = point.position - frame.origin;
    scatter += (point.weight / total) * arm * arm.transpose();
  }
  const SymmetricEigen eigen(scatter);
  variances = eigen.values.cwiseMax(0);
  // The largest component is made positive, so that the signs of residuals do not hang on rounding.
  const auto axis = [&](int index) {
    const Vector3 vector = eigen.vectors.col(index);
    return Vector3(vector.maxCoeff() >= -vector.minCoeff() ? vector : -vector);
  };
  frame.axes.row(0) = axis(0);
  frame.axes.row(1) = axis(2).cross(axis(0));
  frame.axes.row(2) = axis(2);
  return frame;
}

void add_vector_figures(const std::string& prefix, const Vector3& vector, ShapeFigures& figures) {
  for (int axis = 0; axis < 3; ++axis) figures.emplace_back(prefix + "xyz"[axis], vector[axis]);
}

}  // namespace quire
