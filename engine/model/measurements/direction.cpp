// Horizontal angles. Each is the bearing atan2(dx, dy) of its target, less that of the circle's zero, the backsight or
// north, in the user's sense of turning.
#include "engine/model/measurements/types.h"

namespace quire {
namespace {

// The bearing of the measurement's nth object. Adds `factor` times its derivatives.
double add_bearing(const Network& network, std::span<const double> values, const Measurement& measurement, int nth,
                   double factor, MeasurementResidual& out) {
  const double* target = object_values(network, values, measurement.objects[nth]);
  if (network.objects[measurement.objects[nth]].kind == ObjectKind::orientation) {
    out.derivatives[nth](0, 0) = factor;
    return *target;
  }
  const double* station = object_values(network, values, measurement.objects[0]);
  const double dx = target[0] - station[0], dy = target[1] - station[1], squared = dx * dx + dy * dy;
  for (int axis = 0; axis < 2 && squared > 0; ++axis) {
    const double slope = factor * (axis == 0 ? dy : -dx) / squared;
    out.derivatives[nth](0, axis) = slope;
    out.derivatives[0](0, axis) -= slope;
  }
  return std::atan2(dx, dy);
}

void evaluate_horizontal_angle(const Network& network, std::span<const double> values, const Measurement& measurement,
                               MeasurementResidual& out) {
  const double sense = network.survey.sense();
  const double target = add_bearing(network, values, measurement, 1, sense, out);
  const double zero = measurement.objects.size() > 2 ? add_bearing(network, values, measurement, 2, -sense, out)
                                                     : network.survey.north();
  out.residual[0] = wrap_angle(sense * (target - zero) - measurement.observed[0]);
}

}  // namespace

MeasurementType direction_type() {
  return {"direction", "polar.csv", no_component, evaluate_horizontal_angle, true, kHorizontalAxes};
}

MeasurementType angle_type() {
  return {"angle", "angles.csv", no_component, evaluate_horizontal_angle, true, kHorizontalAxes};
}

MeasurementType azimuth_type() {
  return {"azimuth", "azimuths.csv", no_component, evaluate_horizontal_angle, true, kHorizontalAxes};
}

}  // namespace quire
