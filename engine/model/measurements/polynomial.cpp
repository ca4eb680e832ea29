// The surface w = Σ a_i_j·uⁱ·vʲ for i + j up to the degree. w is the height over the origin, and the residual is the
// point's height over the surface. u and v are the principal axes of the points in plan, each in units of its own
// spread, so that a long, narrow strip is as well conditioned as a square.
#include <Eigen/LU>

#include "engine/model/measurements/bivariate.h"
#include "engine/model/measurements/shape.h"
#include "engine/model/symmetric_eigen.h"

namespace quire {
namespace {

void evaluate_polynomial_point(const Network& network, std::span<const double> values, const Measurement& measurement,
                               MeasurementResidual& out) {
  const ShapeFrame frame(measurement.constants);
  const Vector3 local = frame.local(Vector3(object_values(network, values, measurement.objects[0])));
  const Object& shape = network.objects[measurement.objects[1]];
  const Bivariate f = bivariate(values.subspan(shape.first, shape.size));
  const Bivariate terms = monomials(f.size(), local.x(), local.y());
  const Vector3 gradient(-bivariate_derivative(f, 0).dot(terms), -bivariate_derivative(f, 1).dot(terms), 1);
  out.residual[0] = local.z() - f.dot(terms) - measurement.observed[0];
  out.derivatives[0].block<1, 3>(0, 0) = gradient.transpose() * frame.axes;
  out.derivatives[1].row(0) = -terms.transpose();
}

std::string power_suffix(Eigen::Index term) {
  const auto [i, j] = term_powers(term);
  return {'_', static_cast<char>('0' + i), '_', static_cast<char>('0' + j)};
}

std::string polynomial_parameter(int index) { return 'a' + power_suffix(index); }

ShapeFrame plan_frame(std::span<const WeightedPoint> points) {
  Vector3 variances;
  ShapeFrame frame = principal_frame(points, variances);
  const Matrix3 scatter = frame.axes.transpose() * variances.asDiagonal() * frame.axes;
  const double turn = std::atan2(2 * scatter(0, 1), scatter(0, 0) - scatter(1, 1)) / 2;
  frame.axes = rotation_from_vector({0, 0, -turn});
  const Vector3 spreads = (frame.axes * scatter * frame.axes.transpose()).diagonal().cwiseAbs().cwiseSqrt();
  if (spreads[0] > 0) {
    constexpr double kNarrowest = 1e-4;  // Rounding across a single profile must not be blown up into a width.
    frame.axes.row(0) /= spreads[0];
    frame.axes.row(1) /= std::max(spreads[1], kNarrowest * spreads[0]);
  }
  return frame;
}

ShapeFrame fit_polynomial(std::span<const WeightedPoint> points, std::span<double> coefficients) {
  const auto size = static_cast<Eigen::Index>(coefficients.size());
  ShapeFrame frame = plan_frame(points);
  Eigen::MatrixXd normal = Eigen::MatrixXd::Zero(size, size);
  Eigen::VectorXd right = Eigen::VectorXd::Zero(size);
  for (const WeightedPoint& point : points) {
    const Vector3 local = frame.local(point.position);
    const Bivariate terms = monomials(size, local.x(), local.y());
    for (Eigen::Index term = 0; term < size; ++term) normal.col(term) += (point.weight * terms[term]) * terms;
    right += (point.weight * local.z()) * terms;
  }
  Eigen::VectorXd::Map(coefficients.data(), size) = SymmetricEigen(normal).solve(right, 1e-14);
  return frame;
}

Vector3 snap_to_polynomial(std::span<const double> coefficients, const Vector3& local) {
  const Bivariate f = bivariate(coefficients);
  return {local.x(), local.y(), f.dot(monomials(f.size(), local.x(), local.y()))};
}

/// One coordinate of the map, on the surface.
Bivariate on_surface(const Bivariate& f, const LocalMap& map, int axis) {
  return linear_bivariate(f.size(), map.offset[axis], map.linear(axis, 0), map.linear(axis, 1)) +
         map.linear(axis, 2) * f;
}

/// df = dw − f_u·du − f_v·dv. A tilt makes du and dv depend on f, and only then do terms exceed the degree.
void polynomial_rates(std::span<const double> coefficients, const LocalMap& velocity, double* rates) {
  const Bivariate f = bivariate(coefficients);
  Bivariate rate = on_surface(f, velocity, 2);
  for (int axis = 0; axis < 2; ++axis)
    rate -= bivariate_product(bivariate_derivative(f, axis), on_surface(f, velocity, axis));
  Bivariate::Map(rates, f.size()) = rate;
}

void move_polynomial(std::span<const double> coefficients, const LocalMap& map, double* moved) {
  const Bivariate f = bivariate(coefficients);
  const Eigen::Matrix2d back = map.linear.topLeftCorner<2, 2>().inverse();
  const Eigen::Vector2d offset = -back * map.offset.head<2>();
  const Bivariate old_height = substituted(f, back, offset);
  const Bivariate height = substituted(on_surface(f, map, 2), back, offset);
  // A tilt also shifts the surface sideways by its height, which is taken to first order.
  const Bivariate slope =
      map.linear(0, 2) * bivariate_derivative(height, 0) + map.linear(1, 2) * bivariate_derivative(height, 1);
  Bivariate::Map(moved, f.size()) = height - bivariate_product(slope, old_height);
}

/// z = Σ c_i_j·(x − origin_x)ⁱ·(y − origin_y)ʲ.
ShapeFigures describe_polynomial(std::span<const double> coefficients, const ShapeFrame& frame) {
  Bivariate plain = substituted(bivariate(coefficients), frame.axes.topLeftCorner<2, 2>(), Eigen::Vector2d::Zero());
  plain[0] += frame.origin.z();
  ShapeFigures figures;
  add_vector_figures("", {frame.origin.x(), frame.origin.y(), plain[0]}, figures);
  for (Eigen::Index term = 0; term < plain.size(); ++term) figures.emplace_back('c' + power_suffix(term), plain[term]);
  return figures;
}

}  // namespace

MeasurementType polynomial_point_type() {
  return {"polynomial_point", "shape_points.csv", no_component, evaluate_polynomial_point};
}

ShapeType polynomial_shape() {
  return {"polynomial",
          "polynomial_point",
          1,
          0,
          polynomial_parameter,
          fit_polynomial,
          snap_to_polynomial,
          polynomial_rates,
          move_polynomial,
          describe_polynomial};
}

}  // namespace quire
