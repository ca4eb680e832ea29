#include "engine/formats/isis/csm/sensor.h"

#include <Eigen/LU>
#include <algorithm>

namespace quire::csm {
namespace {

// Some types are stated from the distorted place to the ideal one, and the others the other way.
bool is_stated_from_ideal(Distortion::Type type) {
  return type == Distortion::transverse || type == Distortion::dawnfc || type == Distortion::radtan;
}

Vector2 as_stated(const Distortion& distortion, const Vector2& in, double focal_length) {
  const double* k = distortion.k.data();
  const double x = in.x(), y = in.y(), r2 = in.squaredNorm();
  switch (distortion.type) {
    case Distortion::radial:
      return in * (1 - k[0] - r2 * (k[1] + r2 * k[2]));
    case Distortion::transverse: {
      const double terms[] = {1, x, y, x * x, x * y, y * y, x * x * x, x * x * y, x * y * y, y * y * y};
      Vector2 sum = Vector2::Zero();
      for (int i = 0; i < 10; ++i) sum += terms[i] * Vector2(k[i], k[10 + i]);
      return sum;
    }
    case Distortion::kaguyalism: {
      const double r = std::sqrt(r2);
      const auto shift = [&](const double* c) { return c[0] + c[1] + r * (c[2] + r * (c[3] + r * c[4])); };
      return {x + shift(k), y + shift(k + 5)};
    }
    case Distortion::dawnfc:
      return in * (1 + k[0] * r2);
    case Distortion::lrolrocnac:
      return {x, y / (1 + k[0] * y * y)};
    case Distortion::radtan: {
      const Vector2 p = in / focal_length;
      const double s = p.squaredNorm(), mixed = 2 * p.x() * p.y();
      return focal_length *
             (p * (1 + s * (k[0] + s * (k[1] + s * k[4]))) +
              Vector2(k[2] * mixed + k[3] * (s + 2 * p.x() * p.x()), k[2] * (s + 2 * p.y() * p.y()) + k[3] * mixed));
    }
    case Distortion::kplo_shadowcam:
      return {x, y * (1 + k[0] * y * y)};
  }
  return in;
}

// By Newton's method.
Vector2 inverted(const Distortion& distortion, const Vector2& wanted, double focal_length) {
  constexpr int kMostSteps = 30;
  constexpr double kDifference = 1e-6;
  Vector2 at = wanted;
  for (int step = 0; step < kMostSteps; ++step) {
    const Vector2 value = as_stated(distortion, at, focal_length);
    if ((value - wanted).norm() < 1e-13 * (1 + wanted.norm())) return at;
    Eigen::Matrix2d slope;
    for (int i = 0; i < 2; ++i)
      slope.col(i) = (as_stated(distortion, at + kDifference * Vector2::Unit(i), focal_length) - value) / kDifference;
    at += slope.inverse() * (wanted - value);
  }
  return Vector2::Constant(kAbsent);
}

}  // namespace

Vector2 Distortion::distorted(const Vector2& ideal, double focal_length) const {
  return (is_stated_from_ideal(type) ? as_stated : inverted)(*this, ideal, focal_length);
}

Vector2 Distortion::ideal(const Vector2& distorted, double focal_length) const {
  return (is_stated_from_ideal(type) ? inverted : as_stated)(*this, distorted, focal_length);
}

double Sensor::time_of(double line) const {
  if (!scans()) return 0;
  const auto later = std::ranges::upper_bound(rates, line, {}, &LineRate::line);
  const LineRate& rate = later == rates.begin() ? *later : later[-1];
  return rate.time + rate.interval * (line - rate.line + 0.5);
}

Vector2 Sensor::ideal_of(const Vector2& pixel) const {
  const Vector2 on_detector = Vector2(pixel.x(), scans() ? 0 : pixel.y()).cwiseProduct(summing) + start - origin;
  return distortion.ideal(to_pixels.inverse() * (on_detector - pixel_offset), focal_length);
}

Vector2 Sensor::pixel_of(const Vector2& ideal) const {
  return (pixel_offset + to_pixels * distortion.distorted(ideal, focal_length) + origin - start).cwiseQuotient(summing);
}

}  // namespace quire::csm
