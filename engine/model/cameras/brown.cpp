// Brown's lens model in both directions. With the ideal point (x′, y′) = −c·(qx, qy)/qz, r² = a² + b² and
// ρ = k1(r² − r0²) + k2(r⁴ − r0⁴) + k3(r⁶ − r0⁶):
//
//     lens(a, b) = (a + aρ + p1(r² + 2a²) + 2·p2·ab,  b + bρ + p2(r² + 2b²) + 2·p1·ab)
//     brown:          v = (x′, y′) − lens((1 + b1)(x − x0) + b2(y − y0), y − y0)
//     brown_forward:  v = lens(x′, y′) + (b1·x′ + b2·y′, 0) + (x0, y0) − (x, y)
#include <cmath>

#include "engine/model/cameras/photogrammetric.h"
#include "engine/model/ray_batch.h"

namespace quire {
namespace {

struct Brown {
  enum Index { kC, kX0, kY0, kK1, kK2, kK3, kP1, kP2, kB1, kB2 };

  /// A measurement in the unit of c with y up, and the factors that take a residual back to the measurement's axes.
  template <typename Real>
  struct Plate {
    QUIRE_INLINE Plate(const Sensor& sensor, const Real* measured) : x(measured[0]), y(measured[1]) {
      if (!(sensor.pixel_size > 0)) return;
      x = (x - 0.5 * sensor.width) * sensor.pixel_size;
      y = (0.5 * sensor.height - y) * sensor.pixel_size;
      to_x = 1 / sensor.pixel_size;
      to_y = -to_x;
    }
    Real x, y;
    double to_x = 1, to_y = 1;
  };

  /// lens(a, b) and its symmetric Jacobian. It is inlined, so what a caller does not use costs nothing.
  template <typename Real>
  struct Lens {
    QUIRE_INLINE Lens(const Real* p, double r0, const Real& at_a, const Real& at_b) : a(at_a), b(at_b) {
      const Real r2 = a * a + b * b;
      const double z2 = r0 * r0;
      radial[0] = r2 - z2;
      radial[1] = r2 * r2 - z2 * z2;
      radial[2] = r2 * r2 * r2 - z2 * z2 * z2;
      along_a = r2 + 2 * a * a;
      along_b = r2 + 2 * b * b;
      across = 2 * a * b;
      const Real scale = 1 + p[kK1] * radial[0] + p[kK2] * radial[1] + p[kK3] * radial[2];
      x = a * scale + p[kP1] * along_a + p[kP2] * across;
      y = b * scale + p[kP2] * along_b + p[kP1] * across;
      const Real slope = 2 * (p[kK1] + r2 * (2 * p[kK2] + 3 * r2 * p[kK3]));
      x_by_a = scale + slope * a * a + 6 * p[kP1] * a + 2 * p[kP2] * b;
      y_by_b = scale + slope * b * b + 6 * p[kP2] * b + 2 * p[kP1] * a;
      mixed = slope * a * b + 2 * (p[kP1] * b + p[kP2] * a);
    }

    /// The derivatives by k1 to p2, times a factor for each axis.
    QUIRE_INLINE void by_coefficients(double to_x, double to_y, Derivatives<Real>& out) const {
      QUIRE_UNROLL for (int i = 0; i < 3; ++i)
          set(out.by_parameters[kK1 + i], to_x * a * radial[i], to_y * b * radial[i]);
      set(out.by_parameters[kP1], to_x * along_a, to_y * across);
      set(out.by_parameters[kP2], to_x * across, to_y * along_b);
    }

    Real a, b;
    Real radial[3], along_a, along_b, across;
    Real x, y;
    Real x_by_a, y_by_b, mixed;
  };

  /// Taking away zero spreads a number over a vector.
  template <typename Real>
  QUIRE_INLINE static void set(Real* pair, const auto& x, const auto& y) {
    pair[0] = x - Real{};
    pair[1] = y - Real{};
  }

  template <typename Real>
  QUIRE_INLINE static Lens<Real> corrected(const Real* p, const Sensor& sensor, const Plate<Real>& plate) {
    const Real b = plate.y - p[kY0];
    return {p, sensor.r0, (1 + p[kB1]) * (plate.x - p[kX0]) + p[kB2] * b, b};
  }

