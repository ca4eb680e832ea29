// How far the rays miss their points, measured against the size of the images. That needs no sigma and no unit, and
// means the same for a wide lens and a narrow one.
#pragma once

#include "engine/network/lineariser.h"

namespace quire {

struct Misses {
  /// A point is looked at if a ray misses it by this many times the usual.
  static constexpr double kFineShare = 8;
  static constexpr double kLeastCoarse = 0.05;
  static constexpr std::size_t kFewestOfControl = 4;  ///< To check a pose.

  struct OfImage {
    float typical = 0;  ///< The geometric mean of its misses, as a share of `field`.
    float field = 0;    ///< Half the diagonal of what its camera's measurements span.
    std::uint32_t rays = 0, behind = 0;
    /// It misses its control, as most images do not. At the edge of a block, tie points can fit a pose that is turned
    /// round.
    bool off_control = false;
  };
  std::vector<OfImage> images;
  std::vector<float> worst;  ///< By strip, in the unit of the measurements. Infinite if a point is behind, or nowhere.
  std::uint64_t rays = 0;
  std::uint64_t astray = 0;          ///< Rays whose point is behind them, or which meet no other.
  std::uint64_t control_points = 0;  ///< With two rays or more.
  double usual = 0;                  ///< OfImage::typical of the better images.
  double least_field = 0;

  /// Beyond this share of the field, a miss is no longer that of an ordinary start value.
  double coarse() const { return std::clamp(3 * usual, kLeastCoarse, 0.3); }
  double tolerance(const Ray& ray) const { return coarse() * images[ray.image].field; }
  bool mostly_astray() const { return 4 * astray > 3 * rays; }
  bool is_suspect(std::uint64_t strip) const {
    return worst[strip] > std::min(coarse(), kFineShare * usual + 0.002) * least_field;
  }
  /// In a small block one wrong image spoils the points of all, so that it does not stand out as lost.
  bool is_rough(std::uint32_t image) const {
    return images[image].typical > kLeastCoarse || images[image].off_control || is_lost(image);
  }
  bool is_lost(std::uint32_t image) const {
    return images[image].typical > coarse() || 2 * images[image].behind > images[image].rays;
  }
};

/// Of the rays in use.
Misses measure_misses(Runtime& runtime, const Lineariser& lineariser);

/// How far a measurement moves when its ray turns by one radian.
double measured_per_radian(const View& view);

}  // namespace quire
