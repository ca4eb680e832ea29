// Known positions, observed along their own east, north and up: a·X = observed for each of two or three axes a.
// Without a height there are two rows, and they are exact, since a vertical is a straight line.
#include "engine/model/globe.h"
#include "engine/model/measurements/types.h"

namespace quire {
namespace {

std::string_view compass_component(const Measurement& /*measurement*/, int row) { return kCompassNames[row]; }

/// Sets the residuals, and returns their derivatives by the position.
ObjectDerivatives observe_along_axes(const Vector3& position, const Measurement& measurement,
                                     MeasurementResidual& out) {
  const auto rows = static_cast<Eigen::Index>(measurement.observed.size());
  const Matrix3 axes(measurement.constants.data());
  for (Eigen::Index row = 0; row < rows; ++row) {
    out.residual[row] = axes.row(row).dot(position) - measurement.observed[row];
  }
  return axes.topRows(rows);
}

void evaluate_control(const Network& network, std::span<const double> values, const Measurement& measurement,
                      MeasurementResidual& out) {
  out.derivatives[0] =
      observe_along_axes(Vector3(object_values(network, values, measurement.objects[0])), measurement, out);
}

/// X = C_pose + R_pose·(C_mount + R_mount·lever).
void evaluate_antenna(const Network& network, std::span<const double> values, const Measurement& measurement,
                      MeasurementResidual& out) {
  const auto centre_of = [&](int i) { return Vector3(object_values(network, values, measurement.objects[i])); };
  const auto rotation_of = [&](int i) {
    const std::uint32_t object = measurement.objects[i];
    return rotation_from_angles(Vector3(object_values(network, values, object) + 3), network.objects[object].order);
  };
  const bool mounted = measurement.objects.size() > 1;
  Vector3 lever(measurement.constants.data() + 9);
  if (mounted) lever = rotation_of(1) * lever;
  const Matrix3 rotation = rotation_of(0);
  const Vector3 arm = rotation * (mounted ? Vector3(centre_of(1) + lever) : lever);
  const ObjectDerivatives by_position = observe_along_axes(centre_of(0) + arm, measurement, out);
  const auto set = [&](int object, int first, const Matrix3& position_by) {
    out.derivatives[object].middleCols<3>(first) = by_position.lazyProduct(position_by);
  };
  set(0, 0, Matrix3::Identity());
  set(0, 3, -cross_matrix(arm));
  if (!mounted) return;
  set(1, 0, rotation);
  set(1, 3, -rotation * cross_matrix(lever));
}

}  // namespace

MeasurementType control_type() { return {"control", "gcp_list.txt", &compass_component, &evaluate_control}; }
MeasurementType antenna_type() { return {"position", "geo.txt", &compass_component, &evaluate_antenna}; }

}  // namespace quire