  template <typename Real>
  QUIRE_INLINE static void backward(const Real* __restrict p, const Sensor& sensor, const Real* __restrict q,
                                    const Real* measured, Real* __restrict residual,
                                    Derivatives<Real>* __restrict out) {
    const Plate plate(sensor, measured);
    const Lens lens = corrected(p, sensor, plate);
    const Real inverse_depth = -1 / q[2];
    const Real s = q[0] * inverse_depth;
    const Real t = q[1] * inverse_depth;
    set(residual, plate.to_x * (p[kC] * s - lens.x), plate.to_y * (p[kC] * t - lens.y));
    if (!out) return;

    const Real gain_x = plate.to_x * p[kC] * inverse_depth;
    const Real gain_y = plate.to_y * p[kC] * inverse_depth;
    set(out->by_q[0], gain_x, 0);
    set(out->by_q[1], 0, gain_y);
    set(out->by_q[2], gain_x * s, gain_y * t);
    const Real a_x = plate.to_x * lens.x_by_a;
    const Real a_y = plate.to_y * lens.mixed;
    set(out->by_parameters[kC], plate.to_x * s, plate.to_y * t);
    set(out->by_parameters[kX0], a_x * (1 + p[kB1]), a_y * (1 + p[kB1]));
    set(out->by_parameters[kY0], a_x * p[kB2] + plate.to_x * lens.mixed, a_y * p[kB2] + plate.to_y * lens.y_by_b);
    lens.by_coefficients(-plate.to_x, -plate.to_y, *out);
    set(out->by_parameters[kB1], a_x * (p[kX0] - plate.x), a_y * (p[kX0] - plate.x));
    set(out->by_parameters[kB2], -a_x * lens.b, -a_y * lens.b);
  }

  template <typename Real>
  QUIRE_INLINE static void forward(const Real* __restrict p, const Sensor& sensor, const Real* __restrict q,
                                   const Real* measured, Real* __restrict residual, Derivatives<Real>* __restrict out) {
    const Plate plate(sensor, measured);
    const Real inverse_depth = -1 / q[2];
    const Real s = q[0] * inverse_depth;
    const Real t = q[1] * inverse_depth;
    const Lens lens(p, sensor.r0, p[kC] * s, p[kC] * t);
    set(residual, plate.to_x * (lens.x + p[kB1] * lens.a + p[kB2] * lens.b + p[kX0] - plate.x),
        plate.to_y * (lens.y + p[kY0] - plate.y));
    if (!out) return;

    const Real a_x = plate.to_x * (lens.x_by_a + p[kB1]);
    const Real a_y = plate.to_y * lens.mixed;
    const Real b_x = plate.to_x * (lens.mixed + p[kB2]);
    const Real b_y = plate.to_y * lens.y_by_b;
    const Real c_x = a_x * s + b_x * t;
    const Real c_y = a_y * s + b_y * t;
    const Real gain = p[kC] * inverse_depth;
    set(out->by_q[0], gain * a_x, gain * a_y);
    set(out->by_q[1], gain * b_x, gain * b_y);
    set(out->by_q[2], gain * c_x, gain * c_y);
    set(out->by_parameters[kC], c_x, c_y);
    set(out->by_parameters[kX0], plate.to_x, 0);
    set(out->by_parameters[kY0], 0, plate.to_y);
    lens.by_coefficients(plate.to_x, plate.to_y, *out);
    set(out->by_parameters[kB1], plate.to_x * lens.a, 0);
    set(out->by_parameters[kB2], plate.to_x * lens.b, 0);
  }

  static std::array<double, 3> toward(double x, double y, double c) {
    const double length = std::sqrt(x * x + y * y + c * c);
    return {x / length, y / length, -c / length};
  }

  static std::array<double, 3> backward_direction(const double* p, const Sensor& sensor, const double* measured) {
    const Lens lens = corrected(p, sensor, Plate(sensor, measured));
    return toward(lens.x, lens.y, p[kC]);
  }

  /// By Newton's method, which stops where the distortion folds back on itself.
  static std::array<double, 3> forward_direction(const double* p, const Sensor& sensor, const double* measured) {
    const Plate plate(sensor, measured);
    double a = plate.x - p[kX0];
    double b = plate.y - p[kY0];
    for (int iteration = 0; iteration < 30; ++iteration) {
      const Lens lens(p, sensor.r0, a, b);
      const double miss_x = lens.x + p[kB1] * a + p[kB2] * b + p[kX0] - plate.x;
      const double miss_y = lens.y + p[kY0] - plate.y;
      const double determinant = (lens.x_by_a + p[kB1]) * lens.y_by_b - (lens.mixed + p[kB2]) * lens.mixed;
      if (!(determinant > 1e-3) || std::abs(miss_x) + std::abs(miss_y) < 1e-14 * p[kC]) break;
      a -= (lens.y_by_b * miss_x - (lens.mixed + p[kB2]) * miss_y) / determinant;
      b -= ((lens.x_by_a + p[kB1]) * miss_y - lens.mixed * miss_x) / determinant;
    }
    return toward(a, b, p[kC]);
  }

  static std::vector<std::string_view> names() { return {"c", "x0", "y0", "k1", "k2", "k3", "p1", "p2", "b1", "b2"}; }
};

template <bool Forward>
struct BrownIn {
  QUIRE_INLINE static void residual(auto&&... arguments) {
    Forward ? Brown::forward(arguments...) : Brown::backward(arguments...);
  }
};

}  // namespace

CameraModel brown_camera() {
  using Model = Vectorised<BrownIn<false>, Brown::kB2 + 1>;
  return {"brown", Brown::names(), {}, Model::one, Brown::backward_direction, false, Model::many};
}

CameraModel brown_forward_camera() {
  using Model = Vectorised<BrownIn<true>, Brown::kB2 + 1>;
  return {"brown_forward", Brown::names(), {}, Model::one, Brown::forward_direction, false, Model::many};
}

}  // namespace quire
