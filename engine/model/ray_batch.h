// Image points side by side, so that a camera model can work on a whole vector of them at once.
#pragma once

#include "engine/model/camera_model.h"
#include "kernels/cpu/vectors.h"

namespace quire {

/// The arguments of CameraModel::residual, with a column for each ray.
struct RayBatch {
  static constexpr int kSize = 32;
  using Row = double[kSize];

  /// Copies of the last ray fill its vector.
  int count = 0;
  const double* parameters[kSize];
  alignas(64) Row q[3];
  Row measured[2];
  Row residual[2];
  Derivatives<Row> by;
};

/// Both functions of a CameraModel from one `Model::residual`, a template for doubles and vectors of them.
template <typename Model, int Parameters>
struct Vectorised {
  static void one(const double* parameters, const Sensor& sensor, const double* q, const double* measured,
                  double* residual, ProjectionDerivatives* derivatives) {
    Model::residual(parameters, sensor, q, measured, residual, derivatives);
  }
  static void many(RayBatch& batch, const Sensor& sensor, bool derive) {
    run_vectorised<Vectorised>(batch, sensor, derive);
  }

  template <int Lanes>
  QUIRE_INLINE static void run(RayBatch& batch, const Sensor sensor, bool derive) {
    using Real = Vector<Lanes>;
    for (int first = 0; first < batch.count; first += Lanes) {
      Real p[Parameters], q[3], measured[2], residual[2];
      gather_rows<Lanes>([&](int lane) { return batch.parameters[first + lane]; }, p);
      QUIRE_UNROLL for (int i = 0; i < 3; ++i) q[i] = load<Lanes>(batch.q[i] + first);
      QUIRE_UNROLL for (int r = 0; r < 2; ++r) measured[r] = load<Lanes>(batch.measured[r] + first);
      Derivatives<Real> by;
      Model::residual(p, sensor, q, measured, residual, derive ? &by : nullptr);
      QUIRE_UNROLL for (int r = 0; r < 2; ++r) {
        store<Lanes>(batch.residual[r] + first, residual[r]);
        if (!derive) continue;
        QUIRE_UNROLL for (int i = 0; i < 3; ++i) store<Lanes>(batch.by.by_q[i][r] + first, by.by_q[i][r]);
        QUIRE_UNROLL for (int i = 0; i < Parameters; ++i) {
          store<Lanes>(batch.by.by_parameters[i][r] + first, by.by_parameters[i][r]);
        }
      }
    }
  }
};

}  // namespace quire
