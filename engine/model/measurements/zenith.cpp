// zenith = atan2(√(dx² + dy²), dz): the angle from +z to the line of sight.
#include "engine/model/measurements/types.h"

namespace quire {
namespace {

void evaluate_zenith(const Network& network, std::span<const double> values, const Measurement& measurement,
                     MeasurementResidual& out) {
  const Vector3 sight = line_of_sight(network, values, measurement);
  const double level = std::hypot(sight.x(), sight.y());
  out.residual[0] = wrap_angle(std::atan2(level, sight.z()) - measurement.observed[0]);
  if (level == 0) return;  // The tip of a cone has no gradient.
  const double cotangent = sight.z() / level;
  set_sight_derivatives(Vector3(sight.x() * cotangent, sight.y() * cotangent, -level) / sight.squaredNorm(), out);
}

}  // namespace

MeasurementType zenith_type() { return {"zenith", "polar.csv", no_component, evaluate_zenith, true}; }

}  // namespace quire
