// model point = Rᵀ·(X − T) / scale. The residual is in the model's own axes and unit, where the sigmas are, so it does
// not change when points and model move together.
#include "engine/model/measurements/types.h"
#include "engine/model/trajectory.h"

namespace quire {
namespace {

void evaluate_model_point(const Network& network, std::span<const double> values, const Measurement& measurement,
                          MeasurementResidual& out) {
  const double* model = object_values(network, values, measurement.objects[1]);
  const Vector3 arm = Vector3(object_values(network, values, measurement.objects[0])) - Vector3(model);
  const double scale = model[6];
  const Matrix3 model_from_object = rotation_of(network, values, measurement.objects[1]).transpose() / scale;
  const Vector3 adjusted = model_from_object * arm;
  const Matrix3 by_turn = model_from_object * cross_matrix(arm);
  for (int row = 0; row < 3; ++row) {
    out.residual[row] = adjusted[row] - measurement.observed[row];
    for (int axis = 0; axis < 3; ++axis) {
      out.derivatives[0](row, axis) = model_from_object(row, axis);
      out.derivatives[1](row, axis) = -model_from_object(row, axis);
      out.derivatives[1](row, 3 + axis) = by_turn(row, axis);
    }
    out.derivatives[1](row, 6) = -adjusted[row] / scale;
  }
}

}  // namespace

MeasurementType model_point_type() { return {"model_point", "model_points.csv", axis_component, evaluate_model_point}; }

}  // namespace quire
