// One observed coordinate of a point. Unlike a sigma in points.csv, it may be repeated, and correlated with others.
#include "engine/model/measurements/types.h"

namespace quire {
namespace {

int observed_axis(const Measurement& measurement) { return static_cast<int>(measurement.constants[0]); }

void evaluate_coordinate(const Network& network, std::span<const double> values, const Measurement& measurement,
                         MeasurementResidual& out) {
  const int axis = observed_axis(measurement);
  out.residual[0] = object_values(network, values, measurement.objects[0])[axis] - measurement.observed[0];
  out.derivatives[0](0, axis) = 1;
}

}  // namespace

MeasurementType coordinate_type() {
  return {
      .name = "coordinate",
      .file = "coordinates.csv",
      .component = [](const Measurement& entry, int /*row*/) { return axis_component(entry, observed_axis(entry)); },
      .evaluate = evaluate_coordinate,
      .own_axes = [](const Measurement& entry) { return static_cast<std::uint8_t>(1 << observed_axis(entry)); }};
}

}  // namespace quire
