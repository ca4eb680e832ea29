// Positions and rotations over time, interpolated as ISIS and usgscsm do it. Times count from a camera's centre time.
#pragma once

#include <Eigen/Geometry>
#include <vector>

#include "engine/model/rotation.h"

namespace quire::csm {

/// Of an ISD: cubic Hermite.
struct PositionTable {
  /// Position and velocity.
  std::array<Vector3, 2> at(double time) const;

  std::vector<double> times;
  std::vector<Vector3> positions, velocities;
};

/// Of an ISD: spherical and linear, also beyond the ends.
struct RotationTable {
  Matrix3 at(double time) const;

  std::vector<double> times;
  std::vector<Eigen::Quaterniond> rotations;
};

/// Of a state: Lagrange's polynomial through even steps, for each component alone.
struct EvenTable {
  std::size_t size() const { return values.size() / width; }
  double time(std::size_t node) const { return first + step * static_cast<double>(node); }
  /// The components beyond `width` are 0.
  Eigen::Vector4d at(double time) const;

  double first = 0, step = 1;
  std::size_t width = 3;
  int reach = 4;  ///< How many nodes on either side take part.
  std::vector<double> values;
};

}  // namespace quire::csm
