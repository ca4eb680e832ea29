// A control point as ISIS stores it: a protocol buffer. Text networks are brought into the same form, and results go
// into a copy of the message, so fields that quire does not know survive.
#pragma once

#include <array>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/model/network.h"

namespace quire::isis {

// NOLINTBEGIN(performance-enum-size): protozero takes these as its 32-bit tags.
namespace point_field {
enum : std::uint32_t {
  id = 1,
  type,
  chooser,
  date,
  edit_lock,
  ignore,
  rejected,
  reference,
  xyz_source,
  xyz_source_file,
  radius_source,
  radius_source_file,
  latitude_constrained,
  longitude_constrained,
  radius_constrained,
  apriori_x,
  apriori_y,
  apriori_z,
  apriori_covariance,
  adjusted_x,
  adjusted_y,
  adjusted_z,
  adjusted_covariance,
  log,
  measure,
};
}
namespace measure_field {
enum : std::uint32_t {
  serial = 1,
  type,
  sample,
  line,
  sample_residual,
  line_residual,
  chooser,
  date,
  edit_lock,
  ignore,
  rejected,
  diameter,
  apriori_sample,
  apriori_line,
  sample_sigma,
  line_sigma,
  log,
};
}
// NOLINTEND(performance-enum-size)

enum class PointType : std::uint8_t { free = 2, constrained, fixed };
using Covariance = std::array<double, 6>;  ///< xx xy xz yy yz zz

struct ControlMeasure {
  std::string_view serial;
  std::array<double, 2> pixel{kAbsent, kAbsent};  ///< Sample and line. The first pixel's centre is (1, 1).
  std::array<double, 2> sigma{kAbsent, kAbsent};
  std::array<double, 2> residual{kAbsent, kAbsent};
  bool ignore = false, rejected = false;
};

struct ControlPoint {
  /// The views point into the message. Returns what is wrong with it, or nothing.
  std::string decode(std::string_view message);

  std::string_view id;
  PointType type = PointType::free;
  bool ignore = false, rejected = false;
  std::array<double, 3> apriori{}, adjusted{};
  std::optional<Covariance> covariance, adjusted_covariance;
  std::vector<ControlMeasure> measures;
};

/// The message with the point's adjusted coordinates, residuals and rejected flags in place of its own. Absent ones
/// are left out, and an ignored measure stays as it is.
void encode_adjusted(std::string_view message, const ControlPoint& point, std::string& out);

/// A free point, with nothing but its id and its measures' serials and pixels.
void encode_new(const ControlPoint& point, std::string& out);

}  // namespace quire::isis
