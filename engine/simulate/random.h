// The standard library's distributions differ between implementations, and a seed should mean one network.
#pragma once

#include <cmath>
#include <cstdint>
#include <numeric>

#include "engine/model/rotation.h"

namespace quire::simulation {

/// Each purpose draws from its own stream, so an option changes only what it is about.
enum class Stream : std::uint8_t { views, points, noise, poses, cameras, body, blunders, row_order };

/// Steele, Lea and Flood's SplitMix64.
class Random {
 public:
  Random(std::uint64_t seed, Stream stream) : state_(mix(mix(seed) + static_cast<std::uint64_t>(stream))) {}

  static std::uint64_t mix(std::uint64_t x) {
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9;
    x = (x ^ (x >> 27)) * 0x94d049bb133111eb;
    return x ^ (x >> 31);
  }

  double uniform() { return static_cast<double>(mix(state_ += 0x9e3779b97f4a7c15) >> 11) * 0x1p-53; }
  double within(double bound) { return bound * (2 * uniform() - 1); }
  std::size_t below(std::size_t count) { return static_cast<std::size_t>(uniform() * static_cast<double>(count)); }

  /// Marsaglia's polar method, which gives two at a time.
  double normal() {
    has_spare_ = !has_spare_;
    if (!has_spare_) return spare_;
    for (;;) {
      const double a = within(1);
      const double b = within(1);
      const double square = a * a + b * b;
      if (square >= 1 || square == 0) continue;
      const double scale = std::sqrt(-2 * std::log(square) / square);
      spare_ = b * scale;
      return a * scale;
    }
  }

  Vector3 normal3() { return Vector3{normal(), normal(), normal()}; }

 private:
  std::uint64_t state_;
  double spare_ = 0;
  bool has_spare_ = false;
};

/// A permutation of [0, count) without a table: steps of about the golden section. The count is below 2³².
class Scatter {
 public:
  explicit Scatter(std::uint64_t count) : count_(count), step_(static_cast<std::uint64_t>(0.618034 * count)) {
    while (std::gcd(step_, count_) != 1) ++step_;
  }

  std::uint64_t operator()(std::uint64_t index) const { return index % count_ * step_ % count_; }

 private:
  std::uint64_t count_;
  std::uint64_t step_;
};

}  // namespace quire::simulation
