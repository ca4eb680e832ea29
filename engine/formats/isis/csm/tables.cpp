#include "engine/formats/isis/csm/tables.h"

#include <algorithm>

namespace quire::csm {
namespace {

// The first node of the interval around the time, or of the nearest one. There are two nodes or more.
std::size_t interval_of(const std::vector<double>& times, double time) {
  return std::upper_bound(times.begin() + 1, times.end() - 1, time) - times.begin() - 1;
}

}  // namespace

std::array<Vector3, 2> PositionTable::at(double time) const {
  if (times.size() == 1) return {positions[0], velocities[0]};
  const std::size_t i = interval_of(times, time);
  const double span = times[i + 1] - times[i], s = (time - times[i]) / span;
  const Vector3 mean = (positions[i + 1] - positions[i]) / span;
  const Vector3 square = 3 * mean - 2 * velocities[i] - velocities[i + 1];
  const Vector3 cube = velocities[i] + velocities[i + 1] - 2 * mean;
  return {positions[i] + span * s * (velocities[i] + s * (square + s * cube)),
          velocities[i] + s * (2 * square + 3 * s * cube)};
}

Matrix3 RotationTable::at(double time) const {
  if (times.size() == 1) return rotations[0].toRotationMatrix();
  const std::size_t i = interval_of(times, time);
  Eigen::AngleAxisd turn(rotations[i].conjugate() * rotations[i + 1]);
  turn.angle() *= (time - times[i]) / (times[i + 1] - times[i]);
  return (rotations[i] * Eigen::Quaterniond(turn)).toRotationMatrix();
}

Eigen::Vector4d EvenTable::at(double time) const {
  Eigen::Vector4d sum = Eigen::Vector4d::Zero();
  const auto count = static_cast<int>(size());
  const double place = count > 1 ? (time - first) / step : 0;
  const int before = place > 0 ? static_cast<int>(std::min<double>(place, count - 2)) : 0;
  const int half = std::min({reach, before + 1, count - 1 - before});
  const int low = std::min(before, before - half + 1), high = before + half;
  for (int node = low; node <= high; ++node) {
    double weight = 1;
    for (int other = low; other <= high; ++other) weight *= other == node ? 1 : (place - other) / (node - other);
    for (std::size_t i = 0; i < width; ++i) sum[static_cast<Eigen::Index>(i)] += weight * values[node * width + i];
  }
  return sum;
}

}  // namespace quire::csm
