// The observation types of this folder, and what their equations share. Verticals are parallel to z.
#pragma once

#include "engine/model/measurement_type.h"
#include "engine/model/rotation.h"

namespace quire {

/// Objects: from, to.
MeasurementType distance_type();
MeasurementType horizontal_distance_type();
MeasurementType height_difference_type();
MeasurementType baseline_type();
/// Objects: from, to, orientation. In this type and the next two, a target may be an azimuth mark: an object of the
/// kind `orientation`, whose one parameter is its bearing from the station.
MeasurementType direction_type();
/// Objects: at, to, backsight.
MeasurementType angle_type();
/// Objects: from, to.
MeasurementType azimuth_type();
/// Objects: point. Constant: the axis.
MeasurementType coordinate_type();
/// Objects: from, to. Constants: instrument height, target height.
MeasurementType zenith_type();
MeasurementType slope_distance_type();
/// A third constant is 1 for a sight up and −1 for one down. Its tilts towards x and y are observed as zero.
MeasurementType plumb_type();
/// Objects: point, model.
MeasurementType model_point_type();
/// Objects: point, shape. Constants: a ShapeFrame. The observed offset from the shape is zero.
MeasurementType plane_point_type();
MeasurementType line_point_type();
MeasurementType polynomial_point_type();
/// Objects: point. Constants: the matrix whose rows are its east, north and up, by columns.
MeasurementType control_type();
/// Objects: pose, then any of mount, antenna and GNSS bias. Constants: the same matrix, then the lever arm in camera
/// axes. With an antenna or a bias they go on with the velocity east, north and up, and the time from the middle of the
/// flight.
MeasurementType antenna_type();

inline constexpr std::array<const char*, 7> kModelParameters = {"x", "y", "z", "omega", "phi", "kappa", "scale"};

inline constexpr std::uint8_t kHorizontalAxes = 0b011;
inline constexpr std::uint8_t kVerticalAxis = 0b100;

inline std::string_view no_component(const Measurement& /*measurement*/, int /*row*/) { return {}; }
inline std::string_view axis_component(const Measurement& /*measurement*/, int row) {
  return std::string_view("xyz").substr(row, 1);
}

inline const double* object_values(const Network& network, std::span<const double> values, std::uint32_t object) {
  return values.data() + network.objects[object].first;
}

/// Target height minus instrument height, where the measurement has them.
inline double sight_lift(const Measurement& measurement) {
  return measurement.constants.empty() ? 0 : measurement.constants[1] - measurement.constants[0];
}

/// From the instrument over the first object to the target over the second.
inline Vector3 line_of_sight(const Network& network, std::span<const double> values, const Measurement& measurement) {
  Vector3 sight = Vector3(object_values(network, values, measurement.objects[1])) -
                  Vector3(object_values(network, values, measurement.objects[0]));
  sight.z() += sight_lift(measurement);
  return sight;
}

/// The derivatives of a row that depends on its two points through their difference alone.
inline void set_sight_derivatives(const Vector3& by_sight, MeasurementResidual& out, int row = 0) {
  for (int axis = 0; axis < 3; ++axis) {
    out.derivatives[0](row, axis) = -by_sight[axis];
    out.derivatives[1](row, axis) = by_sight[axis];
  }
}

}  // namespace quire
