// A pinhole with any affine map to its pixels, for measurements whose distortion was taken out as they were read:
//
//     (s, t) = −(qx, qy)/qz,   v = (x_by_s·s + x_by_t·t, y_by_s·s + y_by_t·t) − (x, y)
#include <cmath>

#include "engine/model/cameras/photogrammetric.h"

namespace quire {
namespace {

void focal_plane_residual(const double* parameters, const Sensor& /*sensor*/, const double* q, const double* measured,
                          double* residual, ProjectionDerivatives* out) {
  const double inverse_depth = -1 / q[2];
  const double ideal[2] = {q[0] * inverse_depth, q[1] * inverse_depth};
  for (int i = 0; i < 2; ++i) {
    const double* row = parameters + 2 * i;
    const double projected = row[0] * ideal[0] + row[1] * ideal[1];
    residual[i] = projected - measured[i];
    if (out == nullptr) continue;
    out->by_q[2][i] = projected * inverse_depth;
    for (int j = 0; j < 2; ++j) {
      out->by_q[j][i] = row[j] * inverse_depth;
      out->by_parameters[2 * i + j][i] = ideal[j];
      out->by_parameters[2 * i + j][1 - i] = 0;
    }
  }
}

std::array<double, 3> focal_plane_direction(const double* p, const Sensor& /*sensor*/, const double* measured) {
  const double determinant = p[0] * p[3] - p[1] * p[2];
  const double s = (p[3] * measured[0] - p[1] * measured[1]) / determinant;
  const double t = (p[0] * measured[1] - p[2] * measured[0]) / determinant;
  const double length = std::sqrt(s * s + t * t + 1);
  return {s / length, t / length, -1 / length};
}

}  // namespace

CameraModel focal_plane_camera() {
  return {"focal_plane", {"x_by_s", "x_by_t", "y_by_s", "y_by_t"}, {}, focal_plane_residual, focal_plane_direction};
}

}  // namespace quire
