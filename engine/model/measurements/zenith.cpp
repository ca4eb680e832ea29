// zenith = atan2(d, dz) + (1 − k)·d / 2R with d = √(dx² + dy²). The second term is there on request: z is then a height
// above the curved Earth, and d a distance at the sight's mean height, which leaves slope distances as they are.
#include "engine/model/measurements/types.h"

namespace quire {
namespace {

void evaluate_zenith(const Network& network, std::span<const double> values, const Measurement& measurement,
                     MeasurementResidual& out) {
  const Vector3 sight = line_of_sight(network, values, measurement);
  const double level = std::hypot(sight.x(), sight.y()), bend = network.survey.bend();
  out.residual[0] = wrap_angle(std::atan2(level, sight.z()) + bend * level - measurement.observed[0]);
  if (level == 0) return;  // The tip of a cone has no gradient.
  const double outward = (sight.z() / sight.squaredNorm() + bend) / level;
  set_sight_derivatives({sight.x() * outward, sight.y() * outward, -level / sight.squaredNorm()}, out);
}

// A zenith angle of 0 lies at that tip, and says two things: that the sight leans neither way.
void evaluate_plumb(const Network& network, std::span<const double> values, const Measurement& measurement,
                    MeasurementResidual& out) {
  const Vector3 sight = line_of_sight(network, values, measurement);
  const double way = measurement.constants[2];
  for (int axis = 0; axis < 2; ++axis) {
    out.residual[axis] = std::atan2(sight[axis], way * sight.z()) - measurement.observed[axis];
    const double squared = sight[axis] * sight[axis] + sight.z() * sight.z();
    if (squared == 0) continue;
    set_sight_derivatives(way * (sight.z() * Vector3::Unit(axis) - sight[axis] * Vector3::UnitZ()) / squared, out,
                          axis);
  }
}

}  // namespace

MeasurementType zenith_type() { return {"zenith", "polar.csv", no_component, evaluate_zenith, true}; }

MeasurementType plumb_type() { return {"plumb", "polar.csv", axis_component, evaluate_plumb, true}; }

}  // namespace quire
