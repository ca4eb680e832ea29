// Surfaces and curves that points lie on. A shape's parameters describe it in a local frame (u, v, w) that is laid
// through its points' start values and then stays put. They are therefore few, small and nearly uncorrelated, whatever
// the shape's attitude and however far away the origin of the coordinates is.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "engine/model/measurements/types.h"

namespace quire {

inline constexpr int kMaxPolynomialDegree = 9;

constexpr int polynomial_size(int degree) { return (degree + 1) * (degree + 2) / 2; }
static_assert(polynomial_size(kMaxPolynomialDegree) <= kMaxObjectSize);

/// local → linear·local + offset.
struct LocalMap {
  Matrix3 linear;
  Vector3 offset;
};

/// local = axes·(X − origin). The rows of `axes` are orthogonal.
struct ShapeFrame {
  Vector3 origin = Vector3::Zero();
  Matrix3 axes = Matrix3::Identity();

  ShapeFrame() = default;
  /// From Measurement::constants.
  explicit ShapeFrame(const std::vector<double>& constants) : origin(constants.data()), axes(constants.data() + 3) {}
  std::vector<double> constants() const;

  Vector3 local(const Vector3& point) const { return axes * (point - origin); }
  Vector3 outer(const Vector3& local) const;
  /// The map (X − origin) → linear·(X − origin) + offset in local coordinates.
  LocalMap localised(const Matrix3& linear, const Vector3& offset) const;
};

struct WeightedPoint {
  Vector3 position;
  double weight = 1;
};

using ShapeFigures = std::vector<std::pair<std::string, double>>;

struct ShapeType {
  std::string_view name;         ///< In the user's tables.
  std::string_view measurement;  ///< The name of its MeasurementType.
  int equations;                 ///< For each point.
  int size;                      ///< The number of parameters; 0 if a degree chooses it.
  std::string (*parameter_name)(int index);
  /// Lays the frame and sets the parameters to the least-squares fit.
  ShapeFrame (*fit)(std::span<const WeightedPoint> points, std::span<double> parameters);
  /// A nearby point of the shape, in local coordinates.
  Vector3 (*snap)(std::span<const double> parameters, const Vector3& local);
  /// How fast the parameters change in a field of velocities.
  void (*rates)(std::span<const double> parameters, const LocalMap& velocity, double* rates);
  void (*move)(std::span<const double> parameters, const LocalMap& map, double* moved);
  /// The shape in the user's axes, as named numbers.
  ShapeFigures (*describe)(std::span<const double> parameters, const ShapeFrame& frame);
};

ShapeType plane_shape();
ShapeType line_shape();
ShapeType polynomial_shape();

const std::vector<ShapeType>& shape_types();
/// Of a measurement that puts a point on a shape.
const ShapeType& shape_type(const Measurement& measurement);

/// Orthonormal and right-handed through the weighted centroid, with u along the least spread and w along the most.
/// `variances` gets the spreads in that order.
ShapeFrame principal_frame(std::span<const WeightedPoint> points, Vector3& variances);

/// Appends prefix + x, y and z.
void add_vector_figures(const std::string& prefix, const Vector3& vector, ShapeFigures& figures);

}  // namespace quire
