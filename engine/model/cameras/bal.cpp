// The camera of BAL and Bundler files, in pixels from the image centre with y up:
//
//     (s, t) = −(qx, qy)/qz,  r² = s² + t²,  v = f·(1 + k1·r² + k2·r⁴)·(s, t) − (x, y)
#include <cmath>

#include "engine/model/cameras/photogrammetric.h"
#include "engine/model/ray_batch.h"

namespace quire {
namespace {

struct Bal {
  template <typename Real>
  QUIRE_INLINE static void residual(const Real* __restrict parameters, const Sensor& /*sensor*/,
                                    const Real* __restrict q, const Real* __restrict measured,
                                    Real* __restrict residual, Derivatives<Real>* __restrict out) {
    const Real f = parameters[0];
    const Real k1 = parameters[1];
    const Real k2 = parameters[2];
    const Real inverse_depth = -1 / q[2];
    const Real ideal[2] = {q[0] * inverse_depth, q[1] * inverse_depth};
    const Real r2 = ideal[0] * ideal[0] + ideal[1] * ideal[1];
    const Real scale = 1 + r2 * (k1 + r2 * k2);
    QUIRE_UNROLL for (int i = 0; i < 2; ++i) residual[i] = f * scale * ideal[i] - measured[i];
    if (!out) return;

    const Real gain = f * inverse_depth * scale;
    const Real slope = f * inverse_depth * 2 * (k1 + 2 * r2 * k2);
    QUIRE_UNROLL for (int i = 0; i < 2; ++i) {
      out->by_q[0][i] = slope * ideal[0] * ideal[i];
      out->by_q[1][i] = slope * ideal[1] * ideal[i];
      out->by_q[2][i] = (gain + slope * r2) * ideal[i];
      out->by_parameters[0][i] = scale * ideal[i];
      out->by_parameters[1][i] = f * r2 * ideal[i];
      out->by_parameters[2][i] = f * r2 * r2 * ideal[i];
    }
    out->by_q[0][0] += gain;
    out->by_q[1][1] += gain;
  }
};

/// Newton's method on the factor from the distorted to the ideal point. It stops where the distortion folds back.
std::array<double, 3> bal_direction(const double* parameters, const Sensor& /*sensor*/, const double* measured) {
  const double x = measured[0] / parameters[0];
  const double y = measured[1] / parameters[0];
  double factor = 1;
  for (int iteration = 0; iteration < 30; ++iteration) {
    const double r2 = factor * factor * (x * x + y * y);
    const double miss = factor * (1 + r2 * (parameters[1] + r2 * parameters[2])) - 1;
    const double slope = 1 + r2 * (3 * parameters[1] + 5 * r2 * parameters[2]);
    if (!(slope > 1e-2) || std::abs(miss) < 1e-15) break;
    factor -= miss / slope;
  }
  const double length = std::sqrt(factor * factor * (x * x + y * y) + 1);
  return {factor * x / length, factor * y / length, -1 / length};
}

}  // namespace

CameraModel bal_camera() {
  using Model = Vectorised<Bal, 3>;
  return {"bal", {"f", "k1", "k2"}, {"f", "k1", "k2"}, Model::one, bal_direction, false, Model::many, {1, 2, 4}};
}

}  // namespace quire
