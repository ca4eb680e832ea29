// With d = X − C and A = ∂residual/∂X: ∂/∂C = −A, and a turn t of the camera gives (A × d)·t per row.
#include "engine/network/ray_queue.h"

#include <bit>

namespace quire {
namespace {

// Calls use(lane, {x[lane], y[lane]}).
template <int Lanes>
QUIRE_INLINE void for_each_pair(Vector<Lanes> x, Vector<Lanes> y, const auto& use) {
  exchange<Lanes, 1>(x, y);
  QUIRE_UNROLL for (int lane = 0; lane < Lanes; lane += 2) {
    use(lane, pair_at<Lanes>(x, lane));
    use(lane + 1, pair_at<Lanes>(y, lane));
  }
}

template <int Lanes>
QUIRE_INLINE void store_pairs(const Vector<Lanes>& x, const Vector<Lanes>& y, double* const* places, int offset) {
  for_each_pair<Lanes>(x, y, [&](int lane, const Vector<2>& pair) { store<2>(places[lane] + offset, pair); });
}

// Three pairs of derivatives, times the matrix.
QUIRE_INLINE void change_axes(const double* from, const Matrix3& axes, double* to) {
  const Vector<2> by[3] = {load<2>(from), load<2>(from + 2), load<2>(from + 4)};
  QUIRE_UNROLL for (int j = 0; j < 3; ++j)
      store<2>(to + 2 * j, by[0] * axes(0, j) + by[1] * axes(1, j) + by[2] * axes(2, j));
}

}  // namespace

// q = Rᵀ(X − C)
struct RayQueue::Place {
  template <int Lanes>
  QUIRE_INLINE static void run(RayQueue& queue) {
    RayBatch& batch = queue.batch_;
    for (int first = 0; first < batch.count; first += Lanes) {
      const Entry* entries = queue.entries_ + first;
      Vector<Lanes> q[3] = {};
      Vector<Lanes> view[12];
      Vector<Lanes> point[3];
      Vector<Lanes> measured[2];
      gather_rows<Lanes>([&](int lane) { return entries[lane].view->camera_from_object.data(); }, view);
      gather_rows<Lanes>([&](int lane) { return entries[lane].point; }, point);
      gather_rows<Lanes>([&](int lane) { return entries[lane].ray->measured.data(); }, measured);
      QUIRE_UNROLL for (int j = 0; j < 3; ++j) {
        const Vector<Lanes> offset = point[j] - view[9 + j];
        store<Lanes>(queue.offset_[j] + first, offset);
        QUIRE_UNROLL for (int i = 0; i < 3; ++i) {
          store<Lanes>(queue.rotation_[3 * j + i] + first, view[3 * j + i]);
          q[i] += view[3 * j + i] * offset;
        }
      }
      QUIRE_UNROLL for (int i = 0; i < 3; ++i) store<Lanes>(batch.q[i] + first, q[i]);
      QUIRE_UNROLL for (int r = 0; r < 2; ++r) store<Lanes>(batch.measured[r] + first, measured[r]);
    }
  }
};

struct RayQueue::Derive {
  template <int Lanes>
  QUIRE_INLINE static void run(RayQueue& queue) {
    for (int first = 0; first < queue.batch_.count; first += Lanes) run_from<Lanes>(queue, first);
  }

