// Lens distortions: maps of the normalised image plane onto itself, with kSize parameters k. `apply` returns the moved
// point with its Jacobian, and writes the derivatives by each parameter.
#pragma once

#include <array>
#include <cmath>

namespace quire::lens {

using Pair = std::array<double, 2>;

struct Distorted {
  Pair point;
  Pair by_a;
  Pair by_b;

  /// The change of `point` for a change of (a, b).
  Pair along(const Pair& change) const {
    return {by_a[0] * change[0] + by_b[0] * change[1], by_a[1] * change[0] + by_b[1] * change[1]};
  }
};

/// factor·(a, b), where the factor has the given slope by r².
inline Distorted scaled(double a, double b, double factor, double slope) {
  const double mixed = 2 * slope * a * b;
  return {{a * factor, b * factor}, {factor + 2 * slope * a * a, mixed}, {mixed, factor + 2 * slope * b * b}};
}

/// Adds p·(r² + 2a², 2ab) + s·(2ab, r² + 2b²).
inline void add_decentring(double a, double b, double p, double s, Distorted& out, Pair& by_p, Pair& by_s) {
  by_p = {3 * a * a + b * b, 2 * a * b};
  by_s = {2 * a * b, a * a + 3 * b * b};
  const double mixed = 2 * (p * b + s * a);
  out.point[0] += p * by_p[0] + s * by_s[0];
  out.point[1] += p * by_p[1] + s * by_s[1];
  out.by_a[0] += 6 * p * a + 2 * s * b;
  out.by_a[1] += mixed;
  out.by_b[0] += mixed;
  out.by_b[1] += 6 * s * b + 2 * p * a;
}

/// Adds s·r² or s·r⁴ to one coordinate.
template <int Power>
void add_prism(double a, double b, int axis, double s, Distorted& out, Pair& by_s) {
  const double r2 = a * a + b * b;
  const double slope = Power == 2 ? s : 2 * s * r2;
  by_s[axis] = Power == 2 ? r2 : r2 * r2;
  by_s[1 - axis] = 0;
  out.point[axis] += s * by_s[axis];
  out.by_a[axis] += 2 * a * slope;
  out.by_b[axis] += 2 * b * slope;
}

/// Adds (s₀r² + s₁r⁴, s₂r² + s₃r⁴).
inline void add_two_prisms(double a, double b, const double* s, Distorted& out, Pair* by_s) {
  for (int axis = 0; axis < 2; ++axis) {
    add_prism<2>(a, b, axis, s[2 * axis], out, by_s[2 * axis]);
    add_prism<4>(a, b, axis, s[2 * axis + 1], out, by_s[2 * axis + 1]);
  }
}

struct Undistorted {
  static constexpr int kSize = 0;

  static Distorted apply(const double* /*k*/, double a, double b, Pair* /*by_k*/) { return {{a, b}, {1, 0}, {0, 1}}; }
};

/// Scales by 1 + k₁r² + k₂r⁴ + …
template <int Terms>
struct Radial {
  static constexpr int kSize = Terms;

  static Distorted apply(const double* k, double a, double b, Pair* by_k) {
    const double r2 = a * a + b * b;
    double factor = 1, slope = 0, power = 1;
#pragma GCC unroll 6
    for (int i = 0; i < Terms; ++i) {
      slope += (i + 1) * k[i] * power;
      power *= r2;
      factor += k[i] * power;
      by_k[i] = {a * power, b * power};
    }
    return scaled(a, b, factor, slope);
  }
};

/// k1 k2 p1 p2.
struct RadialTangential {
  static constexpr int kSize = 4;

  static Distorted apply(const double* k, double a, double b, Pair* by_k) {
    Distorted out = Radial<2>::apply(k, a, b, by_k);
    add_decentring(a, b, k[3], k[2], out, by_k[3], by_k[2]);
    return out;
  }
};

/// k1 k2 p1 p2 k3 k4 k5 k6, of which the last three are the denominator's.
struct Rational {
  static constexpr int kSize = 8;

