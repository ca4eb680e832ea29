#include "engine/commands/shape/harmonics.h"

#include <cmath>
#include <numbers>

namespace quire::shape {

Vector3 direction_at(double latitude, double longitude) {
  return {std::cos(latitude) * std::cos(longitude), std::cos(latitude) * std::sin(longitude), std::sin(latitude)};
}

std::array<double, 2> degrees_of(const Vector3& direction) {
  const double longitude = std::atan2(direction.y(), direction.x()) * kDegreesPerRadian;
  return {std::atan2(direction.z(), direction.head<2>().norm()) * kDegreesPerRadian,
          longitude < 0 ? longitude + 360 : longitude};
}

Harmonics::Harmonics(int degree) : degree_(degree), a_(size()), b_(size()) {
  for (int n = 1; n <= degree; ++n) {
    for (int m = 0; m < n; ++m) {
      const double below = n * n - m * m;
      a_[cosine_index(n, m)] = std::sqrt((4.0 * n * n - 1) / below);
      if (m + 1 < n)
        b_[cosine_index(n, m)] = std::sqrt((2.0 * n + 1) * ((n - 1) * (n - 1) - m * m) / ((2 * n - 3) * below));
    }
  }
}

// The sectoral pair is a multiple of (x + iy)ᵐ, and the recursion in n carries cos mλ and sin mλ along.
void Harmonics::evaluate(std::span<const Vector3> directions, std::span<const double> factors, double* out) const {
  const std::size_t count = directions.size();
  const auto row = [&](int n, int m) { return out + cosine_index(n, m) * count; };
  std::vector<double> z(2 * count);
  for (std::size_t i = 0; i < count; ++i) z[i] = z[count + i] = directions[i].z();
  std::copy(factors.begin(), factors.end(), out);
  for (int m = 0; m <= degree_; ++m) {
    const double growth = m <= 1 ? std::sqrt(3.0) : std::sqrt((2.0 * m + 1) / (2 * m));
    for (std::size_t i = 0; i < count && m > 0; ++i) {
      const double real = row(m - 1, m - 1)[i];
      const double imaginary = m > 1 ? row(m - 1, m - 1)[count + i] : 0;
      row(m, m)[i] = growth * (real * directions[i].x() - imaginary * directions[i].y());
      row(m, m)[count + i] = growth * (real * directions[i].y() + imaginary * directions[i].x());
    }
    const std::size_t length = m > 0 ? 2 * count : count;
    for (int n = m + 1; n <= degree_; ++n) {
      const double a = a_[cosine_index(n, m)];
      const double b = b_[cosine_index(n, m)];
      const double* last = row(n - 1, m);
      const double* before = row(std::max(n - 2, m), m);
      double* next = row(n, m);
#pragma omp simd
      for (std::size_t i = 0; i < length; ++i) next[i] = a * z[i] * last[i] - b * before[i];
    }
  }
}

std::vector<double> Harmonics::at(const Vector3& direction) const {
  std::vector<double> values(size());
  evaluate({&direction, 1}, std::array{1.0}, values.data());
  return values;
}

LatitudeCircle::LatitudeCircle(const Harmonics& harmonics, int longitudes) : harmonics_(harmonics) {
  for (int j = 0; j < longitudes; ++j) {
    cosines_.push_back(std::cos(2 * std::numbers::pi * j / longitudes));
    sines_.push_back(std::sin(2 * std::numbers::pi * j / longitudes));
  }
}

void LatitudeCircle::move_to(double latitude) {
  start_ = direction_at(latitude, 0);
  legendre_ = harmonics_.at(start_);
}

Vector3 LatitudeCircle::direction(int longitude) const {
  return {start_.x() * cosines_[longitude], start_.x() * sines_[longitude], start_.z()};
}

std::vector<double> LatitudeCircle::radii(std::span<const double> coefficients) const {
  std::vector<double> result(cosines_.size());
  for (int m = 0; m <= harmonics_.degree(); ++m) {
    double cosine = 0, sine = 0;
    for (int n = m; n <= harmonics_.degree(); ++n) {
      const std::size_t k = cosine_index(n, m);
      cosine += legendre_[k] * coefficients[k];
      if (m > 0) sine += legendre_[k] * coefficients[k + 1];
    }
    for (std::size_t j = 0; j < result.size(); ++j)
      result[j] += cosine * cosines_[j * m % result.size()] + sine * sines_[j * m % result.size()];
  }
  return result;
}

void LatitudeCircle::add_transform(std::span<const double> values, double* sums, int stride) const {
  for (int m = 0; m <= harmonics_.degree(); ++m) {
    double cosine = 0, sine = 0;
    for (std::size_t j = 0; j < values.size(); ++j) {
      cosine += values[j] * cosines_[j * m % values.size()];
      sine += values[j] * sines_[j * m % values.size()];
    }
    for (int n = m; n <= harmonics_.degree(); ++n) {
      const std::size_t k = cosine_index(n, m);
      sums[k * stride] += legendre_[k] * cosine;
      if (m > 0) sums[(k + 1) * stride] += legendre_[k] * sine;
    }
  }
}

}  // namespace quire::shape