  template <int Lanes>
  QUIRE_INLINE static void run_from(RayQueue& queue, int first) {
    using Real = Vector<Lanes>;
    const Lineariser& lineariser = queue.lineariser_;
    Equations& out = *queue.equations_;
    const Entry* entries = queue.entries_ + first;
    const auto take = [first](const RayBatch::Row& row) __attribute__((always_inline)) {
      return load<Lanes>(row + first);
    };

    Real scale[2];
    gather_rows<Lanes>([&](int lane) { return entries[lane].ray->sigma.data(); }, scale);
    const double* factors = lineariser.weighting_.sigma_factors.data();
    const Real factor = gather<Lanes>([&](int lane) { return factors[entries[lane].ray->group]; });
    const Real residual[2] = {take(queue.batch_.residual[0]), take(queue.batch_.residual[1])};
    scale[0] = 1 / (scale[0] * factor), scale[1] = 1 / (scale[1] * factor);
    if (queue.verdicts_ != nullptr || lineariser.weighting_.loss.kind != Loss::Kind::squared) {
      double weights[Lanes];
      const Real x = residual[0] * scale[0];
      const Real y = residual[1] * scale[1];
      store<Lanes>(weights, x * x + y * y);
      for (int lane = 0; lane < Lanes; ++lane) {
        const std::uint32_t index = entries[lane].observation;
        out.observations[index].weight = weights[lane] =
            lineariser.weight_of(weights[lane], queue.verdicts_ != nullptr ? queue.verdicts_ + index : nullptr);
      }
      scale[0] *= load<Lanes>(weights), scale[1] *= load<Lanes>(weights);
    }

    double *poses[Lanes], *cameras[Lanes], *locals[Lanes], *residuals[Lanes];
    unsigned free[Lanes];
    unsigned any_free = 0;
    for (int lane = 0; lane < Lanes; ++lane) {
      const Lineariser::Wiring& wiring = lineariser.wirings_[entries[lane].ray->image];
      const Equations::Observation& observation = out.observations[entries[lane].observation];
      poses[lane] = &out.values[observation.first_value + 2 * wiring.pose_row];
      cameras[lane] = &out.values[observation.first_value + 2 * wiring.camera_row];
      locals[lane] = out.local[observation.first_row].data();
      residuals[lane] = &out.residual[observation.first_row];
      any_free |= free[lane] = wiring.free_intrinsics;
    }

    Real by_point[3][2];
    Real square{};
    QUIRE_UNROLL for (int j = 0; j < 3; ++j) {
      QUIRE_UNROLL for (int r = 0; r < 2; ++r) {
        const auto& by_q = queue.batch_.by.by_q;
        by_point[j][r] = scale[r] * (take(by_q[0][r]) * take(queue.rotation_[3 * j]) +
                                     take(by_q[1][r]) * take(queue.rotation_[3 * j + 1]) +
                                     take(by_q[2][r]) * take(queue.rotation_[3 * j + 2]));
        square += by_point[j][r] * by_point[j][r];
      }
    }
    QUIRE_UNROLL for (int j = 0; j < 3; ++j) {
      const int a = (j + 1) % 3;
      const int b = (j + 2) % 3;
      store_pairs<Lanes>(-by_point[j][0], -by_point[j][1], poses, 2 * j);
      store_pairs<Lanes>(by_point[a][0] * take(queue.offset_[b]) - by_point[b][0] * take(queue.offset_[a]),
                         by_point[a][1] * take(queue.offset_[b]) - by_point[b][1] * take(queue.offset_[a]), poses,
                         6 + 2 * j);
      store_pairs<Lanes>(by_point[2 * j % 3][2 * j / 3], by_point[(2 * j + 1) % 3][(2 * j + 1) / 3], locals, 2 * j);
    }
    store_pairs<Lanes>(residual[0] * scale[0], residual[1] * scale[1], residuals, 0);
    for (; any_free != 0; any_free &= any_free - 1) {
      const int parameter = std::countr_zero(any_free);
      const auto& by = queue.batch_.by.by_parameters[parameter];
      for_each_pair<Lanes>(take(by[0]) * scale[0], take(by[1]) * scale[1], [&](int lane, const Vector<2>& pair) {
        if ((free[lane] >> parameter & 1) != 0) store<2>(std::exchange(cameras[lane], cameras[lane] + 2), pair);
      });
    }

    double shares[Lanes];
    store<Lanes>(shares, square * (1.0 / 3));
    for (int lane = 0; lane < std::min(Lanes, queue.batch_.count - first); ++lane) {
      Lineariser::join_group(shares[lane], reinterpret_cast<Triple*>(locals[lane]), out.groups[entries[lane].group]);
      const std::uint32_t image = entries[lane].ray->image;
      const Lineariser::Wiring& wiring = lineariser.wirings_[image];
      if (wiring.mounted) refer_to_rig(wiring, lineariser.mountings_[image], poses[lane]);
      if (wiring.axes != kNone) change_axes(poses[lane] + 6, lineariser.angle_axes_[wiring.axes], poses[lane] + 6);
    }
  }

  // `pose` comes as the derivatives by the camera's own pose. The rig turns about its own origin.
  QUIRE_INLINE static void refer_to_rig(const Lineariser::Wiring& wiring, const Lineariser::Mounting& mounting,
                                        double* pose) {
    if (wiring.mount_free) {
      double* mount = pose + 2 * (wiring.mount_row - wiring.pose_row);
      change_axes(pose, mounting.shift_axes, mount);
      change_axes(pose + 6, mounting.turn_axes, mount + 6);
    }
    QUIRE_UNROLL for (int j = 0; j < 3; ++j) {
      const int a = (j + 1) % 3, b = (j + 2) % 3;
      store<2>(pose + 6 + 2 * j, load<2>(pose + 6 + 2 * j) - load<2>(pose + 2 * a) * mounting.lever[b] +
                                     load<2>(pose + 2 * b) * mounting.lever[a]);
    }
  }
};

void RayQueue::project(bool derive) {
  const View& first = *entries_[0].view;
  bool alike = first.model->residuals != nullptr;
  for (int i = 0; i < (batch_.count + 7) / 8 * 8; ++i) {
    if (i >= batch_.count) entries_[i] = entries_[i - 1];
    batch_.parameters[i] = entries_[i].view->intrinsics;
    alike &= entries_[i].view->sensor == first.sensor;
  }
  run_vectorised<Place>(*this);
  if (alike) return first.model->residuals(batch_, *first.sensor, derive);

  std::array<double, 2> residual{};
  ProjectionDerivatives by{};
  for (int i = 0; i < (batch_.count + vector_lanes - 1) / vector_lanes * vector_lanes; ++i) {
    const View& view = *entries_[i].view;
    if (i < batch_.count) {
      const Triple q = {batch_.q[0][i], batch_.q[1][i], batch_.q[2][i]};
      view.model->residual(view.intrinsics, *view.sensor, q.data(), entries_[i].ray->measured.data(), residual.data(),
                           derive ? &by : nullptr);
    }
    batch_.residual[0][i] = residual[0], batch_.residual[1][i] = residual[1];
    if (!derive) continue;
    for (int k = 0; k < 3; ++k) batch_.by.by_q[k][0][i] = by.by_q[k][0], batch_.by.by_q[k][1][i] = by.by_q[k][1];
    for (unsigned free = lineariser_.wirings_[entries_[i].ray->image].free_intrinsics; free != 0; free &= free - 1) {
      const int k = std::countr_zero(free);
      batch_.by.by_parameters[k][0][i] = by.by_parameters[k][0],
      batch_.by.by_parameters[k][1][i] = by.by_parameters[k][1];
    }
  }
}

void RayQueue::flush() {
  if (batch_.count == 0) return;
  project(equations_ != nullptr);
  if (equations_ != nullptr) {
    run_vectorised<Derive>(*this);
  } else {
    Pair* out = residuals_->append(batch_.count);
    for (int i = 0; i < batch_.count; ++i) out[i] = {batch_.residual[0][i], batch_.residual[1][i]};
  }
  batch_.count = 0;
}

}  // namespace quire