  static Distorted apply(const double* k, double a, double b, Pair* by_k) {
    const double r2 = a * a + b * b;
    const double inverse = 1 / (1 + r2 * (k[5] + r2 * (k[6] + r2 * k[7])));
    const double factor = (1 + r2 * (k[0] + r2 * (k[1] + r2 * k[4]))) * inverse;
    const double slope_above = k[0] + r2 * (2 * k[1] + 3 * r2 * k[4]);
    const double slope_below = k[5] + r2 * (2 * k[6] + 3 * r2 * k[7]);
    double power = inverse;
    for (int i = 0; i < 3; ++i) {
      power *= r2;
      by_k[i < 2 ? i : 4] = {a * power, b * power};
      by_k[5 + i] = {-factor * a * power, -factor * b * power};
    }
    Distorted out = scaled(a, b, factor, (slope_above - factor * slope_below) * inverse);
    add_decentring(a, b, k[3], k[2], out, by_k[3], by_k[2]);
    return out;
  }
};

/// k1 k2 p1 p2 k3 k4 sx1 sy1.
struct ThinPrism {
  static constexpr int kSize = 8;

  static Distorted apply(const double* k, double a, double b, Pair* by_k) {
    const double radial[] = {k[0], k[1], k[4], k[5]};
    Distorted out = Radial<4>::apply(radial, a, b, by_k);
    by_k[4] = by_k[2];
    by_k[5] = by_k[3];
    add_decentring(a, b, k[3], k[2], out, by_k[3], by_k[2]);
    add_prism<2>(a, b, 0, k[6], out, by_k[6]);
    add_prism<2>(a, b, 1, k[7], out, by_k[7]);
    return out;
  }
};

/// k0 … k5 first, then p0 p1 s0 s1 s2 s3 on the result.
struct RadialThenPrism {
  static constexpr int kSize = 12;

  static Distorted apply(const double* k, double a, double b, Pair* by_k) {
    const Distorted inner = Radial<6>::apply(k, a, b, by_k);
    const auto [x, y] = inner.point;
    Distorted outer = Undistorted::apply(k, x, y, by_k);
    add_decentring(x, y, k[6], k[7], outer, by_k[6], by_k[7]);
    add_two_prisms(x, y, k + 8, outer, by_k + 8);
    for (int i = 0; i < 6; ++i) by_k[i] = outer.along(by_k[i]);
    return {outer.point, outer.along(inner.by_a), outer.along(inner.by_b)};
  }
};

/// k1 … k6 p1 p2 s0 s1 s2 s3, all on the undistorted point.
struct RadialWithPrism {
  static constexpr int kSize = 12;

  static Distorted apply(const double* k, double a, double b, Pair* by_k) {
    Distorted out = Radial<6>::apply(k, a, b, by_k);
    add_decentring(a, b, k[7], k[6], out, by_k[7], by_k[6]);
    add_two_prisms(a, b, k + 8, out, by_k + 8);
    return out;
  }
};

/// The point that a distortion moves to `target`, by Newton's method from the centre. A step is halved until it gains
/// without crossing a fold of the polynomial, so a target beyond the fold gives the nearest point within it.
inline Pair undistort(Distorted (*apply)(const double*, double, double, Pair*), const double* k, const Pair& target) {
  std::array<Pair, RadialThenPrism::kSize> unused;
  const auto determinant = [](const Distorted& d) { return d.by_a[0] * d.by_b[1] - d.by_b[0] * d.by_a[1]; };
  const auto squared_miss = [&](const Distorted& d) {
    const double x = target[0] - d.point[0], y = target[1] - d.point[1];
    return x * x + y * y;
  };
  Pair point{};
  Distorted at{{0, 0}, {1, 0}, {0, 1}};
  double length = 1;
  for (int trial = 0; trial < 100 && length > 1e-6 && squared_miss(at) > 1e-28; ++trial) {
    const double x = target[0] - at.point[0], y = target[1] - at.point[1];
    const double factor = length / determinant(at);
    const Pair next = {point[0] + factor * (at.by_b[1] * x - at.by_b[0] * y),
                       point[1] + factor * (at.by_a[0] * y - at.by_a[1] * x)};
    const Distorted there = apply(k, next[0], next[1], unused.data());
    if (squared_miss(there) < squared_miss(at) && determinant(there) > 0 && there.by_a[0] + there.by_b[1] > 0) {
      point = next;
      at = there;
      length = 1;
    } else {
      length /= 2;
    }
  }
  return point;
}

}  // namespace quire::lens
