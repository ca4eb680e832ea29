// The inside of a camera of the USGS Community Sensor Model: pixels, focal plane and time. The centre of the first
// pixel is (0.5, 0.5), the focal plane is in millimetres, and the camera looks along +z.
#pragma once

#include <vector>

#include "engine/model/rotation.h"

namespace quire::csm {

using Vector2 = Eigen::Vector2d;

struct Distortion {
  /// usgscsm's numbers.
  enum Type : std::uint8_t { radial, transverse, kaguyalism, dawnfc, lrolrocnac, radtan = 7, kplo_shadowcam };
  struct Kind {
    Type type;
    std::string_view key;  ///< In an ISD.
    std::size_t coefficients;
  };
  static constexpr Kind kKinds[] = {{radial, "radial", 3},
                                    {transverse, "transverse", 20},
                                    {kaguyalism, "kaguyalism", 10},
                                    {dawnfc, "dawnfc", 1},
                                    {lrolrocnac, "lrolrocnac", 1},
                                    {radtan, "radtan", 5},
                                    {kplo_shadowcam, "kplo_shadowcam", 1}};

  Vector2 distorted(const Vector2& ideal, double focal_length) const;
  Vector2 ideal(const Vector2& distorted, double focal_length) const;

  Type type = radial;
  std::vector<double> k = {0, 0, 0};  ///< As in a state.
};

/// Pairs are sample and line.
struct Sensor {
  struct LineRate {
    double line, time, interval;
  };

  bool scans() const { return !rates.empty(); }
  /// From the centre time.
  double time_of(double line) const;
  /// Where a pixel would lie in the focal plane without distortion. Absent where that cannot be undone.
  Vector2 ideal_of(const Vector2& pixel) const;
  /// The reverse. For a line scanner, the line is how far the place lies off the detector.
  Vector2 pixel_of(const Vector2& ideal) const;
  /// The pixel of a point that lies at `q` in the camera's axes.
  Vector2 project(const Vector3& q) const { return pixel_of(focal_length * q.head<2>() / q.z()); }

  Vector2 size, summing;
  Vector2 origin, start;      ///< Of the detector, and of the image on it.
  Eigen::Matrix2d to_pixels;  ///< From the focal plane to the detector,
  Vector2 pixel_offset;       ///< and what is added to that.
  double focal_length = 0;
  Distortion distortion;
  std::vector<LineRate> rates;
};

}  // namespace quire::csm
