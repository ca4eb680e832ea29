// Fully normalised real spherical harmonics, as geodesy uses them: the mean square of each over the sphere is 1, and
// there is no Condon-Shortley phase. With φ the latitude and λ the longitude,
//
//     r(φ, λ) = Σ P̄_nm(sin φ)·(C_nm·cos mλ + S_nm·sin mλ)
//
// They come from the forward column recursion on the normalised functions, which forms no factorial.
#pragma once

#include <span>
#include <vector>

#include "engine/model/angles.h"
#include "engine/model/rotation.h"

namespace quire::shape {

/// Up to here, a sectoral term that underflows near a pole has only negligible terms above it.
inline constexpr int kHighestDegree = 360;

inline std::size_t coefficient_count(int degree) { return static_cast<std::size_t>(degree + 1) * (degree + 1); }
/// The place of C_nm. For m > 0, S_nm follows it.
inline std::size_t cosine_index(int n, int m) { return n * n + (m > 0 ? 2 * m - 1 : 0); }

/// The angles are in radians.
Vector3 direction_at(double latitude, double longitude);
/// Latitude, and east longitude from 0 to 360.
std::array<double, 2> degrees_of(const Vector3& direction);

class Harmonics {
 public:
  explicit Harmonics(int degree);

  int degree() const { return degree_; }
  std::size_t size() const { return coefficient_count(degree_); }

  /// For each harmonic in turn, its values in all the unit `directions`, times their `factors`.
  void evaluate(std::span<const Vector3> directions, std::span<const double> factors, double* out) const;
  std::vector<double> at(const Vector3& direction) const;

 private:
  int degree_;
  std::vector<double> a_, b_;  // P̄_nm = a·sin φ·P̄_n−1,m − b·P̄_n−2,m, by cosine_index.
};

/// Sums along circles of latitude, at evenly spaced longitudes from 0.
class LatitudeCircle {
 public:
  LatitudeCircle(const Harmonics& harmonics, int longitudes);

  void move_to(double latitude);
  Vector3 direction(int longitude) const;
  std::vector<double> radii(std::span<const double> coefficients) const;
  /// sums[k·stride] += Σ values[j]·Y_k(longitude j)
  void add_transform(std::span<const double> values, double* sums, int stride) const;

 private:
  const Harmonics& harmonics_;
  std::vector<double> cosines_, sines_;
  Vector3 start_ = Vector3::UnitX();
  std::vector<double> legendre_;
};

}  // namespace quire::shape
