// The length of the line of sight: between the marks, between instrument and target, or projected on the xy plane.
#include "engine/model/measurements/types.h"

namespace quire {
namespace {

void set_length(const Vector3& sight, const Measurement& measurement, MeasurementResidual& out) {
  const double length = sight.norm();
  out.residual[0] = length - measurement.observed[0];
  if (length > 0) set_sight_derivatives(sight / length, out);
}

void evaluate_distance(const Network& network, std::span<const double> values, const Measurement& measurement,
                       MeasurementResidual& out) {
  set_length(line_of_sight(network, values, measurement), measurement, out);
}

void evaluate_horizontal_distance(const Network& network, std::span<const double> values,
                                  const Measurement& measurement, MeasurementResidual& out) {
  const Vector3 sight = line_of_sight(network, values, measurement);
  set_length({sight.x(), sight.y(), 0}, measurement, out);
}

}  // namespace

MeasurementType distance_type() { return {"distance", "distances.csv", no_component, evaluate_distance}; }

MeasurementType slope_distance_type() { return {"slope_distance", "polar.csv", no_component, evaluate_distance}; }

MeasurementType horizontal_distance_type() {
  return {"horizontal_distance", "polar.csv", no_component, evaluate_horizontal_distance, false, kHorizontalAxes};
}

}  // namespace quire
