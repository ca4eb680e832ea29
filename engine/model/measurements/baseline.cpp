// baseline = X(to) − X(from), three correlated scalars.
#include "engine/model/measurements/types.h"

namespace quire {
namespace {

void evaluate_baseline(const Network& network, std::span<const double> values, const Measurement& measurement,
                       MeasurementResidual& out) {
  const Vector3 sight = line_of_sight(network, values, measurement);
  for (int axis = 0; axis < 3; ++axis) {
    out.residual[axis] = sight[axis] - measurement.observed[axis];
    set_sight_derivatives(Vector3::Unit(axis), out, axis);
  }
}

}  // namespace

MeasurementType baseline_type() { return {"baseline", "baselines.csv", axis_component, evaluate_baseline}; }

}  // namespace quire
