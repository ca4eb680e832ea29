// Known positions, observed along their own east, north and up: a·X = observed for each of two or three axes a.
// Without a height there are two rows, and they are exact, since a vertical is a straight line.
#include "engine/model/globe.h"
#include "engine/model/measurements/types.h"
#include "engine/model/trajectory.h"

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

/// X = C_pose + R_pose·(C_mount + R_mount·lever), to which the fix adds velocity·offset + shift + drift·time.
void evaluate_antenna(const Network& network, std::span<const double> values, const Measurement& measurement,
                      MeasurementResidual& out) {
  constexpr int kLever = 9, kVelocity = 12, kTime = 15;
  const auto find = [&](ObjectKind kind) {
    for (int i = 1; i < std::ssize(measurement.objects); ++i) {
      if (network.objects[measurement.objects[i]].kind == kind) return i;
    }
    return 0;
  };
  const auto values_of = [&](int i) { return object_values(network, values, measurement.objects[i]); };
  const int mount = find(ObjectKind::mount), antenna = find(ObjectKind::antenna), bias = find(ObjectKind::gnss_bias);
  const Matrix3 rotation = rotation_of(network, values, measurement.objects[0]);
  const Matrix3 on_rig = mount > 0 ? rotation_of(network, values, measurement.objects[mount]) : Matrix3::Identity();
  const Vector3 lever = on_rig * Vector3(antenna > 0 ? values_of(antenna) : &measurement.constants[kLever]);
  const Vector3 arm = rotation * (mount > 0 ? Vector3(Vector3(values_of(mount)) + lever) : lever);
  const ObjectDerivatives by_position = observe_along_axes(Vector3(values_of(0)) + arm, measurement, out);
  const auto set = [&](int object, int first, const Matrix3& position_by) {
    out.derivatives[object].middleCols<3>(first) = by_position.lazyProduct(position_by);
  };
  set(0, 0, Matrix3::Identity());
  set(0, 3, -cross_matrix(arm));
  if (mount > 0) {
    set(mount, 0, rotation);
    set(mount, 3, -rotation * cross_matrix(lever));
  }
  if (antenna > 0) set(antenna, 0, rotation * on_rig);
  const auto add_term = [&](int row, int object, int parameter, double factor) {
    out.residual[row] += factor * values_of(object)[parameter];
    out.derivatives[object](row, parameter) = factor;
  };
  for (int row = 0; row < by_position.rows(); ++row) {
    if (antenna > 0) add_term(row, antenna, 3, measurement.constants[kVelocity + row]);
    if (bias == 0) continue;
    add_term(row, bias, row, 1);
    add_term(row, bias, 3 + row, measurement.constants[kTime]);
  }
}

}  // namespace

MeasurementType control_type() { return {"control", "gcp_list.txt", &compass_component, &evaluate_control}; }
MeasurementType antenna_type() { return {"position", "geo.txt", &compass_component, &evaluate_antenna}; }

}  // namespace quire
