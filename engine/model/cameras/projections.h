// Rotationally symmetric projections. In axes x right, y down, z forward, each maps (X, Y, Z) to m·(X, Y), where the
// scale m depends on ρ² = X² + Y², on Z and on kSize parameters. `ray` is the inverse, of any length.
#pragma once

#include <array>
#include <cmath>

#include "engine/model/network.h"

namespace quire::lens {

struct Scale {
  double value = kAbsent;
  double by_rho2 = 0;
  double by_z = 0;
  std::array<double, 2> by_parameters{};
};

struct ValueAndSlope {
  double value;
  double slope;
};

/// atan(√u)/√u, by its series where the slope's closed form would cancel.
inline ValueAndSlope atan_ratio(double u) {
  if (u < 1e-3) {
    return {1 + u * (-1. / 3 + u * (1. / 5 + u * (-1. / 7 + u / 9))),
            -1. / 3 + u * (2. / 5 + u * (-3. / 7 + u * (4. / 9 - u * 5 / 11)))};
  }
  const double root = std::sqrt(u);
  const double value = std::atan(root) / root;
  return {value, (1 / (1 + u) - value) / (2 * u)};
}

inline double sinc(double x) { return x == 0 ? 1 : std::sin(x) / x; }

struct Perspective {
  static constexpr int kSize = 0;
  static constexpr bool kSeesBehind = false;

  static Scale scale(const double* /*k*/, double /*rho2*/, double z) {
    const double m = 1 / z;
    return {m, 0, -m * m};
  }
  static std::array<double, 3> ray(const double* /*k*/, double a, double b) { return {a, b, 1}; }
};

/// The fisheye whose image radius is the angle from the axis, which may pass 90°.
struct Equidistant {
  static constexpr int kSize = 0;
  static constexpr bool kSeesBehind = true;

  static Scale scale(const double* /*k*/, double rho2, double z) {
    const double by_z = -1 / (rho2 + z * z);
    if (z > 0 && rho2 < z * z) {
      const ValueAndSlope ratio = atan_ratio(rho2 / (z * z));
      return {ratio.value / z, ratio.slope / (z * z * z), by_z};
    }
    const double rho = std::sqrt(rho2);
    const double m = std::atan2(rho, z) / rho;
    return {m, (-z * by_z - m) / (2 * rho2), by_z};
  }
  static std::array<double, 3> ray(const double* /*k*/, double a, double b) {
    const double angle = std::hypot(a, b);
    return {a * sinc(angle), b * sinc(angle), std::cos(angle)};
  }
};

/// OpenSfM's blend: t times the perspective projection, plus 1 − t times the equidistant one.
struct Blended {
  static constexpr int kSize = 1;
  static constexpr bool kSeesBehind = false;

  static Scale scale(const double* k, double rho2, double z) {
    const Scale flat = Perspective::scale(k, rho2, z), round = Equidistant::scale(k, rho2, z);
    const double t = k[0];
    return {t * flat.value + (1 - t) * round.value,
            (1 - t) * round.by_rho2,
            t * flat.by_z + (1 - t) * round.by_z,
            {flat.value - round.value}};
  }
  /// Newton's method for the tangent of the angle, which rises to it from the perspective one.
  static std::array<double, 3> ray(const double* k, double a, double b) {
    const double t = k[0], radius = std::hypot(a, b);
    double tangent = radius;
    for (int step = 0; step < 50; ++step) {
      const double miss = t * tangent + (1 - t) * std::atan(tangent) - radius;
      if (!(std::abs(miss) > 1e-15 * radius)) break;
      tangent -= miss / (t + (1 - t) / (1 + tangent * tangent));
    }
    return {a, b, radius > 0 ? radius / tangent : 1};
  }
};

/// Devernay and Faugeras, "Straight lines have to be straight": the radius is atan(2·r·tan(ω/2))/ω, with r = ρ/Z.
struct FieldOfView {
  static constexpr int kSize = 1;
  static constexpr bool kSeesBehind = false;

  /// 2·tan(ω/2)/ω.
  static ValueAndSlope tan_ratio(double omega) {
    const double w = omega * omega;
    if (w < 1e-4) return {1 + w * (1. / 12 + w / 120), omega * (1. / 6 + w * (1. / 30 + w * 17 / 3360))};
    const double half = std::tan(omega / 2);
    const double value = 2 * half / omega;
    return {value, (1 + half * half - value) / omega};
  }
  static Scale scale(const double* k, double rho2, double z) {
    const ValueAndSlope h = tan_ratio(k[0]);
    const double t = h.value * k[0];
    const double r2 = rho2 / (z * z);
    const ValueAndSlope g = atan_ratio(r2 * t * t);
    const double by_r2 = h.value * g.slope * t * t;
    const double by_omega = h.slope * g.value + h.value * g.slope * r2 * 2 * t * (1 + t * t / 4);
    return {
        h.value * g.value / z, by_r2 / (z * z * z), -(h.value * g.value + 2 * r2 * by_r2) / (z * z), {by_omega / z}};
  }
  static std::array<double, 3> ray(const double* k, double a, double b) {
    const double angle = std::hypot(a, b) * k[0];
    const double factor = sinc(angle) / tan_ratio(k[0]).value;
    return {a * factor, b * factor, std::cos(angle)};
  }
};

/// Fitzgibbon's division model: the image point (a, b) lies on the ray (a, b, 1 + k·(a² + b²)).
struct Division {
  static constexpr int kSize = 1;
  static constexpr bool kSeesBehind = false;

  static Scale scale(const double* k, double rho2, double z) {
    const double root = std::sqrt(z * z - 4 * k[0] * rho2);
    const double m = 2 / (z + root);
    return {m, m * m * k[0] / root, -m / root, {m * m * rho2 / root}};
  }
  static std::array<double, 3> ray(const double* k, double a, double b) { return {a, b, 1 + k[0] * (a * a + b * b)}; }
};

/// Khomutenko, Garcia and Martinet, "An enhanced unified camera model": 1/m = α·√(β·ρ² + Z²) + (1 − α)·Z.
struct EnhancedUnified {
  static constexpr int kSize = 2;
  static constexpr bool kSeesBehind = true;

  static Scale scale(const double* k, double rho2, double z) {
    const double alpha = k[0], beta = k[1];
    const double d = std::sqrt(beta * rho2 + z * z);
    const double denominator = alpha * d + (1 - alpha) * z;
    if (!(denominator > 0)) return {};
    const double m = 1 / denominator;
    const double by_d2 = -m * m * alpha / (2 * d);
    return {m, by_d2 * beta, 2 * z * by_d2 - m * m * (1 - alpha), {m * m * (z - d), by_d2 * rho2}};
  }
  static std::array<double, 3> ray(const double* k, double a, double b) {
    const double alpha = k[0];
    const double r2 = k[1] * (a * a + b * b);
    const double root = std::sqrt(std::fmax(0, 1 - (2 * alpha - 1) * r2));
    return {a, b, (1 - alpha * alpha * r2) / (alpha * root + 1 - alpha)};
  }
};

}  // namespace quire::lens
