// direction = atan2(dx, dy) − orientation: clockwise, with north along +y.
#include "engine/model/measurements/types.h"

namespace quire {
namespace {

void evaluate_direction(const Network& network, std::span<const double> values, const Measurement& measurement,
                        MeasurementResidual& out) {
  const Vector3 sight = line_of_sight(network, values, measurement);
  const double orientation = *object_values(network, values, measurement.objects[2]);
  out.residual[0] = wrap_angle(std::atan2(sight.x(), sight.y()) - orientation - measurement.observed[0]);
  const double squared = sight.x() * sight.x() + sight.y() * sight.y();
  if (squared > 0) set_sight_derivatives({sight.y() / squared, -sight.x() / squared, 0}, out);
  out.derivatives[2](0, 0) = -1;
}

}  // namespace

MeasurementType direction_type() {
  return {"direction", "polar.csv", no_component, evaluate_direction, true, kHorizontalAxes};
}

}  // namespace quire
