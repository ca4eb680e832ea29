#pragma once

#include <array>
#include <string_view>
#include <vector>

#include "engine/model/network.h"

namespace quire {

inline constexpr int kMaxCameraParameters = 16;

template <typename Real>
struct Derivatives {
  Real by_q[3][2];                              ///< [axis of q][residual]
  Real by_parameters[kMaxCameraParameters][2];  ///< [parameter][residual]
};
using ProjectionDerivatives = Derivatives<double>;

struct RayBatch;

/// Every model takes q = Rᵀ(X − C) in the same camera axes: x right, y up, looking along −z.
/// Measurements and residuals are in the model's own unit and axes.
struct CameraModel {
  std::string_view name;
  std::vector<std::string_view> parameters;
  std::vector<std::string_view> estimated;  ///< What the model's own tool refines by default.

  /// The residual, adjusted minus measured, and its derivatives unless they are null. It is not finite where the model
  /// cannot project q. A pinhole projects a point behind it like its mirror image in front.
  void (*residual)(const double* parameters, const Sensor& sensor, const double* q, const double* measured,
                   double* residual, ProjectionDerivatives* derivatives);

  /// The unit vector in camera axes toward what was measured.
  std::array<double, 3> (*direction)(const double* parameters, const Sensor& sensor, const double* measured);

  bool sees_behind = false;

  /// `residual` for many rays at once. A model may leave it out, and is then slower.
  void (*residuals)(RayBatch& batch, const Sensor& sensor, bool derive) = nullptr;

  /// By parameter, the power of f with which it must grow to leave the distortion in the image as it is. A model that
  /// leaves them out may need more iterations where each image has its own f.
  std::vector<int> zoom_powers;
};

const std::vector<CameraModel>& camera_models();

/// Null for an unknown name. Case does not matter.
const CameraModel* find_camera_model(std::string_view name);

}  // namespace quire
