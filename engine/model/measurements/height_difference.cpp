// height difference = z(to) − z(from).
#include "engine/model/measurements/types.h"

namespace quire {
namespace {

void evaluate_height_difference(const Network& network, std::span<const double> values, const Measurement& measurement,
                                MeasurementResidual& out) {
  out.residual[0] = line_of_sight(network, values, measurement).z() - measurement.observed[0];
  set_sight_derivatives(Vector3::UnitZ(), out);
}

}  // namespace

MeasurementType height_difference_type() {
  return {"height_difference", "height_differences.csv", no_component, evaluate_height_difference, false,
          kVerticalAxis};
}

}  // namespace quire
