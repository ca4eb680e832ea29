// Observation types other than image points. A new type is one file and one line in measurement_types().
#pragma once

#include <Eigen/Core>
#include <array>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/model/network.h"

namespace quire {

inline constexpr int kMaxMeasurementRows = 3;
inline constexpr int kMaxMeasurementObjects = 4;
inline constexpr int kMaxObjectSize = 64;

/// Rows are a measurement's scalars and columns an object's parameters. The three angle columns of a pose, mount or
/// model are derivatives by a small turn t in the outer axes, R → exp(t)·R, and not by the angles.
using ObjectDerivatives =
    Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::ColMajor, kMaxMeasurementRows, kMaxObjectSize>;

struct MeasurementResidual {
  std::array<double, kMaxMeasurementRows> residual{};  ///< Adjusted minus observed.
  /// By each of Measurement::objects. They come sized and zeroed.
  std::array<ObjectDerivatives, kMaxMeasurementObjects> derivatives;
};

struct MeasurementType {
  std::string_view name;  ///< In other_residuals.csv, and the default group.
  std::string_view file;  ///< Where Measurement::line points.
  /// Names the scalar `row` of a measurement; empty if there is only one.
  std::string_view (*component)(const Measurement& measurement, int row);
  /// `values` are the current values of all of Network::parameters.
  void (*evaluate)(const Network& network, std::span<const double> values, const Measurement& measurement,
                   MeasurementResidual& out);
  bool angular = false;
  /// A bit for each coordinate of its points that it depends on. A coordinate that nothing depends on is no unknown.
  std::uint8_t point_axes = 0b111;
  /// Takes the place of `point_axes` where they differ from one measurement to the next.
  std::uint8_t (*own_axes)(const Measurement& measurement) = nullptr;
  /// Takes the place of `evaluate` on an ellipsoid, where `point_axes` are east, north and up.
  decltype(evaluate) on_ellipsoid = nullptr;
};

/// Measurement::type indexes this list, and work folders store it: add at the end.
const std::vector<MeasurementType>& measurement_types();
std::uint16_t measurement_type(std::string_view name);

/// Sizes and zeroes the derivatives, then evaluates by the measurement's type.
void evaluate_measurement(const Network& network, std::span<const double> values, const Measurement& measurement,
                          MeasurementResidual& out);

/// A bit for each coordinate of its points that it depends on.
std::uint8_t axes_of(const Measurement& measurement);
/// The name of the file that Measurement::line points into.
std::string file_of(const Network& network, const Measurement& measurement);
/// Such as "the direction from 'A' to 'C'".
std::string describe_measurement(const Network& network, const Measurement& measurement);

/// For each of Network::objects, the union of axes_of() over its measurements; 0 unless a point.
std::vector<std::uint8_t> measured_axes(const Network& network);

}  // namespace quire
