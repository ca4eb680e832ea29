// A camera that follows tables of position and pointing, as on a spacecraft, with polynomial corrections on top:
//
//     C = B·(p + Σ pₖ·τᵏ)        R = B·F·Rz(a₁)·Rx(a₂)·Rz(a₃)·K,   a = angles + Σ aₖ·τᵏ
//
// These are the unknowns of ISIS's jigsaw (Edmundson and others, Jigsaw: the ISIS3 bundle adjustment for
// extraterrestrial photogrammetry). A ray is judged at the time of its measured line, which never changes. So the
// tables are interpolated once, as the input is read, and each ray carries the result as its Moment.
#pragma once

#include <array>
#include <cstdint>
#include <string>

namespace quire {

/// What the tables give for one time. It lies in pages.
struct Moment {
  static constexpr std::size_t kStoredBytes = 88;

  std::array<double, 3> position;  ///< p
  std::array<double, 3> angles;
  std::array<double, 3> body;  ///< B, as a rotation vector. A network that has a rotating body takes B from that.
  double time;                 ///< From Image::time.
  std::uint64_t origin;        ///< The reader's own: where the ray stands in its input.
};

/// What stays resident of an image's tables.
struct Flight {
  static constexpr std::size_t kStoredBytes = 280;
  /// A correction has x, y, z and the three angles for each power of τ.
  static constexpr int kPerPower = 6;

  struct TimeScale {
    double middle = 0, rate = 0;

    double tau(double time) const { return (time - middle) * rate; }
  };

  Moment middle;
  std::array<double, 9> frame_from_pointing;   ///< F, by columns.
  std::array<double, 9> platform_from_camera;  ///< K
  TimeScale position_time, pointing_time;
  std::uint64_t checksum;  ///< Of the file with the tables.
  std::uint64_t scans;     ///< 1 if the image is taken line by line, else 0.
};

/// Such as "dx", "ra" and "twist_2".
inline std::string correction_name(int index) {
  constexpr std::array<const char*, Flight::kPerPower> kNames = {"dx", "dy", "dz", "ra", "dec", "twist"};
  const int power = index / Flight::kPerPower;
  return kNames[index % Flight::kPerPower] + (power == 0 ? "" : "_" + std::to_string(power));
}

}  // namespace quire
